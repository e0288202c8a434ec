//! A copied store is the same node as its original, until it takes a new identity.

use std::string::String;
use std::vec::Vec;

use zeroize::Zeroizing;

use super::{Store, StoreError};
use crate::identity::{Identity, NodeId, NodeKey};
use crate::storage::Storage;

/// The other copy may have taken a new identity, of which this one hears nothing.
const TWIN_MEMORY_MS: i64 = 86_400_000;

impl Store {
    /// Records where another node with this one's id was met.
    pub fn set_twin(&mut self, place: &str) -> Result<(), StoreError> {
        self.if_writable(|store| {
            store
                .write("UPDATE state SET twin = ?, twin_ms = ?", (place, store.steady_ms()))
                .map(drop)
        })
        .map(drop)
    }

    /// Where another node with this one's id was met, if that was within a day.
    pub fn twin(&self) -> Result<Option<String>, StoreError> {
        let query = "SELECT iif(twin_ms > ?, twin, NULL) FROM state";
        Ok(self.database.query_row(query, [self.steady_ms() - TWIN_MEMORY_MS], |row| row.get(0))?)
    }

    /// Makes this a new node with the same role and messages. It can still amend and retract what it
    /// wrote before. Connections that are already open keep the old identity.
    pub fn renew_identity(&mut self, key: NodeKey) -> Result<(), StoreError> {
        let identity = Identity::new(self.identity.id().role(), key);
        self.write("INSERT INTO former_keys SELECT node_key FROM node", ())?;
        self.write("UPDATE node SET node_key = ?", [identity.secret()])?;
        self.write("UPDATE state SET twin = NULL", ())?;
        self.commit()?;
        self.former.push(core::mem::replace(&mut self.identity, identity));
        Ok(())
    }

    pub(super) fn read_former_identities(&self) -> Result<Vec<Identity>, StoreError> {
        let (role, mut former) = (self.identity.id().role(), Vec::new());
        self.for_each("SELECT node_key FROM former_keys", (), |row| {
            let key = row.get::<_, [u8; 32]>(0).map(Zeroizing::new);
            former.extend(key.map(|key| Identity::new(role, NodeKey::from_bytes(*key))));
            Ok(())
        })?;
        Ok(former)
    }

    /// The present or former identity of this node that has that id.
    pub(super) fn signer_of(&self, author: NodeId) -> Option<&Identity> {
        self.former.iter().chain([&self.identity]).find(|identity| identity.id() == author)
    }
}
