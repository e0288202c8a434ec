//! Damage to one message: found, set aside so that a peer brings it again, and counted until one has.
//!
//! Bad content stays where it is, and only the count of good chunks goes down. A message with a bad
//! header leaves the database for the folder `damaged`, where a person can still read it.

use std::format;
use std::fs;
use std::path::PathBuf;
use std::vec::Vec;

use super::disk::is_long;
use super::quota::charge_bytes;
use super::rows::blob;
use super::{Store, StoreError, files};
use crate::content::MAX_SEALED_CHUNK_LEN;
use crate::message::{Audience, Entry, Header, MessageId, Receipt};
use crate::transfer::{ContentReader, ReadError};

/// A message that was found damaged and is not yet whole again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Damage {
    /// Its id.
    pub id: MessageId,
    /// Whether its header was bad, so that it is off the map. Otherwise the map still shows it.
    pub header_lost: bool,
}

/// What [`Store::verify`] found.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verdict {
    /// The messages that were checked.
    pub checked: u64,
    /// The messages that are damaged, whenever that was found.
    pub damaged: Vec<Damage>,
    /// If the database itself was damaged and has been rebuilt, how many messages it lost whose
    /// ids are unknown.
    pub rebuilt: Option<u64>,
    /// Whether the database itself is damaged, and could not be rebuilt because it is in use.
    pub needs_rebuilding: bool,
}

/// Names a message whose own id cannot be read.
pub(super) fn stand_in_id(slot: i64) -> MessageId {
    MessageId::from_bytes(u128::from(slot.unsigned_abs()).to_be_bytes())
}

/// A row as it is stored.
struct Raw {
    id: Option<MessageId>,
    header: Vec<u8>,
    receipt: Option<Vec<u8>>,
}

impl Store {
    /// Checks the database, and every signature, receipt and chunk. It sets aside what is damaged.
    /// `progress` is given the messages checked and their number, and says whether to go on.
    pub fn verify(
        &mut self,
        mut progress: impl FnMut(u64, u64) -> bool,
    ) -> Result<Verdict, StoreError> {
        let is_damaged = !self.is_database_sound()?;
        let rebuilt = if is_damaged { self.rebuild()? } else { None };
        let needs_rebuilding = is_damaged && rebuilt.is_none();
        let mut verdict = Verdict { rebuilt, needs_rebuilding, ..Verdict::default() };
        let slots = self.slots()?;
        for &slot in &slots {
            match self.check_slot(slot) {
                Err(StoreError::Damaged(_)) if needs_rebuilding => continue,
                other => other?,
            }
            verdict.checked += 1;
            if !progress(verdict.checked, slots.len() as u64) {
                break;
            }
        }
        Ok(Verdict { damaged: self.damage()?, ..verdict })
    }

    /// The messages that were found damaged and are not yet whole again.
    pub fn damage(&mut self) -> Result<Vec<Damage>, StoreError> {
        let mut damage = self.unrecorded_damage.clone();
        self.for_each("SELECT id, header_lost FROM damage", (), |row| {
            let id = row.get(0).map(MessageId::from_bytes);
            damage.extend(id.map(|id| Damage { id, header_lost: row.get(1).unwrap_or(true) }));
            Ok(())
        })?;
        damage.sort_unstable_by_key(|damage| damage.id);
        damage.dedup_by_key(|damage| damage.id);
        Ok(damage)
    }

    fn raw(&self, slot: i64) -> Result<Option<Raw>, StoreError> {
        self.first("SELECT id, header, receipt FROM messages WHERE slot = ?", [slot], |row| {
            let id = row.get(0).ok().map(MessageId::from_bytes);
            let header = blob(row, 1).unwrap_or_default().into();
            Ok(Raw { id, header, receipt: blob(row, 2).map(Vec::from) })
        })
    }

