use crate::utility::Utility;

/// How a team chooses who drops. Every member must use the same one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "lowercase")
)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Algorithm {
    /// The requester asks whoever is near and picks the highest [`Utility`].
    #[default]
    Uf,
    /// The group's leader picks whoever holds the most crumbs.
    Greedy,
    /// As `Greedy`, but that member walks on until its own link is weak too.
    Delay,
}

/// Which links count towards a candidate's benefit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "lowercase")
)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Benefit {
    /// Equation 7: its link to the requester.
    #[default]
    Requester,
    /// Equation 6: the mean of its links to the whole group, learnt from the others' offers.
    Group,
}

/// Why settings were refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ConfigError {
    /// The utility's range of signal strengths is empty.
    #[error("the utility's rssi_min_dbm must be below its rssi_max_dbm")]
    RssiRange,
    /// The reply timer leaves no time to answer.
    #[error("reply_wait_ms must be at least 40")]
    ReplyWait,
}

/// A [`Coordinator`](crate::Coordinator)'s settings. The default is the recommended one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Config {
    /// How the team chooses.
    pub algorithm: Algorithm,
    /// UF's benefit function.
    pub benefit: Benefit,
    /// UF's weights.
    pub utility: Utility,
    /// How long a requester waits for offers.
    pub reply_wait_ms: u16,
    /// A responder heard more weakly than this is in another group.
    pub group_rssi_dbm: i8,
    /// The longest time from [`Event::DropCrumb`](crate::Event::DropCrumb) to its result.
    pub drop_wait_ms: u16,
    /// How long after a drop new requests wait, so that everyone hears the crumb first.
    pub settle_ms: u16,
    /// How long Delay Dropping carries a crumb before dropping it regardless.
    pub max_delay_ms: u16,
}

impl Config {
    /// The paper's UF, with its 1 s timer.
    pub fn published() -> Self {
        Self { reply_wait_ms: 1000, ..Self::default() }
    }

    pub(crate) fn validate(&self) -> Result<(), ConfigError> {
        if self.utility.rssi_min_dbm >= self.utility.rssi_max_dbm {
            return Err(ConfigError::RssiRange);
        }
        if self.reply_wait_ms < 40 { Err(ConfigError::ReplyWait) } else { Ok(()) }
    }
}

/// UF with a 150 ms timer: in the paper's second, a responder walks 1.4 m further from the chain.
impl Default for Config {
    fn default() -> Self {
        Self {
            algorithm: Algorithm::Uf,
            benefit: Benefit::Requester,
            utility: Utility::default(),
            reply_wait_ms: 150,
            group_rssi_dbm: -75,
            drop_wait_ms: 3000,
            settle_ms: 600,
            max_delay_ms: 5000,
        }
    }
}
