//! Readings that the base station has yet to confirm.

use heapless::{Deque, Vec};

use crate::event::MAX_VITALS_LEN;

/// Long enough for two receipts to be lost. Sooner, a busy channel would be made busier.
const RESEND_MS: u32 = 5000;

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

/// A reading on its way out.
pub(super) struct Outgoing<'a> {
    pub sequence: u16,
    /// How many older readings are held.
    pub backlog: u8,
    pub age_ms: u32,
    pub bytes: &'a [u8],
}

#[derive(Debug, Default)]
#[repr(C)] // Small fields first, within reach of a Cortex-M0's short offsets.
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

    /// The newest reading if it has never been sent, as it matters most; otherwise the oldest that is due.
    pub fn next_to_send(&mut self, now_ms: u64) -> Option<Outgoing<'_>> {
        let now_ms = now_ms as u32;
        let is_due = |entry: &Entry| match entry.state {
            State::Unsent => true,
            State::Sent => now_ms.wrapping_sub(entry.sent_ms) >= RESEND_MS,
            State::Confirmed => false,
        };
        let index = match self.entries.back()?.state {
            State::Unsent => self.entries.len() - 1,
            _ => self.entries.iter().position(is_due)?,
        };
        let sequence = self.first_sequence.wrapping_add(index as u16);
        let entry = self.entries.iter_mut().nth(index)?;
        (entry.state, entry.sent_ms) = (State::Sent, now_ms);
        Some(Outgoing {
            sequence,
            backlog: index as u8,
            age_ms: now_ms.wrapping_sub(entry.taken_ms),
            bytes: &entry.bytes,
        })
    }

    /// Takes a receipt. One for readings that were never made is not ours, and confirms nothing.
    pub fn confirm(&mut self, next: u16, beyond: u16) {
        let covered = i32::from(next.wrapping_sub(self.first_sequence) as i16);
        if covered > self.entries.len() as i32 {
            return;
        }
        for (offset, entry) in (-covered..).zip(&mut self.entries) {
            if entry.state == State::Sent
                && (offset < 0 || (offset < 16 && beyond & (1 << offset) != 0))
            {
                entry.state = State::Confirmed;
            }
        }
        self.forget_confirmed();
    }
}
