//! A network's settings.

use core::mem::MaybeUninit;

use breadcrumb_core::coord_uf::{self, Algorithm, Benefit};
use breadcrumb_core::{Config, ConfigError, DropConfig};
use linkest::EstimatorKind;

use crate::arguments::{answer, code, variant};
use crate::sizes::{RnHeightSolver, RnPowerConfig};
use crate::status::{Outcome, RnStatus};
use crate::storage::{get, Storage};

/// Names an estimator in a setting.
#[repr(u8)]
pub enum RnEstimatorKind {
    /// The recommended one.
    Trend,
    /// The mean of 20 readings.
    Mean,
    /// The paper's EXP.
    Ewma,
    /// The paper's RANGE of 20 readings.
    Range,
    /// The median of 20 readings.
    Median,
}
const ESTIMATORS: &[EstimatorKind] = {
    use EstimatorKind::{Ewma, Mean, Median, Range, Trend};
    &[Trend, Mean, Ewma, Range, Median]
};

/// How a team chooses who drops.
#[repr(u8)]
pub enum RnAlgorithm {
    /// The requester asks whoever is near and picks the highest utility.
    Uf,
    /// The group's leader picks whoever holds the most crumbs.
    Greedy,
    /// As greedy, but that member walks on until its own link is weak too.
    Delay,
}
const ALGORITHMS: &[Algorithm] = &[Algorithm::Uf, Algorithm::Greedy, Algorithm::Delay];

/// What UF counts as a responder's benefit.
#[repr(u8)]
pub enum RnBenefit {
    /// Its link to the requester.
    Requester,
    /// The mean of its links to the whole group.
    Group,
}
const BENEFITS: &[Benefit] = &[Benefit::Requester, Benefit::Group];

/// When a wearer needs a crumb.
#[repr(C)]
pub struct RnDropConfig {
    /// The threshold for a good link, and how it allows for the drop from belt to floor.
    pub height: RnHeightSolver,
    /// A crumb is needed when no more than this many links are good.
    pub redundancy: u8,
    /// An `RnEstimatorKind`.
    pub estimator: u8,
    /// How far above the threshold the best link must be.
    pub best_link_margin_db: u8,
    /// How far the threshold falls while the wearer stands still.
    pub still_margin_db: u8,
    /// How far the threshold falls while a teammate is close.
    pub team_margin_db: u8,
    /// How many dB of benefit a responder loses for each dB by which its spot is poor for a crumb.
    pub spot_weight: u8,
    /// Whether a good link to a base station is enough by itself.
    pub trust_base: bool,
}

/// The weights of UF's utility.
#[repr(C)]
pub struct RnUtility {
    /// The benefit of a perfect link.
    pub max_benefit: u8,
    /// A link this weak has no benefit.
    pub rssi_min_dbm: i8,
    /// A link this strong has the full benefit.
    pub rssi_max_dbm: i8,
    /// The stock below which the cost soars.
    pub low_stock: u8,
}

/// Who in a team drops a crumb.
#[repr(C)]
pub struct RnCoordinationConfig {
    /// An `RnAlgorithm`.
    pub algorithm: u8,
    /// An `RnBenefit`.
    pub benefit: u8,
    /// UF's weights.
    pub utility: RnUtility,
    /// A responder heard more weakly than this is in another group.
    pub group_rssi_dbm: i8,
    /// How long a requester waits for offers.
    pub reply_wait_ms: u16,
    /// The longest time that a drop takes.
    pub drop_wait_ms: u16,
    /// How long after a drop new requests wait.
    pub settle_ms: u16,
    /// How long Delay Dropping carries a crumb before dropping it regardless.
    pub max_delay_ms: u16,
}

/// A breadcrumb network's settings; give every node the same. Start from `rn_config_default`.
#[repr(C)]
pub struct RnConfig {
    /// The IEEE 802.15.4 network id.
    pub pan_id: u16,
    /// How often a wearer measures each link.
    pub probe_interval_ms: u16,
    /// Whether crumbs answer probes with broadcasts that every wearer uses.
    pub shared_probes: bool,
    /// Whether vitals are kept and sent again until the base station confirms them.
    pub confirmed_delivery: bool,
    /// How long after a frame's end its acknowledgement may come.
    pub ack_wait_ms: u8,
    /// The longest frame to send, from 68 to `RN_MAX_FRAME_LEN` bytes.
    pub max_frame_len: u8,
    /// The stock at which `RN_EVENT_KIND_DISPENSER_LOW` is raised.
    pub low_stock: u8,
    /// Who in a team drops a crumb.
    pub coordination: RnCoordinationConfig,
    /// When a wearer needs one.
    pub drop: RnDropConfig,
    /// The radio's power levels, and the band that crumbs keep their links in.
    pub power: RnPowerConfig,
}

impl RnDropConfig {
    pub(crate) fn read(&self) -> Outcome<DropConfig> {
        let mut config = DropConfig::default();
        config.height = *get(Some(&self.height))?;
        config.redundancy = self.redundancy;
        config.estimator = variant(ESTIMATORS, self.estimator)?;
        config.best_link_margin_db = self.best_link_margin_db;
        config.still_margin_db = self.still_margin_db;
        config.team_margin_db = self.team_margin_db;
        config.spot_weight = self.spot_weight;
        config.trust_base = self.trust_base;
        Ok(config)
    }
}

