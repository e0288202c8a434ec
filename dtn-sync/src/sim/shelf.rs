//! A simulated node's store. Content has a length and no bytes, so gigabytes cost no memory.

use core::convert::Infallible;
use std::cell::Cell;
use std::vec::Vec;

use hashbrown::HashMap;

use crate::count::Count;
use crate::geo::Tile;
use crate::identity::NodeId;
use crate::message::{Entry, Header, MessageId, Receipt};
use crate::storage::Storage;

pub(super) struct Original {
    pub header: Header,
    pub receipt: Cell<Option<Receipt>>,
}

pub(super) type Library = HashMap<MessageId, Original>;

pub(super) struct Shelf<'a> {
    library: &'a Library,
    clock_ms: &'a Cell<u64>,
    entries: Vec<Entry>,
    places: HashMap<MessageId, usize>,
    /// The place of each change; its length is the revision.
    changes: Vec<u32>,
    counts: HashMap<(NodeId, Tile, u32), u16>,
    scrap: Option<(MessageId, u32, Vec<u8>)>,
}

impl<'a> Shelf<'a> {
    pub fn new(library: &'a Library, clock_ms: &'a Cell<u64>) -> Self {
        let (entries, places, changes, counts) = Default::default();
        Self { library, clock_ms, entries, places, changes, counts, scrap: None }
    }

    pub fn put(&mut self, entry: &Entry) {
        if *self.places.entry(entry.id).or_insert(self.entries.len()) == self.entries.len() {
            self.entries.push(*entry);
            self.change(entry.id, |_| ());
        }
    }

    fn change(&mut self, id: MessageId, edit: impl FnOnce(&mut Entry)) -> bool {
        let Some(&place) = self.places.get(&id) else { return false };
        edit(&mut self.entries[place]);
        self.changes.push(place as u32);
        true
    }
}

impl Storage for Shelf<'_> {
    type Error = Infallible;

    fn unix_ms(&self) -> u64 {
        self.clock_ms.get()
    }

    fn scan(&mut self, since: u64, visit: &mut dyn FnMut(&Entry)) -> Result<u64, Infallible> {
        match since as usize {
            0 => self.entries.iter().for_each(visit),
            since => self.changes[since..]
                .chunk_by(|a, b| a == b)
                .for_each(|run| visit(&self.entries[run[0] as usize])),
        }
        Ok(self.changes.len() as u64)
    }

    fn entry(&mut self, id: MessageId) -> Result<Option<Entry>, Infallible> {
        Ok(self.places.get(&id).map(|&place| self.entries[place]))
    }

    fn header(&mut self, id: MessageId) -> Result<Option<Header>, Infallible> {
        Ok(self.library.get(&id).map(|original| original.header.clone()))
    }

    fn receipt(&mut self, id: MessageId) -> Result<Option<Receipt>, Infallible> {
        Ok(self.library.get(&id).and_then(|original| original.receipt.get()))
    }

    fn read_chunk(
        &mut self,
        entry: &Entry,
        index: u32,
        _: usize,
        _: &mut [u8],
    ) -> Result<bool, Infallible> {
        Ok(index < entry.chunks_held)
    }

    fn insert(&mut self, _: &Header, entry: &Entry) -> Result<bool, Infallible> {
        self.put(entry);
        Ok(true)
    }

    fn append_chunk(&mut self, entry: &Entry, _: &[u8]) -> Result<bool, Infallible> {
        Ok(self.change(entry.id, |held| {
            held.chunks_held = held.chunks_held.max(entry.chunks_held + 1)
        }))
    }

    fn set_receipt(&mut self, id: MessageId, receipt: &Receipt) -> Result<(), Infallible> {
        self.library.get(&id).inspect(|original| original.receipt.set(Some(*receipt)));
        self.change(id, |entry| entry.delivered = true);
        Ok(())
    }

    fn set_doublings(&mut self, id: MessageId, doublings: u8) -> Result<(), Infallible> {
        let entry = &mut self.entries[self.places[&id]];
        entry.doublings = doublings.max(entry.doublings);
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
        let reports = self.counts.entry((count.author, count.tile, count.kind)).or_default();
        *reports = count.reports.max(*reports);
        Ok(())
    }
}
