//! Chunks that travel in pieces, on a link too slow to wait for a whole one.

use alloc::vec::Vec;

use crate::message::MessageId;
use crate::storage::Storage;

/// The most that a sender leaves unfinished. A receiver keeps twice as many.
const MAX_UNFINISHED: usize = 8;

/// The start of a sealed chunk, which cannot be checked until the rest is here.
pub(super) struct Scrap {
    pub id: MessageId,
    pub chunk: u32,
    pub bytes: Vec<u8>,
    /// Whether it has grown in this contact, and whether it began in an earlier one.
    pub grown: bool,
    pub inherited: bool,
}

#[derive(Default)]
pub(super) struct Scraps {
    /// The latest last.
    pub ours: Vec<Scrap>,
    /// The key, chunk and length of what the peer has.
    theirs: Vec<(u64, u32, usize)>,
}

impl Scraps {
    /// Reads those that earlier contacts left, and that are still the next thing needed.
    pub fn load<S: Storage>(&mut self, storage: &mut S) -> Result<(), S::Error> {
        let mut found = Vec::new();
        storage.scan_scraps(&mut |id, chunk, bytes| {
            found.push(Scrap { id, chunk, bytes: bytes.into(), grown: false, inherited: true });
        })?;
        for scrap in found.into_iter().take(MAX_UNFINISHED) {
            let entry = storage.entry(scrap.id)?.filter(|entry| !entry.delivered);
            if entry.is_some_and(|entry| entry.chunks_held == scrap.chunk)
                && !scrap.bytes.is_empty()
            {
                self.ours.push(scrap);
            }
        }
        Ok(())
    }

    pub fn keep<S: Storage>(&self, storage: &mut S) -> Result<(), S::Error> {
        let mut grown = self.ours.iter().filter(|scrap| scrap.grown);
        grown.try_for_each(|scrap| storage.keep_scrap(scrap.id, scrap.chunk, &scrap.bytes))
    }

    /// Takes out the first `len` bytes of a chunk. `None` if they are not here.
    pub fn take(&mut self, id: MessageId, chunk: u32, len: usize) -> Option<Scrap> {
        let held = self.ours.iter().position(|scrap| scrap.id == id).map(|at| self.ours.remove(at));
        if len == 0 {
            return Some(Scrap { id, chunk, bytes: Vec::new(), grown: false, inherited: false });
        }
        let mut scrap = held.filter(|scrap| scrap.chunk == chunk && scrap.bytes.len() >= len)?;
        scrap.bytes.truncate(len);
        Some(scrap)
    }

    pub fn put(&mut self, scrap: Scrap) {
        if self.ours.len() >= 2 * MAX_UNFINISHED {
            self.ours.remove(0);
        }
        self.ours.push(Scrap { grown: true, ..scrap });
    }

    /// How much of a chunk the peer has.
    pub fn peer_len(&self, key: u64, chunk: u32) -> usize {
        let found = self.theirs.iter().find(|theirs| (theirs.0, theirs.1) == (key, chunk));
        found.map_or(0, |theirs| theirs.2)
    }

    pub fn set_peer_len(&mut self, key: u64, chunk: u32, len: usize) {
        self.theirs.retain(|theirs| theirs.0 != key);
        self.theirs.extend((len > 0).then_some((key, chunk, len)));
        if self.theirs.len() > MAX_UNFINISHED {
            self.theirs.remove(0);
        }
    }
}
