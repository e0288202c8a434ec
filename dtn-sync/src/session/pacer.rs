//! How many bytes may be on their way: the measured rate times a round trip and a short queue.
//!
//! Each acknowledgement says when a record arrived by the peer's clock. The clocks need not agree:
//! what a record's passage takes beyond the quickest so far is time spent in this direction's
//! queue. While that is under [`QUEUE_MS`] the window grows, up to twofold in a round trip. Once it
//! is over, the window is cut to what the link carries in a round trip with just that queue.

use alloc::collections::VecDeque;

use crate::wire::MAX_FRAME_LEN;

/// How long a new urgent report waits behind what has already been sent.
const QUEUE_MS: u64 = 300;
/// In shorter records the headers of TCP and IP would take too much of a slow link.
const MIN_RECORD_LEN: u64 = 512;
const MIN_WINDOW: u64 = 2 * MIN_RECORD_LEN;
const MAX_WINDOW: u64 = 4 << 20;
const RECORDS_PER_WINDOW: u64 = 3;
/// A link with a long round trip is taken to carry this many bytes a millisecond until measured.
const ASSUMED_RATE: u64 = 1;
/// A window that has not been filled for this long says little of the link as it is now. And a
/// queue that outlasts the least window for this long is not ours.
const MEMORY_MS: u64 = 10_000;
const MAX_UNACKNOWLEDGED: usize = 1 << 16;

struct Sent {
    at_ms: u64,
    /// The bytes sent up to its end, and acknowledged before it.
    end: u64,
    acknowledged: u64,
    /// The session's count of frames at its end.
    frames: u32,
}

pub(super) struct Pacer {
    window: u64,
    sent: u64,
    acknowledged: u64,
    records_acknowledged: u32,
    flight: VecDeque<Sent>,
    round_trip_ms: Option<u64>,
    least_round_trip_ms: u64,
    /// The quickest passage, with the offset between the clocks in it.
    least_passage_ms: i32,
    filled_ms: u64,
    above_least_ms: u64,
}

impl Pacer {
    pub fn new() -> Self {
        Self {
            window: MIN_WINDOW,
            sent: 0,
            acknowledged: 0,
            records_acknowledged: 0,
            flight: VecDeque::new(),
            round_trip_ms: None,
            least_round_trip_ms: u64::MAX,
            least_passage_ms: i32::MAX,
            filled_ms: 0,
            above_least_ms: 0,
        }
    }

    /// How long the next record should be, or `None` if it must wait.
    pub fn record_len(&self) -> Option<usize> {
        // A record takes at most half as long as the queue may.
        let records = (2 * self.round_trip_ms.unwrap_or(0) / QUEUE_MS).max(RECORDS_PER_WINDOW);
        let len = (self.window / records).clamp(MIN_RECORD_LEN, MAX_FRAME_LEN as u64);
        (self.sent - self.acknowledged + len / 2 <= self.window).then_some(len as usize)
    }

    pub fn round_trip_ms(&self) -> Option<u64> {
        self.round_trip_ms
    }

    /// Whether the peer has left more records unanswered than any window holds.
    pub fn is_ignored(&self) -> bool {
        self.flight.len() > MAX_UNACKNOWLEDGED
    }

    pub fn handle_sent(&mut self, now_ms: u64, len: usize, frames: u32) {
        self.sent += len as u64;
        let acknowledged = self.acknowledged;
        self.flight.push_back(Sent { at_ms: now_ms, end: self.sent, acknowledged, frames });
        let memory_ms = MEMORY_MS + 2 * self.round_trip_ms.unwrap_or(MEMORY_MS);
        if self.is_filled(self.sent - acknowledged) {
            self.filled_ms = now_ms;
        } else if now_ms.saturating_sub(self.filled_ms) > memory_ms {
            (self.window, self.filled_ms) = (self.window.min(self.first_window()), now_ms);
        }
    }

    fn is_filled(&self, bytes: u64) -> bool {
        bytes >= self.window / 2
    }

    fn first_window(&self) -> u64 {
        self.least_round_trip_ms.saturating_mul(ASSUMED_RATE).clamp(MIN_WINDOW, 16 * MIN_WINDOW)
    }

    /// Returns the session's count of frames that have arrived, or `None` if no such record is
    /// on its way.
    pub fn handle_ack(&mut self, now_ms: u64, records: u32, arrived_ms: u32) -> Option<u32> {
        let count = records.wrapping_sub(self.records_acknowledged) as usize;
        let last =
            (count <= self.flight.len()).then(|| self.flight.drain(..count).next_back())??;
        let news = last.end - core::mem::replace(&mut self.acknowledged, last.end);
        self.records_acknowledged = records;

        let trip_ms = now_ms.saturating_sub(last.at_ms).max(1);
        let passage_ms = arrived_ms.wrapping_sub(last.at_ms as u32) as i32;
        if self.window > MIN_WINDOW {
            self.above_least_ms = now_ms;
        } else if now_ms.saturating_sub(self.above_least_ms) > MEMORY_MS + 2 * trip_ms {
            (self.least_round_trip_ms, self.least_passage_ms) = (trip_ms, passage_ms);
            self.above_least_ms = now_ms;
        }
        self.least_round_trip_ms = self.least_round_trip_ms.min(trip_ms);
        self.least_passage_ms = self.least_passage_ms.min(passage_ms);
        if self.round_trip_ms.is_none() {
            self.window = self.first_window();
        }
        self.round_trip_ms = Some(self.round_trip_ms.map_or(trip_ms, |ms| (3 * ms + trip_ms) / 4));

        // The round trip bounds it, so clocks that drift apart are not taken for a queue.
        let queue_ms = u64::from(passage_ms.abs_diff(self.least_passage_ms))
            .min(trip_ms - self.least_round_trip_ms);
        let carried = last.end - last.acknowledged;
        if !self.is_filled(carried) {
            return Some(last.frames);
        }
        let window = match QUEUE_MS.checked_sub(queue_ms) {
            Some(spare_ms) => self.window + news * spare_ms / QUEUE_MS,
            None => self.window.min(carried * (trip_ms - queue_ms + QUEUE_MS) / trip_ms),
        };
        self.window = window.clamp(MIN_WINDOW, MAX_WINDOW);
        Some(last.frames)
    }
}
