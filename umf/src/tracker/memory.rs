//! Storage that does not outlive its owner.

use alloc::collections::BTreeMap;
use core::convert::Infallible;
use core::ops::ControlFlow;

use super::storage::{Counters, Record, Storage};

/// A queue on the heap, for simulations and tests.
#[derive(Clone, Debug)]
pub struct MemoryStorage {
    pub(super) counters: Option<Counters>,
    pub(super) records: BTreeMap<u32, Record>,
    pub(super) capacity: usize,
}

impl MemoryStorage {
    /// Room for `capacity` fixes.
    pub fn new(capacity: usize) -> Self {
        Self { counters: None, records: BTreeMap::new(), capacity }
    }
}

impl Storage for MemoryStorage {
    type Error = Infallible;

    fn load_counters(&mut self) -> Result<Option<Counters>, Infallible> {
        Ok(self.counters)
    }

    fn save_counters(&mut self, counters: &Counters) -> Result<(), Infallible> {
        self.counters = Some(*counters);
        Ok(())
    }

    fn push(&mut self, record: &Record) -> Result<bool, Infallible> {
        let has_room = self.records.len() < self.capacity;
        if has_room {
            self.records.insert(record.index, *record);
        }
        Ok(has_room)
    }

    fn scan(
        &mut self,
        from: u32,
        visit: &mut dyn FnMut(Record) -> ControlFlow<()>,
    ) -> Result<(), Infallible> {
        let _ = self.records.range(from..).try_for_each(|(_, record)| visit(*record));
        Ok(())
    }

    fn remove(&mut self, index: u32) -> Result<bool, Infallible> {
        Ok(self.records.remove(&index).is_some())
    }
}
