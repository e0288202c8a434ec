//! Records that wait for the next hop's acknowledgement.

use heapless::Vec;

use crate::wire::Writer;
use crate::wire::record::{Class, Record};

/// By then the first sender has repeated it.
const LIFETIME_MS: u16 = 3000;
/// A reading older than this is history; a newer one is waiting behind it.
const RECENT_MS: u32 = 1800;
/// The first try and IEEE 802.15.4's three retries.
const BEST_EFFORT_ATTEMPTS: u8 = 4;
/// The wearer may have walked away, and the base station repeats what matters.
const INWARD_ATTEMPTS: u8 = 8;

#[derive(Debug)]
struct Queued {
    record: Record,
    /// Wraps; entries expire long before that.
    since_ms: u16,
    attempts: u8,
    /// Of the last frame that carried it; 0 for none.
    token: u8,
}

impl Queued {
    fn waited_ms(&self, now_ms: u64) -> u16 {
        (now_ms as u16).wrapping_sub(self.since_ms)
    }
}

/// When it is full, the first record of the lowest class gives way.
#[derive(Debug, Default)]
pub(super) struct Queue<const Q: usize>(Vec<Queued, Q, u8>);

impl<const Q: usize> Queue<Q> {
    /// Returns whether a record was lost for want of room.
    pub fn push(&mut self, now_ms: u64, record: Record) -> bool {
        let is_full = self.0.is_full();
        let lowest = self.records().enumerate().min_by_key(|(_, queued)| queued.class);
        if let Some((index, _)) = lowest.filter(|(_, old)| is_full && old.class <= record.class) {
            self.move_to_back(index);
            self.0.pop();
        }
        // A push that fails is the loss that `is_full` reports.
        let _ = self.0.push(Queued { record, since_ms: now_ms as u16, attempts: 0, token: 0 });
        is_full
    }

    pub fn room(&self) -> usize {
        Q - self.0.len()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn records(&self) -> impl Iterator<Item = &Record> {
        self.0.iter().map(|queued| &queued.record)
    }

    pub fn holds(&self, record: &Record) -> bool {
        let name = |record: &Record| (record.subject, record.serial, record.inward);
        self.records().any(|queued| name(queued) == name(record))
    }

    /// Writes as many of the `chosen` records as fit, and marks them with `token`. Urgent ones go
    /// first. Then come recent ones, except in every fourth frame, so that old ones get through too.
    pub fn pack(
        &mut self,
        now_ms: u64,
        token: u8,
        chosen: impl Fn(&Record) -> bool,
        out: &mut Writer,
    ) {
        self.0.iter_mut().for_each(|queued| queued.token = 0);
        let recent_ms = if token.is_multiple_of(4) { u32::MAX } else { RECENT_MS };
        for (class, oldest_ms) in
            [(Class::Urgent, u32::MAX), (Class::Routine, recent_ms), (Class::Report, u32::MAX)]
        {
            for queued in self.0.iter_mut().filter(|queued| queued.token == 0) {
                let (record, waited_ms) = (&queued.record, u32::from(queued.waited_ms(now_ms)));
                if record.class >= class
                    && record.age_ms() + waited_ms <= oldest_ms
                    && record.encoded_len() <= out.room()
                    && chosen(record)
                {
                    record.encode(waited_ms, out);
                    queued.token = token;
                }
            }
        }
    }

    pub fn release(&mut self, token: u8) {
        self.remove(&|queued| queued.token == token);
    }

    /// Counts a failed attempt, and returns how many records that was the last for.
    pub fn fail(&mut self, token: u8, persistent: bool) -> u32 {
        // On a poor link a record often arrives unacknowledged, so the others get their turn.
        let mut index = 0;
        for _ in 0..self.0.len() {
            match self.0.get_mut(index) {
                Some(queued) if queued.token == token => {
                    queued.attempts = queued.attempts.saturating_add(1);
                    self.move_to_back(index);
                }
                _ => index += 1,
            }
        }
        self.remove(&|queued| match (persistent, queued.record.inward) {
            (_, true) => queued.attempts >= INWARD_ATTEMPTS,
            (false, _) => queued.attempts >= BEST_EFFORT_ATTEMPTS,
            (true, false) => false,
        })
    }

    /// Returns how many records had waited too long.
    pub fn expire(&mut self, now_ms: u64) -> u32 {
        self.remove(&|queued| queued.waited_ms(now_ms) > LIFETIME_MS)
    }

    fn remove(&mut self, unwanted: &dyn Fn(&Queued) -> bool) -> u32 {
        let (before, mut index) = (self.0.len(), 0);
        while let Some(queued) = self.0.get(index) {
            if unwanted(queued) {
                self.move_to_back(index);
                self.0.pop();
            } else {
                index += 1;
            }
        }
        (before - self.0.len()) as u32
    }

    /// By swaps, which unlike `rotate_left` and `retain` can be proved not to panic.
    fn move_to_back(&mut self, mut index: usize) {
        while let Some([this, next, ..]) = self.0.get_mut(index..) {
            core::mem::swap(this, next);
            index += 1;
        }
    }
}
