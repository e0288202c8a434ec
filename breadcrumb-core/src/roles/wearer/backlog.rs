//! Readings that the base station has yet to confirm.

use heapless::{Deque, Vec};

use crate::event::MAX_VITALS_LEN;
use crate::wire::content::outward::Readings;

/// How many readings from the first that is missing a receipt speaks of.
const RECEIPT_SPAN: usize = 16;
/// A reading may wait this long at one poor link.
const LONGEST_WAY_MS: u32 = 3000;

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    Unsent,
    Sent,
    Confirmed,
}

/// Times wrap at 49 days.
#[derive(Debug)]
struct Entry {
    taken_ms: u32,
    sent_ms: u32,
    state: State,
    bytes: Vec<u8, MAX_VITALS_LEN, u8>,
}

#[derive(Debug, Default)]
pub(super) struct Backlog<const Q: usize> {
    first_sequence: u16,
    entries: Deque<Entry, Q>,
}

impl<const Q: usize> Backlog<Q> {
    pub fn unconfirmed(&self) -> usize {
        self.entries.iter().filter(|entry| entry.state != State::Confirmed).count()
    }

    /// Returns the reading's sequence number, and whether the oldest was lost to make room.
    pub fn push(&mut self, now_ms: u64, bytes: Vec<u8, MAX_VITALS_LEN, u8>) -> (u16, bool) {
        let was_full = self.entries.is_full();
        if was_full {
            self.pop();
            self.forget_confirmed();
        }
        let sequence = self.first_sequence.wrapping_add(self.entries.len() as u16);
        let entry = Entry { taken_ms: now_ms as u32, sent_ms: 0, state: State::Unsent, bytes };
        (sequence, self.entries.push_back(entry).is_err() || was_full)
    }

    pub fn pop(&mut self) {
        self.entries.pop_front();
        self.first_sequence = self.first_sequence.wrapping_add(1);
    }

    fn forget_confirmed(&mut self) {
        while self.entries.front().is_some_and(|entry| entry.state == State::Confirmed) {
            self.pop();
        }
    }

    /// The next readings to send, with the age of the first. The newest goes first if it has never
    /// been sent, as it matters most, but may wait `wait_ms` for another. Then come the oldest.
    pub fn next_to_send(
        &mut self,
        now_ms: u64,
        session: u16,
        wait_ms: u32,
    ) -> Option<(u32, Readings<'_>)> {
        let since = |then_ms: u32| (now_ms as u32).wrapping_sub(then_ms);
        let is_due = |entry: &Entry| entry.state == State::Unsent;
        let pairs = |first: &Entry, second: &Entry| {
            let gap_ms = second.taken_ms.wrapping_sub(first.taken_ms);
            Readings::can_pair([first.bytes.len(), second.bytes.len()], gap_ms)
        };
        let mut backwards = self.entries.iter().rev();
        let (newest, last) = (backwards.next()?, self.entries.len() - 1);
        let index = match backwards.next().filter(|before| before.state == State::Unsent) {
            _ if newest.state != State::Unsent => self.entries.iter().position(is_due)?,
            Some(before) if pairs(before, newest) => last - 1,
            None if since(newest.taken_ms) < wait_ms && pairs(newest, newest) => {
                self.entries.iter().take(last).position(is_due)?
            }
            _ => last,
        };
        let mut onward = self.entries.iter_mut().skip(index);
        let first = onward.next()?;
        let second = onward.next().filter(|second| is_due(second) && pairs(first, second));
        (first.state, first.sent_ms) = (State::Sent, now_ms as u32);
        let next = second.map(|second| {
            (second.state, second.sent_ms) = (State::Sent, now_ms as u32);
            (second.taken_ms.wrapping_sub(first.taken_ms), &second.bytes[..])
        });
        let (sequence, backlog) = (self.first_sequence.wrapping_add(index as u16), index as u8);
        let readings =
            Readings { session, sequence, backlog, bytes: &first.bytes, next, near: None };
        Some((since(first.taken_ms), readings))
    }

    /// Makes the oldest readings due again that a receipt would have named had they arrived. Only a
    /// receipt calls for it, so a chain that is too busy to bring receipts is not made busier.
    pub fn find_missing(&mut self, now_ms: u64, receipt_age_ms: u32) {
        let on_its_way_ms = LONGEST_WAY_MS.saturating_add(receipt_age_ms.saturating_mul(2));
        for entry in self.entries.iter_mut().take(RECEIPT_SPAN) {
            if entry.state == State::Sent
                && (now_ms as u32).wrapping_sub(entry.sent_ms) > on_its_way_ms
            {
                entry.state = State::Unsent;
            }
        }
    }

    /// Takes a receipt. One for readings that were never made is not ours, and confirms nothing.
    pub fn confirm(&mut self, next: u16, beyond: u16) {
        let covered = i32::from(next.wrapping_sub(self.first_sequence) as i16);
        if covered > self.entries.len() as i32 {
            return;
        }
        for (offset, entry) in (-covered..).zip(&mut self.entries) {
            if entry.state == State::Sent
                && (offset < 0 || (offset < RECEIPT_SPAN as i32 && beyond & (1 << offset) != 0))
            {
                entry.state = State::Confirmed;
            }
        }
        self.forget_confirmed();
    }
}
