//! What each side tells the other of its store, and what it learns of its own messages' fate.

use alloc::vec::Vec;

use super::table::Leave;
use super::{Session, SessionError};
use crate::message::{MessageId, Progress};
use crate::storage::Storage;
use crate::transfer::Refusal;
use crate::wire::Frame;

#[derive(Default)]
pub(crate) struct Status {
    /// The damaged count and the crowding that the peer was last told of.
    told: Option<(u32, bool)>,
    /// What the peer can take without evicting anything, less what we have sent since it said so.
    pub peer_room: Option<u64>,
    /// The messages that the peer has leave to send although they need room made, and their bytes.
    promised: Vec<(MessageId, u64)>,
    pub crowded: bool,
    pub peer_crowded: bool,
    /// Whether either store has lost something that the other takes it to have.
    pub outdated: bool,
}

impl Session {
    pub(super) fn refresh_status<S: Storage>(&mut self, storage: &mut S) -> Result<(), S::Error> {
        let (damaged, crowded) = (storage.damaged()?, self.status.crowded);
        let before = core::mem::replace(&mut self.stats.damaged, damaged.into());
        self.stats.repaired += before.saturating_sub(damaged.into());
        let told = self.status.told.replace((damaged, crowded));
        self.status.outdated |= told.is_some() && before < damaged.into();
        if self.version_2 && told != self.status.told {
            let room_kib = (storage.room_bytes()? >> 10).try_into().unwrap_or(u32::MAX);
            self.outbox.push_express(Frame::Status { room_kib, damaged, crowded }.to_vec());
        }
        Ok(())
    }

    /// Has the store look at a message that could not be sent.
    pub(super) fn suspect<S: Storage>(
        &mut self,
        id: MessageId,
        storage: &mut S,
    ) -> Result<(), S::Error> {
        storage.check(id)?;
        self.refresh_status(storage)
    }

    pub(super) fn handle_ask<S: Storage>(
        &mut self,
        id: MessageId,
        storage: &mut S,
    ) -> Result<(), S::Error> {
        let Some(entry) = storage.entry(id)? else {
            self.decline(id, Refusal::Full);
            return Ok(());
        };
        let table = &self.table;
        self.status.promised.retain(|(promised, _)| {
            let held = table.find(table.key(*promised)).map(|index| table.slots[index].entry);
            *promised != id && held.is_some_and(|held| held.progress() < Progress::Complete)
        });
        let missing = u64::from(entry.size_bytes - entry.bytes_held());
        let promised: u64 = self.status.promised.iter().map(|(_, bytes)| bytes).sum();
        if storage.can_make_room(&entry, missing + promised)? {
            self.status.promised.push((id, missing));
            self.outbox.push_express(Frame::Grant(id).to_vec());
        } else {
            self.refuse(id, Refusal::Full);
        }
        Ok(())
    }

    pub(super) fn handle_grant<S: Storage>(
        &mut self,
        id: MessageId,
        storage: &mut S,
    ) -> Result<(), SessionError<S::Error>> {
        let Some(index) = self.table.find(self.table.key(id)) else { return Ok(()) };
        self.table.slots[index].leave = Leave::Granted;
        self.table.learn(storage, index, Progress::Absent).map_err(SessionError::Storage)
    }

    /// Tells the store which of the messages that it watches the peer is known to have stored.
    pub(super) fn note_passed_on<S: Storage>(&mut self, storage: &mut S) -> Result<(), S::Error> {
        let (Some(peer), settled) = (self.peer(), self.is_settled()) else { return Ok(()) };
        let mut stored = Vec::new();
        storage.scan_watched(&mut |id| {
            let slot = self.table.find(self.table.key(id)).map(|index| &self.table.slots[index]);
            let slot = slot.filter(|slot| slot.entry.id == id && !slot.declined);
            let is_stored = slot.is_some_and(|slot| match (slot.sent_at, slot.peer) {
                (Some(frames), _) => self.frames_stored.wrapping_sub(frames) as i32 >= 0,
                (None, Some(progress)) => progress >= Progress::Complete,
                // It was reconciled or announced, and the peer did not ask for it.
                (None, None) => settled && !slot.fresh && slot.entry.is_complete(),
            });
            stored.extend(is_stored.then_some(id));
        })?;
        stored.into_iter().try_for_each(|id| storage.set_passed_on(id, peer))
    }
}
