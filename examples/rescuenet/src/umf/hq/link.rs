//! A casualty's link, and the best place that it has brought.

use serde::{Deserialize, Serialize};
use umf::{Position, UtcTime};

/// The page sends far less often, so only a misused link meets these.
const BURST: usize = 20;
const BURST_MS: i64 = 20_000;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Location {
    pub position: Position,
    pub accuracy_m: u32,
    pub altitude_m: Option<i32>,
    /// How long the phone had held it when it was sent.
    #[serde(default)]
    pub age_ms: u32,
}

pub struct Link {
    pub name: String,
    pub secret: String,
    pub expires: UtcTime,
    pub ended: bool,
    /// Where they are, and when they were there.
    pub best: Option<(Location, UtcTime)>,
    /// When the last few locations came.
    arrivals: Vec<UtcTime>,
}

impl Link {
    pub fn new(name: String, secret: String, expires: UtcTime) -> Self {
        Self { name, secret, expires, ended: false, best: None, arrivals: Vec::new() }
    }

    pub fn is_open(&self, now: UtcTime) -> bool {
        !self.ended && now < self.expires
    }

    /// A phone that loses GPS falls back on masts, which says nothing against the better fix.
    pub fn take(&mut self, location: Location, now: UtcTime) {
        let adds_nothing = |(best, _): (Location, _)| {
            location.accuracy_m > best.accuracy_m.saturating_mul(2)
                && location.position.distance_m(best.position) <= location.accuracy_m.into()
        };
        if !self.best.is_some_and(adds_nothing) {
            self.best = Some((location, now.saturating_add_ms(-i64::from(location.age_ms))));
        }
        self.arrivals
            .retain(|time| time.unix_ms().abs_diff(now.unix_ms()) < BURST_MS.unsigned_abs());
        self.arrivals.push(now);
    }

    pub fn is_flooded(&self, now: UtcTime) -> bool {
        let recent = self
            .arrivals
            .iter()
            .filter(|time| (0..BURST_MS).contains(&(now.unix_ms() - time.unix_ms())));
        recent.count() >= BURST
    }
}
