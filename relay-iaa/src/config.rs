use crate::rate::SENSITIVITY_DBM;

/// An election lasts this many listening windows.
const ELECTION_WINDOWS: u32 = 5;
/// A period has room for this many beacons, and a parent waits twice as many for a silent child.
const PATIENT_BEACONS: u32 = 12;

/// Why settings were refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ConfigError {
    /// The window is too short to carry a call across a few hops.
    #[error("listen_window_ms must be at least 200")]
    Window,
    /// An election does not fit in a period, or the period is over an hour.
    #[error("listen_period_ms must be from 6 listening windows to an hour")]
    Period,
    /// Beacons are too frequent, or too rare to keep a link alive.
    #[error("beacon_interval_ms must be from 100 to a twelfth of listen_period_ms")]
    BeaconInterval,
    /// A standby's windows are too short to hear a call, or leave it no rest.
    #[error("standby_window_ms must be from 10 to half of standby_period_ms, unless that is 0")]
    Standby,
}

/// A [`Node`](crate::Node)'s settings. All nodes of a network must have the same times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Config {
    /// A link is used only if both ends hear each other this well. Where signals fade, a
    /// new link needs a margin above it, which the node works out from the fading that it sees.
    pub min_rssi_dbm: i8,
    /// A responder whose link is fading asks for one that is this much above `min_rssi_dbm`.
    pub follow_margin_db: u8,
    /// How often a hibernating coupling listens.
    pub listen_period_ms: u32,
    /// How long it listens. An election takes five times as long.
    pub listen_window_ms: u16,
    /// How often bases, responders and active couplings send a beacon.
    pub beacon_interval_ms: u16,
    /// How long a relieved coupling keeps routing, so that the routing daemons can find the new way.
    pub handover_ms: u16,
    /// The relays are chosen afresh by battery level once in this many periods; 0 is never.
    pub rotation_periods: u16,
    /// An active coupling asks to be relieved when its battery falls below this.
    pub reserve_percent: u8,
    /// How often a hibernating coupling near the route listens for a call to stand in; 0 is never.
    #[cfg_attr(feature = "serde", serde(default))]
    pub standby_period_ms: u16,
    /// How long it listens. The radio must wake, and clocks must agree, well within this.
    #[cfg_attr(feature = "serde", serde(default))]
    pub standby_window_ms: u16,
}

impl Config {
    /// What the paper sketches: −86 dBm, listening every 30 s, and waking only after a failure.
    pub fn published() -> Self {
        Self {
            follow_margin_db: 0,
            rotation_periods: 0,
            reserve_percent: 0,
            standby_period_ms: 0,
            ..Self::default()
        }
    }

    pub(crate) fn validate(&self) -> Result<(), ConfigError> {
        let shortest_period_ms = self.election_ms() + u32::from(self.listen_window_ms);
        if self.listen_window_ms < 200 {
            Err(ConfigError::Window)
        } else if !(shortest_period_ms..=3_600_000).contains(&self.listen_period_ms) {
            Err(ConfigError::Period)
        } else if self.beacon_interval_ms < 100 || self.patience_ms() > self.listen_period_ms {
            Err(ConfigError::BeaconInterval)
        } else if self.standby_period_ms != 0
            && !(10..=self.standby_period_ms / 2).contains(&self.standby_window_ms)
        {
            Err(ConfigError::Standby)
        } else {
            Ok(())
        }
    }

    pub(crate) fn election_ms(&self) -> u32 {
        ELECTION_WINDOWS * u32::from(self.listen_window_ms)
    }

    pub(crate) fn patience_ms(&self) -> u32 {
        PATIENT_BEACONS * u32::from(self.beacon_interval_ms)
    }

    /// So many tenths of the beacon interval.
    pub(crate) fn tenths_ms(&self, tenths: u32) -> u32 {
        tenths * u32::from(self.beacon_interval_ms) / 10
    }
}

impl Default for Config {
    fn default() -> Self {
        Self {
            min_rssi_dbm: SENSITIVITY_DBM,
            follow_margin_db: 12,
            listen_period_ms: 30_000,
            listen_window_ms: 1000,
            beacon_interval_ms: 1000,
            handover_ms: 15_000,
            rotation_periods: 20,
            reserve_percent: 4,
            standby_period_ms: 1000,
            standby_window_ms: 20,
        }
    }
}