    pub(super) fn check_slot(&mut self, slot: i64) -> Result<(), StoreError> {
        let Some(raw) = self.raw(slot)? else { return Ok(()) };
        let header = Header::decode(&raw.header).ok().filter(Header::verify);
        let entry = self.entry_at(slot)?;
        let (Some(header), Some(mut entry)) = (&header, entry) else {
            let id = header.map(|header| header.id()).or(raw.id);
            let id = id.unwrap_or(stand_in_id(slot));
            let damage = Damage { id, header_lost: true };
            return self.record(damage, |store| store.set_aside(slot, id, &raw.header));
        };
        let genuine = |bytes: &Vec<u8>| match (Receipt::decode(bytes), entry.audience) {
            (Ok(receipt), Audience::Node(node)) => receipt.verify(node, entry.id),
            _ => false,
        };
        let keeps_receipt = raw.receipt.as_ref().is_none_or(genuine);
        let good_chunks = self.good_chunks(header, &entry)?;
        if good_chunks == entry.chunks_held && keeps_receipt {
            return Ok(());
        }
        entry.chunks_held = good_chunks;
        self.arriving.take_if(|arriving| arriving.id() == entry.id);
        self.record(Damage { id: entry.id, header_lost: false }, |store| {
            let (revision, charge) = (store.begin()?, charge_bytes(&entry) as i64);
            let growing = is_long(&entry) && !entry.is_complete();
            let is_there = store.write(
                "UPDATE messages SET revision = ?, chunks_held = ?, growing = ?, charge_bytes = ?,
                 receipt = iif(?, receipt, NULL) WHERE slot = ?",
                (revision, good_chunks, growing, charge, keeps_receipt, slot),
            )?;
            let wanted = |entry: Entry| !entry.is_complete() && !entry.delivered;
            Ok(is_there && store.entry_at(slot)?.is_some_and(wanted))
        })
    }

    fn good_chunks(&mut self, header: &Header, entry: &Entry) -> Result<u32, StoreError> {
        self.reading = None;
        let (mut reader, mut buffer) =
            (ContentReader::new(header, entry), [0; MAX_SEALED_CHUNK_LEN]);
        loop {
            match reader.next_chunk(self, &mut buffer) {
                Ok(Some(_)) => {}
                Ok(None) => return Ok(entry.chunks_held),
                Err(ReadError::Damaged { offset }) => return Ok(entry.layout().chunks_in(offset)),
                Err(ReadError::Storage(error)) => return Err(error),
            }
        }
    }

    /// `mend` returns whether something is now missing. A store that cannot be written remembers
    /// the damage for as long as it is open.
    fn record(
        &mut self,
        damage: Damage,
        mend: impl FnOnce(&mut Self) -> Result<bool, StoreError>,
    ) -> Result<(), StoreError> {
        if self.unrecorded_damage.contains(&damage) {
            return Ok(());
        }
        let recorded = self.if_writable(|store| {
            if mend(store)? {
                let values = (damage.id.as_bytes(), damage.header_lost);
                store.write("INSERT OR REPLACE INTO damage VALUES (?, ?)", values)?;
            }
            Ok(())
        })?;
        self.unrecorded_damage.extend((!recorded).then_some(damage));
        Ok(())
    }

    fn remains(&self, id: MessageId) -> [PathBuf; 2] {
        ["header", "content"].map(|part| self.folder.join(format!("damaged/{id}.{part}")))
    }

    fn set_aside(&mut self, slot: i64, id: MessageId, header: &[u8]) -> Result<bool, StoreError> {
        self.begin()?;
        if self.raw(slot)?.is_none() {
            return Ok(false);
        }
        let mut content = Vec::new();
        self.for_each("SELECT sealed FROM chunks WHERE slot = ? ORDER BY number", [slot], |row| {
            content.extend(blob(row, 0).unwrap_or_default());
            Ok(())
        })?;
        let ([header_path, content_path], file) = (self.remains(id), self.content_path(slot, id));
        files::create_private_folder(&self.folder.join("damaged"))?;
        fs::write(header_path, header)?;
        if file.exists() {
            fs::rename(file, content_path)
        } else {
            fs::write(content_path, content)
        }?;
        self.write("DELETE FROM messages WHERE slot = ?", [slot])
    }

    /// Forgets a message's damage, and returns whether it had any.
    pub(super) fn forget_damage(&mut self, id: MessageId) -> Result<bool, StoreError> {
        let forgotten = self.write("DELETE FROM damage WHERE id = ?", [id.as_bytes()])?;
        if forgotten {
            self.doomed.extend(self.remains(id));
        }
        Ok(forgotten)
    }

    /// Called when nothing more of a message is wanted.
    pub(super) fn note_whole(&mut self, id: MessageId) -> Result<(), StoreError> {
        if self.forget_damage(id)? {
            self.write("UPDATE state SET repaired = repaired + 1", ())?;
        }
        Ok(())
    }

    /// Whether a long message's file is too short for what the database says that it holds.
    pub(super) fn lacks_file(&self, slot: i64, entry: &Entry) -> bool {
        let is_arriving = self.arriving.as_ref().is_some_and(|arriving| arriving.id() == entry.id);
        let len = || fs::metadata(self.content_path(slot, entry.id)).map_or(0, |file| file.len());
        is_long(entry) && !is_arriving && len() < entry.layout().sealed_offset(entry.chunks_held)
    }

    /// A row's entry, after any damage to it has been dealt with.
    pub(super) fn sound_entry(&mut self, slot: i64) -> Result<Option<Entry>, StoreError> {
        self.check_slot(slot)?;
        self.entry_at(slot)
    }
}
