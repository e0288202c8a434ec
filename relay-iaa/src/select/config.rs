use alloc::vec::Vec;

use crate::network::{Link, Network, WEAKEST_DBM};
use crate::rate::{SENSITIVITY_DBM, required_rssi_dbm};

/// A link that is this many deviations short works in under one draw in 700, and is left out.
pub(super) const HOPELESS_DEVIATIONS: f64 = 3.0;

/// The chance that a link with this mean margin works.
pub(super) fn chance(margin_db: f64, shadowing_db: f64) -> f64 {
    if shadowing_db == 0.0 {
        return f64::from(margin_db >= 0.0);
    }
    0.5 * libm::erfc(-margin_db / (shadowing_db * core::f64::consts::SQRT_2))
}

/// How the couplings are chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "lowercase")
)]
#[non_exhaustive]
pub enum Algorithm {
    /// A local search for the fewest relays that connect everybody who can be connected.
    #[default]
    Recommended,
    /// The paper's Algorithm 1. It does not look at the responders, and often cuts one off.
    Published,
    /// The proven fewest relays, for up to 16 responders.
    Exact,
}

/// Why no selection was made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SelectError {
    /// The threshold is not a signal strength.
    #[error("the threshold must be from -150 to 0 dBm")]
    Threshold,
    /// The fade margin is negative or absurd.
    #[error("the fade margin must be from 0 to 127 dB")]
    FadeMargin,
    /// The radio has no such data rate.
    #[error("the data rate must be at most 54 Mbit/s")]
    Rate,
    /// The delivery ratio is not a share.
    #[error("the delivery ratio must be from 0 to 1")]
    Delivery,
    /// Two paths were asked of an algorithm that finds one.
    #[error("only the recommended algorithm finds two paths")]
    TwoPaths,
    /// [`Algorithm::Exact`] would take too long.
    #[error(
        "too large to solve exactly: the limit is 16 responders among 690 nodes, or 12 among 16,000"
    )]
    TooLarge,
    /// The probability or the shadowing is impossible.
    #[error("the reliability must be from 0.5 to 0.999, and the shadowing from 0 to 20 dB")]
    Reliability,
    /// The network is too large to draw its shadowing many times over.
    #[error("under shadowing the limit is 20,000 nodes and 1,000 responders")]
    TooLargeToDraw,
    /// The shared part of the shadowing is not a share.
    #[error("the shared part of the shadowing must be from 0 to 1")]
    Shared,
}

/// How surely each responder must be connected, when every link differs from its mean signal by a
/// lasting, normal amount. A part of that belongs to its two ends, as when a coupling lies in a ditch.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Reliability {
    probability: f64,
    shadowing_db: f64,
    #[cfg_attr(feature = "serde", serde(default = "usual_shared"))]
    shared: f64,
}

/// On one real testbed it was 58%.
fn usual_shared() -> f64 {
    0.5
}

impl Reliability {
    /// A probability from 0.5 to 0.999, under shadowing with a deviation of up to 20 dB,
    /// half of whose variance is shared.
    pub fn new(probability: f64, shadowing_db: f64) -> Result<Self, SelectError> {
        let is_sane = (0.5..=0.999).contains(&probability) && (0.0..=20.0).contains(&shadowing_db);
        let target = Self { probability, shadowing_db, shared: usual_shared() };
        if is_sane { Ok(target) } else { Err(SelectError::Reliability) }
    }

    /// The same with another shared part, from 0 to 1. With 0, links are independent.
    pub fn with_shared(self, shared: f64) -> Result<Self, SelectError> {
        let is_sane = (0.0..=1.0).contains(&shared);
        if is_sane { Ok(Self { shared, ..self }) } else { Err(SelectError::Shared) }
    }

    /// The part of the shadowing's variance that belongs to a link's two ends together.
    pub fn shared(&self) -> f64 {
        self.shared
    }

    /// The probability that each responder should have.
    pub fn probability(&self) -> f64 {
        self.probability
    }

    /// The shadowing's deviation.
    pub fn shadowing_db(&self) -> f64 {
        self.shadowing_db
    }
}

impl Default for Reliability {
    /// 99% at 4 dB, half of it shared.
    fn default() -> Self {
        Self { probability: 0.99, shadowing_db: 4.0, shared: usual_shared() }
    }
}

