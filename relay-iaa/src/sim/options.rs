//! A simulation's settings.

use crate::config::{Config, ConfigError};
use crate::layout::LayoutError;

/// What is simulated. The currents and the battery are the paper's prototype's.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Options {
    /// Every node's settings.
    pub config: Config,
    /// The share of beacons that each receiver misses, on top of what its link loses.
    pub beacon_loss: f64,
    /// A coupling's battery. Bases and responders never run flat.
    pub battery_mah: f64,
    /// The draw of an active coupling, which is taken to be sending all the time.
    pub sending_ma: f64,
    /// The draw of a hibernating coupling while it listens.
    pub idle_ma: f64,
    /// Its draw with the radio off. The paper gives none.
    pub hibernation_ma: f64,
    /// With 0 beacons are lost one by one. Otherwise `beacon_loss` is the share of the time for which
    /// a link is blocked both ways, this long at a time on average.
    #[cfg_attr(feature = "serde", serde(default))]
    pub burst_s: f64,
    /// The deviation of each link's lasting difference from its mean signal.
    #[cfg_attr(feature = "serde", serde(default))]
    pub shadowing_db: f64,
    /// The Rician K factor by which each frame fades, or `None` for no fading.
    #[cfg_attr(feature = "serde", serde(default))]
    pub rician_k: Option<f64>,
    /// Of two frames in one millisecond from senders that do not hear each other, the second is lost.
    #[cfg_attr(feature = "serde", serde(default))]
    pub collisions: bool,
    /// Responders stand for up to 2 minutes, then walk at this speed to within 40 m of their first
    /// place. It needs [`Simulation::on_layout`](super::Simulation::on_layout).
    #[cfg_attr(feature = "serde", serde(default))]
    pub walking_m_per_s: f64,
    /// The deviation of the shadowing that all of a walking responder's links share, as behind walls.
    #[cfg_attr(feature = "serde", serde(default))]
    pub indoor_shadowing_db: f64,
}

impl Options {
    /// Shadowing of 4 dB, Rician fading with K = 4, collisions, and each link blocked for a tenth of
    /// the time, 2 s at a time.
    pub fn fading() -> Self {
        Self {
            beacon_loss: 0.1,
            burst_s: 2.0,
            shadowing_db: 4.0,
            rician_k: Some(4.0),
            collisions: true,
            ..Self::default()
        }
    }

    /// The same, with responders who walk at 1 m/s among walls that shadow by 6 dB.
    pub fn walking() -> Self {
        Self { walking_m_per_s: 1.0, indoor_shadowing_db: 6.0, ..Self::fading() }
    }

    pub(super) fn validate(&self) -> Result<(), SimError> {
        let currents = [self.sending_ma, self.idle_ma, self.hibernation_ma];
        let is_within = |value: f64, most: f64| (0.0..=most).contains(&value);
        let is_channel = is_within(self.shadowing_db, 20.0)
            && is_within(self.indoor_shadowing_db, 20.0)
            && is_within(self.burst_s, 3600.0)
            && is_within(self.rician_k.unwrap_or(0.0), 1000.0)
            && is_within(self.walking_m_per_s, 10.0);
        if !is_within(self.beacon_loss, 1.0) {
            Err(SimError::Loss)
        } else if !(self.battery_mah > 0.0 && currents.iter().all(|&ma| ma >= 0.0)) {
            Err(SimError::Power)
        } else if !is_channel {
            Err(SimError::Channel)
        } else {
            Ok(())
        }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            config: Config::default(),
            beacon_loss: 0.2,
            battery_mah: 2000.0,
            sending_ma: 400.0,
            idle_ma: 380.0,
            hibernation_ma: 20.0,
            burst_s: 0.0,
            shadowing_db: 0.0,
            rician_k: None,
            collisions: false,
            walking_m_per_s: 0.0,
            indoor_shadowing_db: 0.0,
        }
    }
}

/// Why a simulation was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SimError {
    /// The nodes' settings are invalid.
    #[error(transparent)]
    Config(#[from] ConfigError),
    /// The loss is not a share.
    #[error("the beacon loss must be from 0 to 1")]
    Loss,
    /// The battery or a current is impossible.
    #[error("the battery must hold more than 0 mAh, and no current may be negative")]
    Power,
    /// There are more nodes than ids.
    #[error("a simulation has at most 65,536 nodes")]
    TooLarge,
    /// A new network lacks nodes of the old one, or gives them other roles.
    #[error("the new network must begin with the same nodes")]
    OtherNodes,
    /// A figure of the channel or of the walk is impossible.
    #[error(
        "shadowing must be from 0 to 20 dB, a burst up to an hour, K up to 1,000 and a walk up to 10 m/s"
    )]
    Channel,
    /// Responders are to walk, but there are only links.
    #[error("responders can walk only where there are positions")]
    NoPositions,
    /// The layout's links could not be worked out.
    #[error(transparent)]
    Layout(#[from] LayoutError),
}
