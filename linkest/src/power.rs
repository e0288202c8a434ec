use crate::dbm::Dbm;

const FIRST_PATIENCE: u8 = 4;

/// Why power settings were refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ConfigError {
    /// The levels are missing, too many or out of order.
    #[error("power levels must be 1 to 255 values in rising order")]
    PowerLevels,
    /// The low set point is not below the high one.
    #[error("the low set point must be below the high set point")]
    SetPoints,
}

/// A radio's power levels and the band of received levels to keep its links in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct PowerConfig {
    levels_dbm: &'static [i8],
    low: Dbm,
    high: Dbm,
}

impl PowerConfig {
    /// `levels_dbm` are the transmit powers that the radio supports, in rising order.
    pub fn new(levels_dbm: &'static [i8], low: Dbm, high: Dbm) -> Result<Self, ConfigError> {
        if !(1..=255).contains(&levels_dbm.len()) || !levels_dbm.is_sorted_by(|a, b| a < b) {
            return Err(ConfigError::PowerLevels);
        }
        if low < high { Ok(Self { levels_dbm, low, high }) } else { Err(ConfigError::SetPoints) }
    }

    /// The highest level.
    pub fn full_power_dbm(&self) -> i8 {
        self.below_full(0).unwrap_or(0)
    }

    fn below_full(&self, steps: u8) -> Option<i8> {
        self.levels_dbm.iter().rev().nth(steps.into()).copied()
    }
}

/// −20 to 0 dBm in steps of 4, and set points of −75 and −62 dBm.
impl Default for PowerConfig {
    fn default() -> Self {
        Self {
            levels_dbm: &[-20, -16, -12, -8, -4, 0],
            low: Dbm::whole(-75),
            high: Dbm::whole(-62),
        }
    }
}

/// The transmit power towards one neighbour: one level down above the high set point, two up below
/// the low one. It starts at full power.
///
/// Three rules keep it from oscillating. A step down needs four high readings in a row; it is not
/// taken if it would land below the low set point; and each step back up quadruples the readings needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct PowerControl {
    steps_down: u8,
    high_readings: u8,
    patience: u8,
}

impl PowerControl {
    /// At full power.
    pub const fn new() -> Self {
        Self { steps_down: 0, high_readings: 0, patience: FIRST_PATIENCE }
    }

    /// The power for the next frame.
    pub fn power_dbm(&self, config: &PowerConfig) -> i8 {
        config.below_full(self.steps_down).unwrap_or(config.full_power_dbm())
    }

    /// Takes the level at which the neighbour heard our last frame. An impossible one changes nothing.
    pub fn observe(&mut self, config: &PowerConfig, heard: Dbm) {
        if !heard.is_possible() {
            return;
        }
        if heard < config.low {
            return self.miss();
        }
        let lower = config.below_full(self.steps_down.saturating_add(1));
        let landing =
            lower.map(|lower| heard.plus_db(lower.saturating_sub(self.power_dbm(config))));
        let can_lower = heard > config.high && landing.is_some_and(|level| level >= config.low);
        self.high_readings = if can_lower { self.high_readings + 1 } else { 0 };
        if self.high_readings >= self.patience {
            self.steps_down += 1;
            self.high_readings = 0;
        }
    }

    /// Notes a frame that the neighbour did not hear, which counts as one below the low set point.
    pub fn miss(&mut self) {
        if self.steps_down > 0 {
            self.patience = self.patience.saturating_mul(4);
        }
        self.steps_down = self.steps_down.saturating_sub(2);
        self.high_readings = 0;
    }
}

impl Default for PowerControl {
    fn default() -> Self {
        Self::new()
    }
}
