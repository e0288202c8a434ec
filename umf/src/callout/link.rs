//! A casualty's link, and the best place that it has brought.

use alloc::string::String;
use alloc::vec::Vec;

use crate::fix::Position;
use crate::time::UtcTime;

/// The page sends far less often, so only a misused link meets these.
const BURST: usize = 20;
const BURST_MS: i64 = 20_000;

/// Where a casualty's phone says that it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Location {
    /// Where.
    pub position: Position,
    /// The error that the phone estimated.
    pub accuracy_m: u32,
    /// The altitude that it gave.
    pub altitude_m: Option<i32>,
    /// How long the phone had held it when it was sent.
    #[cfg_attr(feature = "serde", serde(default))]
    pub age_ms: u32,
}

impl Location {
    /// A fresh one, with no altitude.
    pub const fn new(position: Position, accuracy_m: u32) -> Self {
        Self { position, accuracy_m, altitude_m: None, age_ms: 0 }
    }
}

/// An address that puts whoever opens it on the map.
#[derive(Clone)]
#[non_exhaustive]
pub struct Link {
    /// The casualty's name.
    pub name: String,
    /// The part of the address that only they are given.
    pub secret: String,
    /// When it stops working.
    pub expires: UtcTime,
    /// Where they are, and when they were there.
    pub best: Option<(Location, UtcTime)>,
    pub(super) ended: bool,
    /// When the last few locations came.
    arrivals: Vec<UtcTime>,
}

impl Link {
    /// Whether it has neither expired nor been ended.
    pub fn is_open(&self, now: UtcTime) -> bool {
        !self.ended && now < self.expires
    }

    /// Whether it has brought 20 locations in the last 20 s, so that the next should be refused.
    pub fn is_flooded(&self, now: UtcTime) -> bool {
        self.arrivals.iter().filter(|&&time| is_in_burst(time, now)).count() >= BURST
    }

    pub(super) fn new(name: String, secret: String, expires: UtcTime) -> Self {
        Self { name, secret, expires, ended: false, best: None, arrivals: Vec::new() }
    }

    /// A phone that loses GPS falls back on masts, which says nothing against the better fix.
    pub(super) fn take(&mut self, location: Location, now: UtcTime) {
        let adds_nothing = |(best, _): (Location, _)| {
            location.accuracy_m > best.accuracy_m.saturating_mul(2)
                && location.position.distance_m(best.position) <= location.accuracy_m.into()
        };
        if !self.best.is_some_and(adds_nothing) {
            self.best = Some((location, now.saturating_add_ms(-i64::from(location.age_ms))));
        }
        self.arrivals.retain(|&time| is_in_burst(time, now));
        self.arrivals.push(now);
    }
}

fn is_in_burst(time: UtcTime, now: UtcTime) -> bool {
    (0..BURST_MS).contains(&(now.unix_ms() - time.unix_ms()))
}
