//! The Disaster Aid Network, without I/O.
//!
//! | Machine | Runs on | Does |
//! |---|---|---|
//! | [`Exchange`] | every node | asks neighbours for their positions, and answers them |
//! | [`Tag`] | a patient's tag | reports to the monitor station, and serves a doctor |
//! | [`Doctor`] | a doctor's tablet | binds to the tag it touches, then reads or writes |
//! | [`Monitor`] | the monitor station | keeps the table of patients |
//!
//! Give each machine every frame that arrives; it ignores those meant for others. After any call,
//! drain `poll_transmit` and `poll_event`, then sleep until `poll_timeout` and call
//! `handle_timeout`. Time never goes back. Routing is the radio stack's job.

mod cipher;
mod doctor;
mod exchange;
mod frame;
#[cfg(feature = "geojson")]
mod geojson;
mod keys;
mod message;
mod monitor;
mod record;
mod rfid;
mod tag;
mod wire;

pub use doctor::{Doctor, DoctorEvent, RequestError};
pub use exchange::{Beacon, Exchange, ExchangeEvent};
pub use frame::{MAX_FRAME_LEN, WIRE_VERSION};
pub use keys::{DoctorKey, MonitorKey, NetworkKey, TagKey};
pub use monitor::{Monitor, MonitorEvent, Patient};
pub use record::{Address, Category, Name, Record, Vitals, Zone};
pub use rfid::{Rfid, RfidFn, Scan, TouchError};
pub use tag::{Tag, TagEvent};

use crate::error::ConfigError;

/// Timing of the network. Use the same on every node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Config {
    /// How often a tag asks its neighbours where they are: the paper's time unit.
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
        }
    }
}

impl Config {
    fn validate(&self) -> Result<(), ConfigError> {
        ConfigError::unless(self.exchange_period_ms >= 10, "exchange_period_ms", "at least 10")?;
        ConfigError::unless(self.report_period_ms >= 10, "report_period_ms", "at least 10")?;
        let outlasts_a_report = self.stale_after_ms > self.report_period_ms;
        ConfigError::unless(outlasts_a_report, "stale_after_ms", "more than report_period_ms")?;
        ConfigError::unless(self.retry_ms > 0, "retry_ms", "at least 1")?;
        ConfigError::unless(self.attempts > 0, "attempts", "at least 1")?;
        let outlasts_retries = self.binding_ms / self.retry_ms > u32::from(self.attempts);
        ConfigError::unless(outlasts_retries, "binding_ms", "longer than all the attempts")
    }
}

/// A machine's counters since it was made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Stats {
    /// Frames sent.
    pub sent: u32,
    /// Frames acted on.
    pub accepted: u32,
    /// Frames that gave a [`DecodeError`].
    pub rejected: u32,
    /// Neighbours, requests or patients that a full table turned away.
    pub turned_away: u32,
}

impl Stats {
    /// Counts the outcome of a frame, which is `Ok(false)` if it was for someone else.
    fn count(&mut self, outcome: Result<bool, DecodeError>) -> Result<(), DecodeError> {
        self.accepted = self.accepted.saturating_add(u32::from(outcome == Ok(true)));
        self.rejected = self.rejected.saturating_add(u32::from(outcome.is_err()));
        outcome.map(drop)
    }

    fn count_sent(&mut self, len: Option<usize>) -> Option<usize> {
        self.sent = self.sent.saturating_add(u32::from(len.is_some()));
        len
    }

    fn turn_away(&mut self) {
        self.turned_away = self.turned_away.saturating_add(1);
    }
}

/// Why a frame or a stored record was refused. Nothing was changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum DecodeError {
    /// It is too short or too long, or a field is out of range.
    #[error("the bytes are cut short, too long or hold an impossible value")]
    Malformed,
    /// It is from another version of the format.
    #[error("format version {0} is not known")]
    Version(u8),
    /// It was altered, or sealed with another key.
    #[error("the frame was altered or sealed with another key")]
    Authentication,
    /// It is genuine, but old, repeated or from another binding.
    #[error("the frame is old, repeated or from another binding")]
    Stale,
    /// This machine's keys have been wiped.
    #[error("the keys have been wiped")]
    Wiped,
}
