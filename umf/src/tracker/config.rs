//! A tracker's settings.

/// How a [`Tracker`](super::Tracker) reports and chooses links.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Config {
    /// GPS time between reports; 0 reports every fix. An interval set on the fly overrides it.
    pub interval_s: u16,
    /// Keep each fix until headquarters acknowledges it. Without this the tracker is the paper's:
    /// a fix is forgotten once handed to a link, and messages are plain, one to an SMS.
    pub acknowledge: bool,
    /// How long an IP link may leave a fix unacknowledged before it counts as failed.
    pub ack_timeout_ms: u32,
    /// The longest rest for a link that keeps failing.
    pub max_backoff_ms: u32,
    /// Weaker WiFi is used only when no other link can be.
    pub min_wifi_rssi_dbm: i8,
    /// Weaker GPRS is used only when no other link can be.
    pub min_gprs_rssi_dbm: i8,
    /// The most texts in each hour of the GPS clock, restarts included. 0 turns SMS off.
    pub sms_per_hour: u16,
    /// Time between texts that carry a new position. It stretches to make the budget last the hour.
    pub sms_interval_ms: u32,
    /// Time between heartbeats, once the tracker has been told its condition. 0 turns them off.
    pub heartbeat_s: u16,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            interval_s: 10,
            acknowledge: true,
            ack_timeout_ms: 10_000,
            max_backoff_ms: 60_000,
            min_wifi_rssi_dbm: -85,
            min_gprs_rssi_dbm: -103,
            sms_per_hour: 90,
            sms_interval_ms: 60_000,
            heartbeat_s: 60,
        }
    }
}

impl Config {
    /// The client of Georgopoulos, Edwards and Dunmore: no acknowledgements and no SMS budget.
    pub fn published() -> Self {
        Self { acknowledge: false, sms_per_hour: u16::MAX, sms_interval_ms: 0, ..Self::default() }
    }
}

/// A setting that cannot work.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ConfigError {
    /// `ack_timeout_ms` is 0.
    #[error("the acknowledgement timeout must be above 0")]
    AckTimeout,
    /// The device has a key, but the paper's messages have no room for a MAC.
    #[error("a key needs acknowledgements: the published format carries no MAC")]
    KeyWithoutAcknowledgements,
}