impl RnCoordinationConfig {
    fn read(&self) -> Outcome<coord_uf::Config> {
        let mut config = coord_uf::Config::default();
        config.algorithm = variant(ALGORITHMS, self.algorithm)?;
        config.benefit = variant(BENEFITS, self.benefit)?;
        config.utility.max_benefit = self.utility.max_benefit;
        config.utility.rssi_min_dbm = self.utility.rssi_min_dbm;
        config.utility.rssi_max_dbm = self.utility.rssi_max_dbm;
        config.utility.low_stock = self.utility.low_stock;
        config.group_rssi_dbm = self.group_rssi_dbm;
        config.reply_wait_ms = self.reply_wait_ms;
        config.drop_wait_ms = self.drop_wait_ms;
        config.settle_ms = self.settle_ms;
        config.max_delay_ms = self.max_delay_ms;
        Ok(config)
    }
}

impl RnConfig {
    pub(crate) fn read(&self) -> Outcome<Config> {
        let mut config = Config::default();
        config.pan_id = self.pan_id;
        config.probe_interval_ms = self.probe_interval_ms;
        config.shared_probes = self.shared_probes;
        config.confirmed_delivery = self.confirmed_delivery;
        config.ack_wait_ms = self.ack_wait_ms;
        config.max_frame_len = self.max_frame_len;
        config.low_stock = self.low_stock;
        config.coordination = self.coordination.read()?;
        config.drop = self.drop.read()?;
        config.power = *get(Some(&self.power))?;
        Ok(config)
    }
}

impl From<Config> for RnConfig {
    // Inlined so that each preset folds into constants.
    #[inline(always)]
    fn from(config: Config) -> Self {
        let (drop, team, utility) = (config.drop, config.coordination, config.coordination.utility);
        Self {
            pan_id: config.pan_id,
            probe_interval_ms: config.probe_interval_ms,
            shared_probes: config.shared_probes,
            confirmed_delivery: config.confirmed_delivery,
            ack_wait_ms: config.ack_wait_ms,
            max_frame_len: config.max_frame_len,
            low_stock: config.low_stock,
            coordination: RnCoordinationConfig {
                algorithm: code(ALGORITHMS, team.algorithm),
                benefit: code(BENEFITS, team.benefit),
                utility: RnUtility {
                    max_benefit: utility.max_benefit,
                    rssi_min_dbm: utility.rssi_min_dbm,
                    rssi_max_dbm: utility.rssi_max_dbm,
                    low_stock: utility.low_stock,
                },
                group_rssi_dbm: team.group_rssi_dbm,
                reply_wait_ms: team.reply_wait_ms,
                drop_wait_ms: team.drop_wait_ms,
                settle_ms: team.settle_ms,
                max_delay_ms: team.max_delay_ms,
            },
            drop: RnDropConfig {
                height: RnHeightSolver::new(drop.height),
                redundancy: drop.redundancy,
                estimator: code(ESTIMATORS, drop.estimator),
                best_link_margin_db: drop.best_link_margin_db,
                still_margin_db: drop.still_margin_db,
                team_margin_db: drop.team_margin_db,
                spot_weight: drop.spot_weight,
                trust_base: drop.trust_base,
            },
            power: RnPowerConfig::new(config.power),
        }
    }
}

impl From<ConfigError> for RnStatus {
    fn from(error: ConfigError) -> Self {
        match error {
            ConfigError::Address => Self::Address,
            ConfigError::ProbeInterval => Self::ProbeInterval,
            ConfigError::FrameLen => Self::FrameLen,
            ConfigError::Redundancy => Self::Redundancy,
            ConfigError::Coordination(coord_uf::ConfigError::RssiRange) => Self::RssiRange,
            ConfigError::Coordination(coord_uf::ConfigError::ReplyWait) => Self::ReplyWait,
            ConfigError::Channel | ConfigError::Dispenser | ConfigError::Coordination(_) | _ => {
                Self::Invalid
            }
        }
    }
}

/// The recommended settings.
#[no_mangle]
pub extern "C" fn rn_config_default(config: Option<&mut MaybeUninit<RnConfig>>) -> RnStatus {
    answer(config, || Ok(Config::default().into()))
}

/// The paper's multi-user settings: UF, EXP, -81.8 dBm and a fixed offset of 10 dB.
#[no_mangle]
pub extern "C" fn rn_config_published(config: Option<&mut MaybeUninit<RnConfig>>) -> RnStatus {
    answer(config, || Ok(Config::published().into()))
}

/// The paper's single-user settings, with the adaptive height solver.
#[no_mangle]
pub extern "C" fn rn_config_published_adaptive(
    config: Option<&mut MaybeUninit<RnConfig>>,
) -> RnStatus {
    answer(config, || Ok(Config::published_adaptive().into()))
}

/// The NIST baseline as the paper ran it.
#[no_mangle]
pub extern "C" fn rn_config_nist(config: Option<&mut MaybeUninit<RnConfig>>) -> RnStatus {
    answer(config, || Ok(Config::nist().into()))
}
