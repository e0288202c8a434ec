//! What a tag has yet to tell the monitor, and when. Nothing is acknowledged, so news is repeated.

use rand_core::CryptoRng;

use super::frame::jittered;
use super::slot::{AGE, SLOTS, bit};

/// Category, zone and the signs, which every periodic report holds.
pub const STATUS: u32 = bit(AGE) - 1;
/// Every so many periods, a further frame holds the next of the other findings.
const DETAIL_PERIODS: u8 = 4;
/// How often news is sent again: urgent news five times in all, within 3.6 s.
const REPEATS: u8 = 1;
const URGENT_REPEATS: u8 = 4;
const REPEAT_MS: (u32, u32) = (300, 600);

#[derive(Debug, Default)]
pub struct Outbox {
    /// Slots to send now, in as many frames as they take.
    pub due: u32,
    /// Whether a periodic report, or fresh news, is waiting to go with the position.
    pub has_status: bool,
    period_due_ms: u64,
    periods: u8,
    /// The details still to be sent in this pass over them, and whether it is their turn.
    pub details: u32,
    pub has_details: bool,
    news: u32,
    repeats: u8,
    repeat_due_ms: u64,
}

impl Outbox {
    pub fn announce(&mut self, slots: u32, is_urgent: bool) {
        self.news |= slots;
        self.repeats = self.repeats.max(1 + if is_urgent { URGENT_REPEATS } else { REPEATS });
        self.repeat_due_ms = 0;
    }

    pub fn due_ms(&self) -> u64 {
        if self.due != 0 || self.has_status || self.has_details {
            return 0;
        }
        self.period_due_ms.min(if self.repeats > 0 { self.repeat_due_ms } else { u64::MAX })
    }

    /// Whether a period has ended. If so, the next begins.
    fn is_period_over(&mut self, now_ms: u64, period_ms: u32, rng: &mut impl CryptoRng) -> bool {
        let is_over = now_ms >= self.period_due_ms;
        if is_over {
            self.period_due_ms = jittered(now_ms, period_ms - period_ms / 5, period_ms / 5, rng);
        }
        is_over
    }

    /// Moves what has fallen due into `due`. `filled` is the chart's.
    pub fn advance(&mut self, now_ms: u64, period_ms: u32, filled: u32, rng: &mut impl CryptoRng) {
        if self.is_period_over(now_ms, period_ms, rng) {
            (self.due, self.has_status) = (self.due | STATUS, true);
            self.periods = (self.periods + 1) % DETAIL_PERIODS;
            if self.details & filled == 0 {
                self.details = filled & !STATUS;
            }
            self.has_details = self.periods == 0 && self.details != 0;
        }
        if self.repeats > 0 && now_ms >= self.repeat_due_ms {
            (self.due, self.has_status) = (self.due | self.news, true);
            self.repeats -= 1;
            self.repeat_due_ms = jittered(now_ms, REPEAT_MS.0, REPEAT_MS.1, rng);
            self.news = if self.repeats == 0 { 0 } else { self.news };
        }
        self.due &= filled;
    }
}

/// Offers each slot of a set in turn, and takes out those that `send` takes.
pub fn offer(slots: &mut u32, mut send: impl FnMut(u8) -> bool) {
    for slot in 0..SLOTS {
        if *slots & bit(slot) != 0 && send(slot) {
            *slots &= !bit(slot);
        }
    }
}
