//! A store in memory.

use alloc::collections::BTreeMap;
use alloc::vec;
use alloc::vec::Vec;
use core::convert::Infallible;

use crate::content::Layout;
use crate::count::Count;
use crate::geo::Tile;
use crate::identity::{Identity, NodeId};
use crate::message::{Entry, Header, MessageId, Metadata, Receipt};
use crate::storage::Storage;

/// What a message or a count is charged beside content.
const RECORD_BYTES: u64 = 256;

/// A [`Storage`] in memory, for tests and for devices that keep nothing. When full it takes no more.
#[derive(Clone, Debug, Default)]
pub struct MemoryStore {
    unix_ms: u64,
    free_bytes: u64,
    messages: BTreeMap<MessageId, Stored>,
    counts: BTreeMap<(NodeId, Tile, u32), u16>,
    /// Each message under the revision that last changed it.
    changes: BTreeMap<u64, MessageId>,
    revision: u64,
    scrap: Option<(MessageId, u32, Vec<u8>)>,
}

#[derive(Clone, Debug)]
struct Stored {
    header: Header,
    entry: Entry,
    sealed: Vec<u8>,
    receipt: Option<Receipt>,
    revision: u64,
}

impl MemoryStore {
    /// An empty store whose clock stands at `unix_ms`.
    pub fn new(capacity_bytes: u64, unix_ms: u64) -> Self {
        Self { unix_ms, free_bytes: capacity_bytes, ..Self::default() }
    }

    /// Moves the clock.
    pub fn set_clock(&mut self, unix_ms: u64) {
        self.unix_ms = unix_ms;
    }

    /// Signs and stores a message. `None` if there is no room for it.
    pub fn add(
        &mut self,
        author: &Identity,
        metadata: Metadata,
        content: &[u8],
    ) -> Option<MessageId> {
        let size_bytes = content.len().try_into().ok()?;
        let layout = Layout::new(size_bytes);
        let mut sealed = vec![0; layout.sealed_offset(layout.chunks()).try_into().ok()?];
        let root = layout.seal(content, &mut sealed).ok()?;
        let header = Header::sign(author, metadata, size_bytes, root);
        let entry = Entry::authored(&header, self.unix_ms);
        let Ok(true) = self.insert(&header, &entry) else { return None };
        self.change(entry.id, |stored| {
            stored.sealed = sealed;
            stored.entry.chunks_held = layout.chunks();
        });
        Some(entry.id)
    }

    /// As much of a message's content as is held.
    pub fn content(&self, id: MessageId) -> Option<Vec<u8>> {
        let Stored { entry, sealed, .. } = self.messages.get(&id)?;
        let layout = entry.layout();
        let data = |index| sealed.get(layout.sealed_range(index))?.get(..layout.data_len(index));
        Some((0..entry.chunks_held).map(data).collect::<Option<Vec<_>>>()?.concat())
    }

    fn reserve(&mut self, bytes: u64) -> bool {
        self.free_bytes.checked_sub(bytes).map(|left| self.free_bytes = left).is_some()
    }

    fn change(&mut self, id: MessageId, edit: impl FnOnce(&mut Stored)) -> bool {
        let Some(stored) = self.messages.get_mut(&id) else { return false };
        edit(stored);
        self.revision += 1;
        self.changes.remove(&core::mem::replace(&mut stored.revision, self.revision));
        self.changes.insert(self.revision, id);
        true
    }
}

impl Storage for MemoryStore {
    type Error = Infallible;

    fn unix_ms(&self) -> u64 {
        self.unix_ms
    }

    fn scan(&mut self, since: u64, visit: &mut dyn FnMut(&Entry)) -> Result<u64, Infallible> {
        let changed = self.changes.range(since.saturating_add(1)..);
        changed.filter_map(|(_, id)| self.messages.get(id)).for_each(|stored| visit(&stored.entry));
        Ok(self.revision)
    }

    fn entry(&mut self, id: MessageId) -> Result<Option<Entry>, Infallible> {
        Ok(self.messages.get(&id).map(|stored| stored.entry))
    }

    fn header(&mut self, id: MessageId) -> Result<Option<Header>, Infallible> {
        Ok(self.messages.get(&id).map(|stored| stored.header.clone()))
    }

    fn receipt(&mut self, id: MessageId) -> Result<Option<Receipt>, Infallible> {
        Ok(self.messages.get(&id).and_then(|stored| stored.receipt))
    }

    fn read_chunk(
        &mut self,
        entry: &Entry,
        index: u32,
        offset: usize,
        buffer: &mut [u8],
    ) -> Result<bool, Infallible> {
        let held = self.messages.get(&entry.id).and_then(|stored| {
            stored
                .sealed
                .get(entry.layout().sealed_range(index))?
                .get(offset..)?
                .get(..buffer.len())
        });
        Ok(held.map(|bytes| buffer.copy_from_slice(bytes)).is_some())
    }

    fn insert(&mut self, header: &Header, entry: &Entry) -> Result<bool, Infallible> {
        if self.messages.contains_key(&entry.id) {
            return Ok(true);
        } else if !self
            .reserve(RECORD_BYTES + if entry.delivered { 0 } else { entry.size_bytes.into() })
        {
            return Ok(false);
        }
        let (header, entry) = (header.clone(), *entry);
        let stored = Stored { header, entry, sealed: Vec::new(), receipt: None, revision: 0 };
        self.messages.insert(entry.id, stored);
        Ok(self.change(entry.id, |_| ()))
    }

    fn append_chunk(&mut self, entry: &Entry, sealed: &[u8]) -> Result<bool, Infallible> {
        Ok(self.change(entry.id, |stored| {
            if stored.entry.chunks_held == entry.chunks_held {
                stored.sealed.extend_from_slice(sealed);
                stored.entry.chunks_held += 1;
            }
        }))
    }

    fn set_receipt(&mut self, id: MessageId, receipt: &Receipt) -> Result<(), Infallible> {
        self.change(id, |stored| (stored.receipt, stored.entry.delivered) = (Some(*receipt), true));
        Ok(())
    }

    fn set_doublings(&mut self, id: MessageId, doublings: u8) -> Result<(), Infallible> {
        if let Some(Stored { entry, .. }) = self.messages.get_mut(&id) {
            entry.doublings = doublings.max(entry.doublings);
        }
        Ok(())
    }

    fn keep_scrap(&mut self, id: MessageId, chunk: u32, bytes: &[u8]) -> Result<(), Infallible> {
        self.scrap = Some((id, chunk, bytes.into()));
        Ok(())
    }

    fn scan_scraps(
        &mut self,
        visit: &mut dyn FnMut(MessageId, u32, &[u8]),
    ) -> Result<(), Infallible> {
        self.scrap.iter().for_each(|(id, chunk, bytes)| visit(*id, *chunk, bytes));
        Ok(())
    }

    fn scan_counts(&mut self, visit: &mut dyn FnMut(&Count)) -> Result<(), Infallible> {
        for (&(author, tile, kind), &reports) in &self.counts {
            visit(&Count { author, tile, kind, reports });
        }
        Ok(())
    }

    fn merge_count(&mut self, count: &Count) -> Result<(), Infallible> {
        let cell = (count.author, count.tile, count.kind);
        if self.counts.contains_key(&cell) || self.reserve(RECORD_BYTES) {
            let reports = self.counts.entry(cell).or_default();
            *reports = count.reports.max(*reports);
        }
        Ok(())
    }
}
