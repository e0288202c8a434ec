use super::{Estimator, Ewma, ImpossibleReading, Mean, Median, Range, Trend};
use crate::dbm::Dbm;

/// Names an estimator in a setting.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "lowercase")
)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum EstimatorKind {
    /// [`Trend`], the recommended one.
    #[default]
    Trend,
    /// [`Mean`] of 20 readings.
    Mean,
    /// [`Ewma`] with β = 1/32.
    Ewma,
    /// [`Range`] of 20 readings.
    Range,
    /// [`Median`] of 20 readings.
    Median,
}

/// An estimator chosen at run time.
#[derive(Clone, Debug)]
pub struct AnyEstimator(Chosen);

#[derive(Clone, Debug)]
enum Chosen {
    Trend(Trend),
    Mean(Mean),
    Ewma(Ewma),
    Range(Range),
    Median(Median),
}

macro_rules! chosen {
    ($chosen:expr, $estimator:ident => $call:expr) => {
        match $chosen {
            Chosen::Trend($estimator) => $call,
            Chosen::Mean($estimator) => $call,
            Chosen::Ewma($estimator) => $call,
            Chosen::Range($estimator) => $call,
            Chosen::Median($estimator) => $call,
        }
    };
}

impl AnyEstimator {
    /// A link that has not been heard yet.
    pub fn new(kind: EstimatorKind) -> Self {
        Self(match kind {
            EstimatorKind::Trend => Chosen::Trend(Trend::new()),
            EstimatorKind::Mean => Chosen::Mean(Mean::new()),
            EstimatorKind::Ewma => Chosen::Ewma(Ewma::new()),
            EstimatorKind::Range => Chosen::Range(Range::new()),
            EstimatorKind::Median => Chosen::Median(Median::new()),
        })
    }
}

impl Estimator for AnyEstimator {
    fn observe(&mut self, now_ms: u64, reading: Dbm) -> Result<(), ImpossibleReading> {
        chosen!(&mut self.0, estimator => estimator.observe(now_ms, reading))
    }

    fn miss(&mut self, now_ms: u64) {
        chosen!(&mut self.0, estimator => estimator.miss(now_ms));
    }

    fn estimate(&self, now_ms: u64) -> Option<Dbm> {
        chosen!(&self.0, estimator => estimator.estimate(now_ms))
    }

    fn rejected(&self) -> u16 {
        chosen!(&self.0, estimator => estimator.rejected())
    }

    fn is_weak(&self, now_ms: u64, threshold: Dbm) -> bool {
        chosen!(&self.0, estimator => estimator.is_weak(now_ms, threshold))
    }
}
