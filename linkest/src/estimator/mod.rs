mod any;
mod ewma;
mod trend;
mod window;

pub use any::{AnyEstimator, EstimatorKind};
pub use ewma::Ewma;
pub use trend::Trend;
pub use window::{Mean, Median, Range};

use crate::dbm::Dbm;

/// A reading outside [`Dbm::WEAKEST`] to [`Dbm::STRONGEST`], or of exactly 0, which stands for none.
/// It was counted and not used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("no radio measures a level outside -127 to 0 dBm, and 0 is no reading")]
#[non_exhaustive]
pub struct ImpossibleReading;

/// Turns one link's noisy readings into a level to decide on.
///
/// Times are monotonic milliseconds; one that runs backwards is treated as no time passing.
pub trait Estimator {
    /// Takes the strength of a received frame. The first reading seeds the estimate.
    fn observe(&mut self, now_ms: u64, reading: Dbm) -> Result<(), ImpossibleReading>;

    /// Notes a probe that went unanswered. The paper's estimators ignore it.
    fn miss(&mut self, _now_ms: u64) {}

    /// The link's level, or `None` before the first reading.
    fn estimate(&self, now_ms: u64) -> Option<Dbm>;

    /// How many impossible readings were refused, up to `u16::MAX`.
    fn rejected(&self) -> u16;

    /// Whether the link is below `threshold`. An unknown link is weak.
    fn is_weak(&self, now_ms: u64, threshold: Dbm) -> bool {
        self.estimate(now_ms).is_none_or(|level| level < threshold)
    }
}

impl<E: Estimator + ?Sized> Estimator for &mut E {
    fn observe(&mut self, now_ms: u64, reading: Dbm) -> Result<(), ImpossibleReading> {
        E::observe(self, now_ms, reading)
    }

    fn miss(&mut self, now_ms: u64) {
        E::miss(self, now_ms);
    }

    fn estimate(&self, now_ms: u64) -> Option<Dbm> {
        E::estimate(self, now_ms)
    }

    fn rejected(&self) -> u16 {
        E::rejected(self)
    }

    fn is_weak(&self, now_ms: u64, threshold: Dbm) -> bool {
        E::is_weak(self, now_ms, threshold)
    }
}

pub(crate) fn screen(reading: Dbm, rejected: &mut u16) -> Result<(), ImpossibleReading> {
    // Loggers, phones and drivers give 0 where they have no reading.
    if reading.is_possible() && reading != Dbm::STRONGEST {
        return Ok(());
    }
    *rejected = rejected.saturating_add(1);
    Err(ImpossibleReading)
}
