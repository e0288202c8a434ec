//! From signal strength to distance, and how wrong such distances are.

use core::f64::consts::LOG10_E;

use crate::error::ConfigError;
use crate::real::{Real, larger, square};

/// Why readings give no model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum FitError {
    /// A fit needs three readings and a calibration two.
    #[error("too few readings")]
    TooFew,
    /// A value is not finite, or a distance is not positive.
    #[error("a reading is not finite, or its distance is not positive")]
    BadReading,
    /// The readings do not show the signal falling with distance.
    #[error("the readings are all at one distance, or do not weaken with distance")]
    NoSlope,
}

/// The log-distance model: RSSI = `rssi_at_1m_dbm` − 10 · `exponent` · log₁₀ d.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct PathLoss<T: Real = f32> {
    rssi_at_1m_dbm: T,
    exponent: T,
}

impl<T: Real> PathLoss<T> {
    /// The exponent is 2 in free space.
    pub fn new(rssi_at_1m_dbm: T, exponent: T) -> Result<Self, ConfigError> {
        let is_power = rssi_at_1m_dbm.abs() <= T::of(200.0);
        ConfigError::unless(is_power, "rssi_at_1m_dbm", "from -200 to 200")?;
        let is_exponent = exponent >= T::of(0.5) && exponent <= T::of(10.0);
        ConfigError::unless(is_exponent, "exponent", "from 0.5 to 10")?;
        Ok(Self { rssi_at_1m_dbm, exponent })
    }

    /// Least squares over `(distance_m, rssi_dbm)` pairs: the model, and the σ in dB round it.
    pub fn fit(readings: impl IntoIterator<Item = (T, T)>) -> Result<(Self, T), FitError> {
        let (mut loss, mut rssi, mut cross) = (Moments::default(), Moments::default(), T::zero());
        for (distance_m, rssi_dbm) in readings {
            if !(distance_m > T::zero() && distance_m.is_modest() && rssi_dbm.is_modest()) {
                return Err(FitError::BadReading);
            }
            let loss_step = loss.add(decibels(distance_m));
            rssi.add(rssi_dbm);
            cross += loss_step * (rssi_dbm - rssi.mean);
        }
        if loss.count < 3 {
            return Err(FitError::TooFew);
        }
        let slope = cross / loss.squares;
        let model = Self::new(rssi.mean - slope * loss.mean, slope).or(Err(FitError::NoSlope))?;
        let unexplained = larger(rssi.squares - slope * cross, T::zero());
        Ok((model, (unexplained / T::of_count(loss.count - 2)).root()))
    }

    /// The signal strength a metre away.
    pub fn rssi_at_1m_dbm(&self) -> T {
        self.rssi_at_1m_dbm
    }

    /// How fast the signal weakens.
    pub fn exponent(&self) -> T {
        self.exponent
    }

    /// The signal strength expected at a distance.
    pub fn rssi_dbm(&self, distance_m: T) -> T {
        self.rssi_at_1m_dbm + self.exponent * decibels(distance_m)
    }

    /// The distance at which a signal strength is expected.
    pub fn distance_m(&self, rssi_dbm: T) -> T {
        from_decibels((rssi_dbm - self.rssi_at_1m_dbm) / self.exponent)
    }
}

/// −10 log₁₀ d.
#[inline]
pub fn decibels<T: Real>(distance_m: T) -> T {
    T::of(-10.0 * LOG10_E) * larger(distance_m, T::of(1e-3)).logarithm()
}

pub fn from_decibels<T: Real>(level: T) -> T {
    (level * T::of(-0.1 / LOG10_E)).exponential()
}

/// The error of ranges: μᵥ and σᵥ of the paper's equation 2.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Calibration<T: Real = f32> {
    /// The mean of measured minus true range.
    pub bias_m: T,
    /// The standard deviation round that.
    pub sigma_m: T,
}

/// The paper's calibration: anchors range to each other, and one node collects the errors.
#[derive(Clone, Copy, Debug, Default)]
pub struct Calibrator<T: Real = f32>(Moments<T>);

impl<T: Real> Calibrator<T> {
    /// Adds a range measured between anchors that are `true_m` apart.
    pub fn add(&mut self, true_m: T, measured_m: T) -> Result<(), FitError> {
        if !(true_m > T::zero() && true_m.is_modest() && measured_m.is_modest()) {
            return Err(FitError::BadReading);
        }
        self.0.add(measured_m - true_m);
        Ok(())
    }

    /// The mean and sample standard deviation of the errors so far. σ is at least 1 mm.
    pub fn calibration(&self) -> Result<Calibration<T>, FitError> {
        if self.0.count < 2 {
            return Err(FitError::TooFew);
        }
        let variance = self.0.squares / T::of_count(self.0.count - 1);
        let sigma_m = larger(variance, square(T::of(1.001e-3))).root();
        Ok(Calibration { bias_m: self.0.mean, sigma_m })
    }
}

/// Welford's running mean and sum of squared deviations.
#[derive(Clone, Copy, Debug, Default)]
struct Moments<T> {
    count: u32,
    mean: T,
    squares: T,
}

impl<T: Real> Moments<T> {
    /// Returns the value's distance from the mean before it.
    fn add(&mut self, value: T) -> T {
        self.count = self.count.saturating_add(1);
        let step = value - self.mean;
        self.mean += step / T::of_count(self.count);
        self.squares += step * (value - self.mean);
        step
    }
}
