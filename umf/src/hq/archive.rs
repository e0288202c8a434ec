//! Where headquarters keeps reports.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;
use core::convert::Infallible;

use super::entry::Entry;
use super::note::Note;
use crate::fix::Fix;
use crate::identity::NodeId;
use crate::time::UtcTime;

/// A durable set of reports. Two are the same if node, sequence number, time and position are.
pub trait Archive {
    /// Why the medium failed.
    type Error: core::fmt::Debug;

    /// Stores all the entries that are new, or fails and stores none. Once it has returned they
    /// survive a power cut. Says for each whether it was new.
    fn store(&mut self, entries: &[Entry]) -> Result<Vec<bool>, Self::Error>;

    /// Visits every entry in order of arrival.
    fn replay(&self, visit: &mut dyn FnMut(Entry)) -> Result<(), Self::Error>;

    /// Stores notes as [`Self::store`] does entries. An archive that leaves this out keeps none,
    /// so headquarters forgets them when it restarts.
    fn store_notes(&mut self, notes: &[Note]) -> Result<Vec<bool>, Self::Error> {
        Ok(alloc::vec![true; notes.len()])
    }

    /// Visits the notes in order of arrival.
    fn replay_notes(&self, _visit: &mut dyn FnMut(Note)) -> Result<(), Self::Error> {
        Ok(())
    }
}

impl<A: Archive + ?Sized> Archive for &mut A {
    type Error = A::Error;

    fn store(&mut self, entries: &[Entry]) -> Result<Vec<bool>, Self::Error> {
        A::store(self, entries)
    }

    fn replay(&self, visit: &mut dyn FnMut(Entry)) -> Result<(), Self::Error> {
        A::replay(self, visit)
    }

    fn store_notes(&mut self, notes: &[Note]) -> Result<Vec<bool>, Self::Error> {
        A::store_notes(self, notes)
    }

    fn replay_notes(&self, visit: &mut dyn FnMut(Note)) -> Result<(), Self::Error> {
        A::replay_notes(self, visit)
    }
}

/// Reports on the heap, for simulations and tests.
#[derive(Clone, Debug, Default)]
pub struct MemoryArchive {
    seen: BTreeSet<(NodeId, u32, Fix)>,
    entries: Vec<Entry>,
    heard: BTreeSet<(NodeId, u16, UtcTime, bool)>,
    notes: Vec<Note>,
}

impl MemoryArchive {
    /// The entries in order of arrival.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }
}

impl Archive for MemoryArchive {
    type Error = Infallible;

    fn store(&mut self, entries: &[Entry]) -> Result<Vec<bool>, Infallible> {
        let store = |entry: &Entry| {
            let new = self.seen.insert((entry.node, entry.report.seq, entry.report.fix));
            self.entries.extend(new.then_some(entry));
            new
        };
        Ok(entries.iter().map(store).collect())
    }

    fn replay(&self, visit: &mut dyn FnMut(Entry)) -> Result<(), Infallible> {
        self.entries.iter().copied().for_each(visit);
        Ok(())
    }

    fn store_notes(&mut self, notes: &[Note]) -> Result<Vec<bool>, Infallible> {
        let store = |note: &Note| {
            let new =
                if let Note::Heard(heard) = note { self.heard.insert(heard.key()) } else { true };
            self.notes.extend(new.then_some(note));
            new
        };
        Ok(notes.iter().map(store).collect())
    }

    fn replay_notes(&self, visit: &mut dyn FnMut(Note)) -> Result<(), Infallible> {
        self.notes.iter().copied().for_each(visit);
        Ok(())
    }
}
