//! The state of the receiver and the battery, for the heartbeat.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use umf::GpsState;
use umf::gps::Stats;

use super::input::Input;
use crate::output;

const WINDOW: Duration = Duration::from_secs(5);
/// Some receivers are set to speak only this often.
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
const POWER_SUPPLIES: &str = "/sys/class/power_supply";

pub struct Condition {
    gps: Option<GpsState>,
    /// Now, and at the start of the window.
    seen: [Stats; 2],
    window_start: Instant,
    last_fix: Option<Instant>,
    /// Nothing has come since the receiver could not be reached.
    absent: bool,
    battery: Option<PathBuf>,
    battery_percent: Option<u8>,
}

impl Condition {
    pub fn new(battery: Option<&Path>) -> Result<Self> {
        if let Some(path) = battery {
            percent(path)
                .with_context(|| format!("--battery {}: no percentage", path.display()))?;
        }
        let battery = battery.map(Path::to_owned).or_else(system_battery);
        let battery_percent = battery.as_deref().and_then(percent);
        let (gps, seen, last_fix, absent) = Default::default();
        Ok(Self {
            gps,
            seen,
            window_start: Instant::now(),
            last_fix,
            absent,
            battery,
            battery_percent,
        })
    }

    pub fn note(&mut self, input: &Input) {
        match input {
            Input::Fix(..) => {
                (self.last_fix, self.absent) = (Some(Instant::now()), false);
                self.change(GpsState::Fix, "");
            }
            Input::Seen(stats) => {
                if stats.assumed > 0 && self.seen[0].assumed == 0 {
                    output::message(
                        "note: the receiver gives no date; it is taken from --date, or else this machine's clock",
                    );
                }
                self.absent &= *stats == self.seen[0];
                self.seen[0] = *stats;
            }
            Input::Absent(cause) => {
                self.absent = true;
                self.change(GpsState::Absent, &format!(" ({cause}); trying again"));
            }
            Input::Failed(_) => {}
        }
    }

    /// The receiver's state and the battery's charge, once the former is known.
    pub fn current(&mut self) -> Option<(GpsState, Option<u8>)> {
        if self.window_start.elapsed() >= WINDOW {
            let state = self.seen[0].state_since(&self.seen[1]);
            let patience = if state == GpsState::Searching { WINDOW } else { LONGEST_PAUSE };
            if !self.absent && self.last_fix.is_none_or(|at| at.elapsed() > patience) {
                self.change(state, "");
            }
            (self.seen[1], self.window_start) = (self.seen[0], Instant::now());
            self.battery_percent = self.battery.as_deref().and_then(percent);
        }
        Some((self.gps?, self.battery_percent))
    }

    fn change(&mut self, state: GpsState, detail: &str) {
        match (self.gps.replace(state), state) {
            (before, _) if before == Some(state) => {}
            (None, GpsState::Fix) => {}
            (_, GpsState::Fix) => output::message("The receiver has a fix."),
            _ => output::message(format_args!("warning: no fix: {state}{detail}")),
        }
    }
}

fn percent(path: &Path) -> Option<u8> {
    let percent: f64 = fs::read_to_string(path).ok()?.trim().trim_end_matches('%').parse().ok()?;
    (0.0..=100.0).contains(&percent).then_some(percent.round() as u8)
}

/// On Linux. A battery whose scope is `Device` is a mouse's or the like.
fn system_battery() -> Option<PathBuf> {
    let says = |path: PathBuf, word| fs::read_to_string(path).is_ok_and(|text| text.trim() == word);
    let mut supplies = fs::read_dir(POWER_SUPPLIES).ok()?.flatten().map(|entry| entry.path());
    let battery =
        supplies.find(|s| says(s.join("type"), "Battery") && !says(s.join("scope"), "Device"));
    Some(battery?.join("capacity"))
}
