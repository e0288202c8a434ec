//! A steady clock for ages, which setting the wall clock does not move.
//!
//! Within one boot it runs with the system's uptime. Across boots it goes by the wall clock, but
//! never backwards. A system that does not tell its uptime has only the wall clock.

use std::cell::Cell;
use std::fs;
use std::string::String;
use std::time::{Duration, Instant, SystemTime};

use super::{Store, StoreError};

/// Less than this is the error of reading two clocks in turn.
const JITTER_MS: u64 = 2000;
const NOTE_INTERVAL: Duration = Duration::from_secs(60);

#[derive(Debug, Default)]
pub(super) struct Clock {
    /// Stands in for the wall clock.
    pub fixed_ms: Option<u64>,
    /// The steady clock when the system booted.
    boot_ms: Option<i64>,
    /// The wall clock less the steady one, as the database has it.
    noted_skew_ms: i64,
    noted: Option<Instant>,
    /// The wall clock and the skew when the uptime was last read.
    reading: Cell<Option<(Instant, u64, i64)>>,
}

fn uptime_ms() -> Option<i64> {
    let seconds: f64 = fs::read_to_string("/proc/uptime").ok()?.split(' ').next()?.parse().ok()?;
    Some((seconds * 1000.0) as i64)
}

impl Clock {
    pub fn unix_ms(&self) -> u64 {
        let system = || SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64;
        self.fixed_ms.unwrap_or_else(system)
    }

    /// The wall clock less the steady one.
    pub fn skew_ms(&self) -> i64 {
        let (Some(boot_ms), None) = (self.boot_ms, self.fixed_ms) else {
            return self.noted_skew_ms;
        };
        let unix_ms = self.unix_ms();
        if let Some((at, then_ms, skew_ms)) = self.reading.get()
            && unix_ms.abs_diff(then_ms + at.elapsed().as_millis() as u64) < JITTER_MS
        {
            return skew_ms;
        }
        let skew_ms = uptime_ms().map(|up_ms| (unix_ms as i64 - up_ms).saturating_sub(boot_ms));
        let moved = skew_ms.filter(|skew_ms| skew_ms.abs_diff(self.noted_skew_ms) >= JITTER_MS);
        let skew_ms = moved.unwrap_or(self.noted_skew_ms);
        self.reading.set(Some((Instant::now(), unix_ms, skew_ms)));
        skew_ms
    }
}

impl Store {
    pub(super) fn start_clock(&mut self) -> Result<(), StoreError> {
        let noted = self.first("SELECT boot, boot_ms, skew_ms, seen_ms FROM state", (), |row| {
            let number = |index| row.get::<_, i64>(index).unwrap_or(0);
            Ok((row.get::<_, String>(0).ok(), number(1), number(2), number(3)))
        });
        // Damage here is taken for a restart, and must not close the store.
        let (noted_boot, boot_ms, skew_ms, seen_ms) = match noted {
            Err(StoreError::Damaged(_)) => Default::default(),
            other => other?.unwrap_or_default(),
        };
        self.clock.noted_skew_ms = skew_ms;
        let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").ok();
        let Some((boot, up_ms)) = boot.zip(uptime_ms()) else { return Ok(()) };
        if noted_boot.as_ref() == Some(&boot) {
            self.clock.boot_ms = Some(boot_ms);
            return self.keep_time();
        }
        let boot_ms = (self.clock.unix_ms() as i64).saturating_sub(skew_ms).max(seen_ms) - up_ms;
        self.clock.boot_ms = Some(boot_ms);
        self.if_writable(|store| {
            store.write("UPDATE state SET boot = ?, boot_ms = ?", (boot, boot_ms)).map(drop)
        })
        .map(drop)
    }

    /// Records that the wall clock has been set, if it has, so that ages also survive the next
    /// restart of the system. Opening or changing the store does so too.
    pub fn keep_time(&mut self) -> Result<(), StoreError> {
        if self.clock.skew_ms() != self.clock.noted_skew_ms {
            self.if_writable(|store| store.begin().map(drop))?;
        }
        Ok(())
    }

    pub(super) fn steady_ms(&self) -> i64 {
        (self.clock.unix_ms() as i64).saturating_sub(self.clock.skew_ms())
    }

    /// Called in each transaction.
    pub(super) fn note_time(&mut self) -> rusqlite::Result<()> {
        let (skew_ms, clock) = (self.clock.skew_ms(), &mut self.clock);
        let due = clock.noted.is_none_or(|at| at.elapsed() >= NOTE_INTERVAL);
        if clock.fixed_ms.is_none() && (due || skew_ms != clock.noted_skew_ms) {
            let seen_ms = (clock.unix_ms() as i64).saturating_sub(skew_ms);
            self.database
                .execute("UPDATE state SET skew_ms = ?, seen_ms = ?", (skew_ms, seen_ms))?;
            (clock.noted, clock.noted_skew_ms) = (Some(Instant::now()), skew_ms);
        }
        Ok(())
    }
}
