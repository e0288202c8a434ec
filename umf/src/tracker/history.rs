//! Sending acknowledged fixes again, to a headquarters that has lost them.

use super::Tracker;
use super::event::{Error, Event};
use super::storage::{Record, Storage};
use crate::codec::status::Numbering;
use crate::fix::SEQ_MODULUS;
use crate::time::UtcTime;

/// The indices that headquarters has asked for, and a time that all its lost fixes come after.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wanted {
    from: u32,
    to: u32,
    after: UtcTime,
}

impl<S: Storage> Tracker<S> {
    /// Whether any fix that headquarters asked for again, or any other, awaits its answer.
    pub fn is_sending(&self) -> bool {
        self.wanted.is_some() || !self.in_flight.is_empty()
    }

    /// What a heartbeat says of the queue; nothing if storage fails.
    pub(super) fn numbering(&mut self) -> Option<Numbering> {
        let next = self.counters.last_index.saturating_add(1);
        let mut oldest = self.newest.map_or(next, |newest| newest.record.index);
        if self.stats.queued > 0 {
            let mut note = |record: Record| {
                oldest = oldest.min(record.index);
                core::ops::ControlFlow::Break(())
            };
            // All below this are acknowledged, though failing storage may still hold them.
            let from = self.in_flight.iter().fold(self.cursor, |from, sent| from.min(sent.index));
            self.storage.scan(from, &mut note).ok()?;
        }
        Some(Numbering {
            next_seq: next % SEQ_MODULUS,
            unconfirmed: next.saturating_sub(oldest),
            this_boot: self.stats.taken,
        })
    }

    pub(super) fn handle_again(&mut self, seq: u32, count: u32, after: UtcTime) {
        let last = self.counters.last_index;
        let back = (last % SEQ_MODULUS + SEQ_MODULUS - seq % SEQ_MODULUS) % SEQ_MODULUS;
        let wanted =
            |from: u32| Wanted { from, to: from.saturating_add(count.min(back + 1)), after };
        self.wanted = last.checked_sub(back).map(wanted);
    }

    /// The next of them that storage still has.
    pub(super) fn next_wanted(&mut self) -> Result<Option<Record>, Error<S::Error>> {
        while let Some(wanted) = self.wanted.take() {
            let found = self.storage.recall(wanted.from..wanted.to).map_err(Error::Storage)?;
            let Some(record) = found.filter(|record| record.index >= wanted.from) else { break };
            self.wanted = Some(Wanted { from: record.index.saturating_add(1), ..wanted });
            // An earlier one is of some other use that this device was put to.
            if record.fix.time > wanted.after {
                self.emit(Event::SendingAgain);
                return Ok(Some(record));
            }
        }
        Ok(None)
    }
}
