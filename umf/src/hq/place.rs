//! Where somebody was.

use super::entry::MAX_BEHIND_MS;
use super::marker::{is_at_origin, squared_distance_m2};
use crate::fix::{Position, Report};
use crate::time::UtcTime;

/// Where somebody was, how surely, and when.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Place {
    /// Where.
    pub position: Position,
    /// The error that their device estimated.
    pub accuracy_m: Option<u32>,
    /// When, by headquarters' clock.
    pub taken: UtcTime,
}

impl Place {
    /// Gathers the fields.
    pub const fn new(position: Position, accuracy_m: Option<u32>, taken: UtcTime) -> Self {
        Self { position, accuracy_m, taken }
    }

    /// A report's place, unless that is the 0, 0 of a receiver that knows no better.
    pub(crate) fn of(report: &Report, taken: UtcTime) -> Option<Self> {
        let position = report.fix.position;
        if is_at_origin(position) {
            return None;
        }
        Some(Self::new(position, report.quality.accuracy_m().map(u32::from), taken))
    }

    /// A phone does not say when it sent a fix, so its date is believed unless that is plainly wrong.
    pub(crate) fn of_phone(report: &Report, received: UtcTime) -> Option<Self> {
        let age_ms = received.unix_ms() - report.fix.time.unix_ms();
        let is_believable = (0..=MAX_BEHIND_MS).contains(&age_ms);
        Self::of(report, if is_believable { report.fix.time } else { received })
    }

    pub(crate) fn is_within(&self, distance_m: f64, other: &Self) -> bool {
        squared_distance_m2(self.position, other.position) <= distance_m * distance_m
    }
}
