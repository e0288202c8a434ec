//! The settings that all machines share.

use super::frame::WIRE_VERSION;
use crate::error::ConfigError;

/// The timing and version of the network. Use the same on every node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", serde(default))]
#[non_exhaustive]
pub struct Config {
    /// The length of a round of the neighbour exchange: the paper's time unit.
    pub exchange_period_ms: u32,
    /// How often a tag reports. A changed record is reported at once.
    pub report_period_ms: u32,
    /// The silence after which the monitor flags a tag.
    pub stale_after_ms: u32,
    /// How long a doctor waits for an answer before asking again.
    pub retry_ms: u32,
    /// How many times a doctor asks.
    pub attempts: u8,
    /// How long an unused binding lasts.
    pub binding_ms: u32,
    /// The age at which the monitor asks for a vital sign to be measured again.
    pub vitals_old_ms: u32,
    /// The newest version to send. Set 1 where the monitor station knows no other. With 2, a machine
    /// also works with those of version 1.
    pub wire_version: u8,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            exchange_period_ms: 1000,
            report_period_ms: 5000,
            stale_after_ms: 30_000,
            retry_ms: 250,
            attempts: 12,
            binding_ms: 120_000,
            vitals_old_ms: 15 * 60_000,
            wire_version: WIRE_VERSION,
        }
    }
}

impl Config {
    pub(super) fn validate(&self) -> Result<(), ConfigError> {
        ConfigError::unless(self.exchange_period_ms >= 10, "exchange_period_ms", "at least 10")?;
        ConfigError::unless(self.report_period_ms >= 10, "report_period_ms", "at least 10")?;
        let outlasts_a_report = self.stale_after_ms > self.report_period_ms;
        ConfigError::unless(outlasts_a_report, "stale_after_ms", "more than report_period_ms")?;
        ConfigError::unless(self.retry_ms > 0, "retry_ms", "at least 1")?;
        ConfigError::unless(self.attempts > 0, "attempts", "at least 1")?;
        ConfigError::unless(
            (1..=WIRE_VERSION).contains(&self.wire_version),
            "wire_version",
            "1 or 2",
        )?;
        ConfigError::unless(self.vitals_old_ms >= 1000, "vitals_old_ms", "at least 1000")?;
        let outlasts_retries = self.binding_ms / self.retry_ms > u32::from(self.attempts);
        ConfigError::unless(outlasts_retries, "binding_ms", "longer than all the attempts")
    }
}

/// The times that decide the monitor's [`Alarm`](super::Alarm)s, beside those of [`Config`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", serde(default))]
#[non_exhaustive]
pub struct AlarmLimits {
    /// How long an alarm about a vital sign outlasts its cause. A relapse within it is the same alarm.
    pub off_delay_ms: u32,
    /// How long it is told that a patient has become worse.
    pub worse_ms: u32,
    /// How long a tag may report without a place.
    pub unplaced_ms: u32,
    /// How long the radio may give no sign of life.
    pub radio_silent_ms: u32,
    /// How long a refused frame, or a tag that was turned away, is told of.
    pub refused_ms: u32,
}

impl Default for AlarmLimits {
    fn default() -> Self {
        Self {
            off_delay_ms: 60_000,
            worse_ms: 600_000,
            unplaced_ms: 60_000,
            radio_silent_ms: 10_000,
            refused_ms: 30_000,
        }
    }
}

impl AlarmLimits {
    /// Whether a refusal is still told of.
    pub(super) fn is_recent(&self, refused_ms: u64, now_ms: u64) -> bool {
        now_ms.saturating_sub(refused_ms) < self.refused_ms.into()
    }
}
