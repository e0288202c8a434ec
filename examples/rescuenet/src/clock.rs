//! A server's time: Unix milliseconds, which never go back, even across a restart.

use std::time::{Instant, SystemTime};

pub fn wall_ms() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as u64)
}

pub struct Clock {
    set_ms: u64,
    since: Instant,
}

impl Clock {
    pub fn not_before(least_ms: u64) -> Self {
        Self { set_ms: least_ms, since: Instant::now() }
    }

    /// It follows the wall clock forwards, as after sleep, which only makes things look older.
    pub fn now_ms(&mut self) -> u64 {
        let (own_ms, wall_ms) = (self.set_ms + self.since.elapsed().as_millis() as u64, wall_ms());
        if wall_ms > own_ms {
            *self = Self::not_before(wall_ms);
        }
        own_ms.max(wall_ms)
    }
}
