//! What a base station learns of wearers and crumbs.

use breadcrumb_core::{CrumbReport, CrumbState, MaydayCause, Vitals, WearerStatus};

use crate::arguments::code;

/// The most bytes in one reading of vital signs. Their meaning is the application's.
pub const RN_MAX_VITALS_LEN: usize = 16;
const _: () = assert!(RN_MAX_VITALS_LEN == breadcrumb_core::MAX_VITALS_LEN);
/// The most neighbours in an `RnCrumbReport`.
pub const RN_MAX_REPORTED_NEIGHBOURS: usize = 4;

/// What raised a mayday.
#[repr(u8)]
pub enum RnMaydayCause {
    /// The responder pressed the button.
    Button,
    /// The application found the responder down or still.
    ManDown,
}
pub(crate) const MAYDAY_CAUSES: &[MaydayCause] = &[MaydayCause::Button, MaydayCause::ManDown];

/// Where a crumb is.
#[repr(u8)]
pub enum RnCrumbState {
    /// In a dispenser, and silent.
    Stowed,
    /// On the floor, and part of the chain.
    Live,
    /// Picked up again. It tells the base station so, and falls silent.
    Recovered,
}
pub(crate) const CRUMB_STATES: &[CrumbState] =
    &[CrumbState::Stowed, CrumbState::Live, CrumbState::Recovered];

/// One reading. Two base stations may both report it: `wearer`, `session` and `sequence` name it.
#[repr(C)]
#[derive(Default)]
pub struct RnVitals {
    /// Whose reading it is.
    pub wearer: u16,
    /// Changes when the wearer restarts.
    pub session: u16,
    /// What `rn_wearer_send_vitals` gave for it.
    pub sequence: u16,
    /// How many radio hops it took.
    pub hops: u8,
    /// How many of `bytes` are the reading.
    pub len: u8,
    /// How long ago it was taken.
    pub age_ms: u32,
    /// The reading itself.
    pub bytes: [u8; RN_MAX_VITALS_LEN],
}

impl From<Vitals> for RnVitals {
    fn from(vitals: Vitals) -> Self {
        let Vitals { wearer, session, sequence, hops, age_ms, .. } = vitals;
        let bytes = core::array::from_fn(|at| vitals.bytes().get(at).copied().unwrap_or(0));
        Self { wearer, session, sequence, hops, len: vitals.bytes().len() as u8, age_ms, bytes }
    }
}

/// A call for help.
#[repr(C)]
#[derive(Default)]
pub struct RnMayday {
    /// Tells it from the wearer's other maydays, at every base station.
    pub id: u32,
    /// An `RnMaydayCause`.
    pub cause: u8,
    /// Whether the commander has answered it at this base station.
    pub is_acknowledged: bool,
}

/// A wearer as one base station last heard it. Unless `is_up`, the rest may be out of date.
#[repr(C)]
#[derive(Default)]
pub struct RnWearerStatus {
    /// Its address.
    pub wearer: u16,
    /// Whether it was heard lately.
    pub is_up: bool,
    /// Whether it says that no receipt reaches it, so that an order may not either.
    pub is_one_way: bool,
    /// Whether `crumbs` is known.
    pub has_crumbs: bool,
    /// How many crumbs it can still drop.
    pub crumbs: u8,
    /// Whether `nearest` is known.
    pub has_nearest: bool,
    /// The crumb or base station that it hears best. Rust's `near` is a keyword of some compilers.
    pub nearest: u16,
    /// Whether its dispenser drops by itself.
    pub is_armed: bool,
    /// Whether the device holds an order to evacuate.
    pub is_evacuating: bool,
    /// Whether the person has acknowledged this base station's latest evacuation or all-clear.
    pub has_acknowledged: bool,
    /// Whether the device holds this base station's latest evacuation or all-clear.
    pub is_up_to_date: bool,
    /// Whether it has a mayday whose answer has yet to reach the device.
    pub has_mayday: bool,
    /// That mayday.
    pub mayday: RnMayday,
}

impl From<WearerStatus> for RnWearerStatus {
    fn from(status: WearerStatus) -> Self {
        let mayday = status.mayday.map(|mayday| RnMayday {
            id: mayday.id,
            cause: code(MAYDAY_CAUSES, mayday.cause),
            is_acknowledged: mayday.is_acknowledged,
        });
        Self {
            wearer: status.wearer,
            is_up: status.is_up,
            is_one_way: status.is_one_way,
            has_crumbs: status.crumbs.is_some(),
            crumbs: status.crumbs.unwrap_or(0),
            has_nearest: status.near.is_some(),
            nearest: status.near.unwrap_or(0),
            is_armed: status.is_armed,
            is_evacuating: status.is_evacuating,
            has_acknowledged: status.has_acknowledged,
            is_up_to_date: status.is_up_to_date,
            has_mayday: mayday.is_some(),
            mayday: mayday.unwrap_or_default(),
        }
    }
}

/// A crumb or base station that a crumb hears.
#[repr(C)]
#[derive(Default)]
pub struct RnNeighbour {
    /// Its address.
    pub node: u16,
    /// How well it is heard.
    pub rssi_dbm: i8,
}

/// A crumb's word on itself.
#[repr(C)]
#[derive(Default)]
pub struct RnCrumbReport {
    /// Its address.
    pub crumb: u16,
    /// An `RnCrumbState`: live, or just recovered.
    pub state: u8,
    /// Whether `battery_percent` is known.
    pub has_battery_percent: bool,
    /// What `rn_crumb_set_battery_percent` was last given.
    pub battery_percent: u8,
    /// Whether it has a `parent`.
    pub has_parent: bool,
    /// The neighbour that it forwards to.
    pub parent: u16,
    /// Whether it has a usable way out besides its parent, or needs none beside a base station.
    pub has_spare: bool,
    /// Whether a neighbour is `lost`.
    pub has_lost: bool,
    /// A neighbour that was heard well and has fallen silent.
    pub lost: u16,
    /// The next report is due within this time. A report can be lost, so wait for two.
    pub next_in_s: u8,
    /// How many of `neighbours` are filled in.
    pub neighbour_count: u8,
    /// Its parent, then the strongest.
    pub neighbours: [RnNeighbour; RN_MAX_REPORTED_NEIGHBOURS],
}

impl From<CrumbReport> for RnCrumbReport {
    fn from(report: CrumbReport) -> Self {
        let neighbour = |at: usize| {
            let (node, rssi_dbm) = report.neighbours().get(at).copied().unwrap_or_default();
            RnNeighbour { node, rssi_dbm }
        };
        Self {
            crumb: report.crumb,
            state: code(CRUMB_STATES, report.state),
            has_battery_percent: report.battery_percent.is_some(),
            battery_percent: report.battery_percent.unwrap_or(0),
            has_parent: report.parent.is_some(),
            parent: report.parent.unwrap_or(0),
            has_spare: report.has_spare,
            has_lost: report.lost.is_some(),
            lost: report.lost.unwrap_or(0),
            next_in_s: report.next_in_s,
            neighbour_count: report.neighbours().len().min(RN_MAX_REPORTED_NEIGHBOURS) as u8,
            neighbours: core::array::from_fn(neighbour),
        }
    }
}
