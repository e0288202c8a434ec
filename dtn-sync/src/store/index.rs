//! The index of ids. A flipped bit in it would hide a message whose own row is sound.

use std::vec::Vec;

use super::damage::{Damage, stand_in_id};
use super::{Store, StoreError};
use crate::message::MessageId;

/// A sum of slots and ids, which is the same for the table and for its index.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct RowSum(u128);

impl RowSum {
    pub fn add(&mut self, slot: i64, id: MessageId) {
        self.0 = self.0.wrapping_add(u128::from_be_bytes(*id.as_bytes()) ^ slot as u128);
    }
}

impl Store {
    /// Makes the index anew if it does not lead to every row, or else tells of what it hides.
    pub(super) fn check_index(&mut self, table: RowSum) -> Result<(), StoreError> {
        let mut index = RowSum::default();
        let read = self.for_each("SELECT slot, id FROM messages ORDER BY id", (), |row| {
            index.add(row.get(0)?, MessageId::from_bytes(row.get(1)?));
            Ok(())
        });
        if read.is_ok() && index == table {
            return Ok(());
        }
        // Another connection may only have written between the two readings.
        let mut hidden = Vec::new();
        let query = "SELECT slot, id FROM messages AS own NOT INDEXED
                     WHERE (SELECT slot FROM messages WHERE id = own.id) IS NOT own.slot";
        let read = self.for_each(query, (), |row| {
            hidden.push(row.get(1).map_or(stand_in_id(row.get(0)?), MessageId::from_bytes));
            Ok(())
        });
        match read {
            Err(StoreError::Damaged(_)) => hidden.push(stand_in_id(0)),
            other => other?,
        }
        let reindex = |store: &mut Self| store.write("REINDEX messages", ()).map(drop);
        if !hidden.is_empty() && !self.if_writable(reindex)? {
            self.unrecorded_damage.retain(|known| !hidden.contains(&known.id));
            let damage = hidden.into_iter().map(|id| Damage { id, header_lost: true });
            self.unrecorded_damage.extend(damage);
        }
        Ok(())
    }
}