/// What a selection must achieve. A link is used only if it passes every limit in both directions,
/// and was not measured to deliver nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Config {
    /// How to choose.
    pub algorithm: Algorithm,
    /// The weakest signal that the radio can use.
    pub min_rssi_dbm: f64,
    /// How far a link must be above `min_rssi_dbm`, and above what `min_rate_mbps` needs.
    pub fade_margin_db: f64,
    /// The slowest data rate, by [Table I](crate::rate).
    pub min_rate_mbps: Option<u8>,
    /// The lowest delivery ratio. A link whose ratio was not measured then fails.
    pub min_delivery: Option<f64>,
    /// Give each responder two ways to a base that share no relay and no link, where it can have them.
    pub two_paths: bool,
    /// Let responders relay for each other.
    pub responders_forward: bool,
    /// How long to search, against the default. With 0 the first answer stands.
    pub effort_percent: u32,
    /// What [`Algorithm::Recommended`] aims at, or `None` to take mean signals as certain. From
    /// positions, work the links out down to [`Config::floor_dbm`].
    #[cfg_attr(feature = "serde", serde(default))]
    pub reliability: Option<Reliability>,
}

impl Config {
    /// The paper's Algorithm 1 at −86 dBm.
    pub fn published() -> Self {
        Self { algorithm: Algorithm::Published, ..Self::default() }
    }

    /// The weakest mean signal that matters, for [`Radio::down_to_dbm`](crate::layout::Radio::down_to_dbm).
    pub fn floor_dbm(&self) -> f64 {
        self.min_rssi_dbm - HOPELESS_DEVIATIONS * self.shadowing_db()
    }

    /// The chance that a link with this mean signal works.
    pub fn chance(&self, rssi_dbm: f64) -> Result<f64, SelectError> {
        Ok(chance(rssi_dbm - self.weakest_dbm()?, self.shadowing_db()))
    }

    pub(crate) fn shadowing_db(&self) -> f64 {
        self.reliability.map_or(0.0, |reliability| reliability.shadowing_db)
    }

    /// Whether chance has a part in which links work.
    pub(super) fn is_uncertain(&self, network: &Network) -> bool {
        let is_lossy = |(_, link): &(usize, Link)| link.delivery.is_some_and(|share| share < 1.0);
        self.reliability.is_some_and(|target| {
            target.shadowing_db > 0.0 || network.links.iter().flatten().any(is_lossy)
        })
    }

    pub(crate) fn usable_links(&self, network: &Network) -> Result<Vec<Vec<u32>>, SelectError> {
        Ok(self.links_above(network, self.weakest_dbm()?))
    }

    pub(crate) fn weakest_dbm(&self) -> Result<f64, SelectError> {
        // It may have been deserialized.
        self.reliability
            .map(|target| {
                Reliability::new(target.probability, target.shadowing_db)?
                    .with_shared(target.shared)
            })
            .transpose()?;
        if !(WEAKEST_DBM..=0.0).contains(&self.min_rssi_dbm) {
            return Err(SelectError::Threshold);
        } else if !(0.0..=127.0).contains(&self.fade_margin_db) {
            return Err(SelectError::FadeMargin);
        } else if self.min_delivery.is_some_and(|share| !(0.0..=1.0).contains(&share)) {
            return Err(SelectError::Delivery);
        }
        let rate_dbm = match self.min_rate_mbps {
            Some(rate_mbps) => required_rssi_dbm(rate_mbps).ok_or(SelectError::Rate)?.into(),
            None => WEAKEST_DBM,
        };
        // The sum of two decimals may come out a hair above the decimal that it stands for.
        Ok(self.min_rssi_dbm.max(rate_dbm) + self.fade_margin_db - 1e-9)
    }

    pub(crate) fn links_above(&self, network: &Network, weakest_dbm: f64) -> Vec<Vec<u32>> {
        let min_delivery = self.min_delivery.unwrap_or(0.0);
        network.mutual_links(|link| {
            let delivers = link
                .delivery
                .map_or(min_delivery == 0.0, |share| share > 0.0 && share >= min_delivery);
            link.rssi_dbm >= weakest_dbm && delivers
        })
    }
}

impl Default for Config {
    fn default() -> Self {
        Self {
            algorithm: Algorithm::Recommended,
            min_rssi_dbm: SENSITIVITY_DBM.into(),
            fade_margin_db: 0.0,
            min_rate_mbps: None,
            min_delivery: None,
            two_paths: false,
            responders_forward: false,
            effort_percent: 100,
            reliability: None,
        }
    }
}
