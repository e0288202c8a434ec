//! The time, in Unix milliseconds. A machine in the field may have a wrong clock that is put right
//! at any moment, so nothing measures an age on the wall clock without watching it.

use std::time::{Instant, SystemTime};

use serde::{Deserialize, Serialize};

/// The machine's own clock, which may jump either way.
pub fn wall_ms() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as u64)
}

/// ISO 8601 in UTC, to the second.
pub fn iso(time_ms: u64) -> String {
    jiff::Timestamp::from_second((time_ms / 1000) as i64)
        .unwrap_or(jiff::Timestamp::MAX)
        .to_string()
}

/// Counts on from a given time, whatever the wall clock does.
#[derive(Clone, Copy)]
pub struct Steady {
    start_ms: u64,
    started: Instant,
}

impl Steady {
    pub fn starting_at(start_ms: u64) -> Self {
        Self { start_ms, started: Instant::now() }
    }

    pub fn now_ms(&self) -> u64 {
        self.start_ms + self.started.elapsed().as_millis() as u64
    }

    /// Takes the wall clock's time, and returns how far that moved it.
    pub fn set_by_wall(&mut self) -> i64 {
        let (own_ms, wall_ms) = (self.now_ms(), wall_ms());
        *self = Self::starting_at(wall_ms);
        wall_ms as i64 - own_ms as i64
    }
}

/// A time that never goes back, even across a restart.
pub struct Clock(Steady);

impl Clock {
    pub fn not_before(least_ms: u64) -> Self {
        Self(Steady::starting_at(least_ms))
    }

    /// It follows the wall clock forwards, as after sleep, which only makes things look older.
    pub fn now_ms(&mut self) -> u64 {
        let wall_ms = wall_ms();
        if wall_ms > self.0.now_ms() {
            self.0 = Steady::starting_at(wall_ms);
        }
        self.0.now_ms()
    }
}

/// How far a [`Clock`] was ahead of the wall clock, from each time at which that changed.
/// Times of day are given by the wall clock, so that they are right again once it is.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Leads(Vec<(u64, u64)>);

impl Leads {
    pub const SETTING: &str = "clock_leads";
    /// A smaller change in the lead is rounding or a slow call.
    const LEAST_STEP_MS: u64 = 2000;

    pub fn note(&mut self, now_ms: u64, wall_ms: u64) {
        // After a restart, the clock goes on from the last time that was stored.
        self.0.retain(|&(from_ms, _)| from_ms <= now_ms);
        let lead_ms = now_ms.saturating_sub(wall_ms);
        if lead_ms.abs_diff(self.at(now_ms)) > Self::LEAST_STEP_MS {
            self.0.push((now_ms, lead_ms));
        }
    }

    fn at(&self, time_ms: u64) -> u64 {
        self.0.iter().rfind(|&&(from_ms, _)| from_ms <= time_ms).map_or(0, |&(_, lead_ms)| lead_ms)
    }

    /// A [`Clock`]'s time, by the wall clock as it was at `known_ms`.
    pub fn on_wall(&self, time_ms: u64, known_ms: u64) -> u64 {
        time_ms.saturating_sub(self.at(known_ms))
    }
}
