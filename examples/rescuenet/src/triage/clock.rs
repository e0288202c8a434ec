//! The station's times as times of day.

use serde::{Deserialize, Serialize};

/// A smaller change in the lead is rounding or a slow call.
const STEP_MS: u64 = 2000;

/// ISO 8601 in UTC, to the second.
pub fn iso(time_ms: u64) -> String {
    jiff::Timestamp::from_second((time_ms / 1000) as i64)
        .unwrap_or(jiff::Timestamp::MAX)
        .to_string()
}

/// How far the station's time was ahead of the wall clock, from each time at which that changed.
/// Times of day are given by the wall clock, so that they are right again once it is.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Leads(Vec<(u64, u64)>);

impl Leads {
    pub const SETTING: &str = "clock_leads";

    pub fn note(&mut self, now_ms: u64, wall_ms: u64) {
        // After a restart, the station's time goes on from the last report.
        self.0.retain(|&(from_ms, _)| from_ms <= now_ms);
        let lead_ms = now_ms.saturating_sub(wall_ms);
        if lead_ms.abs_diff(self.at(now_ms)) > STEP_MS {
            self.0.push((now_ms, lead_ms));
        }
    }

    fn at(&self, time_ms: u64) -> u64 {
        self.0.iter().rfind(|&&(from_ms, _)| from_ms <= time_ms).map_or(0, |&(_, lead_ms)| lead_ms)
    }

    /// A station's time, by the wall clock as it was at `known_ms`.
    pub fn on_wall(&self, time_ms: u64, known_ms: u64) -> u64 {
        time_ms.saturating_sub(self.at(known_ms))
    }
}
