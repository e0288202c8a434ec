//! The recommended tracker.

mod config;
mod filter;
mod kalman;
mod links;
mod reading;
mod survey;
mod watch;

pub use config::{Config, Sensor};
pub use reading::{Anchor, Measurement};

use crate::error::ConfigError;
use crate::geometry::Estimate;
use crate::real::{Real, larger, seconds, smaller};
use kalman::Kalman;
use links::Links;
use reading::Kind;
use watch::Watch;

/// After this long without a usable reading, the radius grows at the top speed.
const GRACE_S: f64 = 2.0;

/// What became of a reading.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Outcome {
    /// It was used.
    Used,
    /// It disagrees with the track. If enough do, the tracker looks for the tag afresh.
    Outlier,
    /// A value is not finite or is impossible, or the reading is over 2 s older than the latest.
    Invalid,
}

/// Counters since the tracker was made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Stats {
    /// Readings used.
    pub used: u32,
    /// Readings set aside as outliers.
    pub outliers: u32,
    /// Readings refused as invalid.
    pub invalid: u32,
    /// Readings whose link found the table full. They are still used, with a shared error.
    pub crowded: u32,
    /// Times the track was found to be wrong and started again.
    pub relocations: u32,
}

/// Tracks one tag from ranges and signal strengths, taken one at a time at any rate.
///
/// Call [`handle_reading`](Self::handle_reading) for each reading, in time order, and
/// [`estimate`](Self::estimate) whenever a position is wanted. It needs no start position and no
/// random numbers. `Tracker<f32>` takes under 2 KB.
#[derive(Clone, Debug)]
pub struct Tracker<T: Real = f32> {
    config: Config<T>,
    kalman: Kalman<T>,
    links: Links<T>,
    watch: Watch<T>,
    now_ms: u64,
    /// Since the last reading that was used.
    silence_s: T,
    /// The learnt variance of the velocity along one axis.
    liveliness: T,
    /// The mean square of the last few innovations, in σ.
    surprise: T,
    /// The learnt σ of each kind of reading, and how many readings it rests on.
    noise: [(T, u16); 2],
    stats: Stats,
}

impl<T: Real> Tracker<T> {
    /// A tracker that has heard nothing.
    pub fn new(config: Config<T>) -> Result<Self, ConfigError> {
        config.validate()?;
        let mut tracker = Self {
            kalman: Kalman::new(),
            links: Links::new(),
            watch: Watch::default(),
            now_ms: 0,
            silence_s: T::zero(),
            liveliness: T::zero(),
            surprise: T::zero(),
            noise: [(config.range.sigma, 0), (config.rssi.sigma, 0)],
            stats: Stats::default(),
            config,
        };
        tracker.forget_calibration(true);
        // A slow walk.
        tracker.set_liveliness(T::of(0.25));
        Ok(tracker)
    }

    /// Takes one reading. One up to 2 s late counts as made at the latest time seen.
    pub fn handle_reading(
        &mut self,
        now_ms: u64,
        anchor: &Anchor<T>,
        measurement: Measurement<T>,
    ) -> Outcome {
        let is_usable = anchor.is_valid() && now_ms.saturating_add(2000) >= self.now_ms;
        let outcome = match measurement.split().filter(|_| is_usable) {
            Some((kind, value)) => {
                self.advance(now_ms);
                self.take(anchor, kind, value)
            }
            None => Outcome::Invalid,
        };
        let counter = match outcome {
            Outcome::Used => &mut self.stats.used,
            Outcome::Outlier => &mut self.stats.outliers,
            Outcome::Invalid => &mut self.stats.invalid,
        };
        *counter = counter.saturating_add(1);
        outcome
    }

    /// Where the tag is at `now_ms`, going on from the last reading. Always finite.
    pub fn estimate(&self, now_ms: u64) -> Estimate<T> {
        if !self.watch.has_started() {
            return self.config.site.anywhere();
        }
        let elapsed_s = seconds(now_ms.saturating_sub(self.now_ms));
        // Velocity is only trusted for a few seconds: a tag out of earshot may have stopped.
        let motion = self.motion(smaller(elapsed_s, T::of(2.0 * GRACE_S)));
        let (position, covariance) = self.kalman.forecast(&motion);
        let radius = self.watch.widen(Estimate::gaussian(position, &covariance));
        let unwatched_s = larger(self.silence_s + elapsed_s - T::of(GRACE_S), T::zero());
        let estimate = Estimate::new(position, radius + unwatched_s * self.config.max_speed_m_s);
        if estimate.is_valid() { estimate } else { self.config.site.anywhere() }
    }

    /// The range prior with what has been learnt, to store and start from next time.
    pub fn learnt_range(&self) -> Sensor<T> {
        self.learnt(Kind::Range)
    }

    /// The signal-strength prior with what has been learnt.
    pub fn learnt_rssi(&self) -> Sensor<T> {
        self.learnt(Kind::Rssi)
    }

    /// The counters.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    fn prior(&self, kind: Kind) -> &Sensor<T> {
        match kind {
            Kind::Range => &self.config.range,
            Kind::Rssi => &self.config.rssi,
        }
    }

    /// The variances of the learnt values are left as wide as the prior's: sites change.
    fn learnt(&self, kind: Kind) -> Sensor<T> {
        let (first, prior) = (kalman::calibration(kind), self.prior(kind));
        Sensor {
            offset: self.kalman.mean[first],
            slope: larger(self.kalman.mean[first + 1], prior.slope * T::of(0.4)),
            sigma: self.noise[kind as usize].0,
            ..*prior
        }
    }

    fn take(&mut self, anchor: &Anchor<T>, kind: Kind, value: T) -> Outcome {
        let known = self.links.find(anchor.id, kind);
        let slot = known.or_else(|| self.links.admit(anchor, kind, value));
        match slot {
            Some(slot) if known.is_none() => {
                self.kalman.reset(kalman::LINKS + slot, T::zero(), T::one());
            }
            Some(_) => {}
            None => self.stats.crowded = self.stats.crowded.saturating_add(1),
        }
        let is_starting = self.is_starting();
        let used = is_starting || self.filter(anchor, kind, value, slot);
        if let Some(link) = slot.and_then(|slot| self.links.slots[slot].as_mut()) {
            link.record(anchor, value, !used);
        }
        if used {
            self.silence_s = T::zero();
        }
        self.keep_watch(slot.is_some(), slot.is_some() && known.is_none());
        if used { Outcome::Used } else { Outcome::Outlier }
    }
}
