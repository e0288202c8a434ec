//! One link of a recorded log, played to an estimator as a radio would have.

use crate::dbm::Dbm;
use crate::delivery::{Arrival, DeliveryRatio};
use crate::estimator::{Estimator, ImpossibleReading};

#[derive(Clone, Debug)]
enum Counter {
    Narrow(DeliveryRatio<8>),
    Wide(DeliveryRatio<16>),
}

/// Gives a link's rows to any [`Estimator`]: a gap in the sequence numbers is so many misses, and a
/// duplicate is dropped.
#[derive(Clone, Debug)]
pub struct Replay<E> {
    estimator: E,
    counter: Counter,
    last_row_ms: u64,
}

impl<E: Estimator> Replay<E> {
    /// If the log's `highest_sequence` is under 256, its counter is taken to have eight bits, as
    /// IEEE 802.15.4's has; otherwise sixteen.
    pub fn new(estimator: E, highest_sequence: u32) -> Self {
        let counter = if highest_sequence < 256 {
            Counter::Narrow(DeliveryRatio::new())
        } else {
            Counter::Wide(DeliveryRatio::new())
        };
        Self { estimator, counter, last_row_ms: 0 }
    }

    /// Takes the next row in time. One without a level is a missed probe.
    pub fn handle_row(
        &mut self,
        now_ms: u64,
        level: Option<Dbm>,
        sequence: Option<u32>,
    ) -> Result<(), ImpossibleReading> {
        self.last_row_ms = now_ms;
        let Some(level) = level else {
            self.estimator.miss(now_ms);
            return Ok(());
        };
        let arrival = sequence.map(|number| match &mut self.counter {
            Counter::Narrow(counter) => counter.observe(number as u16),
            Counter::Wide(counter) => counter.observe(number as u16),
        });
        match arrival {
            Some(Arrival::Duplicate) => return Ok(()),
            Some(Arrival::Next { missed }) => (0..missed).for_each(|_| self.estimator.miss(now_ms)),
            _ => {}
        }
        self.estimator.observe(now_ms, level)
    }

    /// The estimator, after the rows so far.
    pub fn estimator(&self) -> &E {
        &self.estimator
    }

    /// When a link that was good at its last row turns weak, if it has no other until `until_ms`.
    pub fn weak_from_silence(&self, until_ms: u64, threshold: Dbm) -> Option<u64> {
        let is_weak = |at_ms| self.estimator.is_weak(at_ms, threshold);
        let (mut good_ms, mut weak_ms) = (self.last_row_ms, until_ms);
        if weak_ms <= good_ms || !is_weak(weak_ms) || is_weak(good_ms) {
            return None;
        }
        while weak_ms - good_ms > 1 {
            let middle_ms = good_ms.midpoint(weak_ms);
            *(if is_weak(middle_ms) { &mut weak_ms } else { &mut good_ms }) = middle_ms;
        }
        Some(weak_ms)
    }
}
