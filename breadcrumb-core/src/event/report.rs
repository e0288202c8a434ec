//! What a base station knows of each wearer and crumb.

/// The most neighbours that a crumb names in a report.
pub(crate) const MAX_REPORTED: usize = 4;

/// What raised a mayday.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum MaydayCause {
    /// The responder pressed the button.
    Button,
    /// The application found the responder down or still.
    ManDown,
}

/// A call for help.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Mayday {
    /// What raised it.
    pub cause: MaydayCause,
    /// Tells it from the wearer's other maydays, at every base station.
    pub id: u32,
    /// Whether the commander has answered it at this base station.
    pub is_acknowledged: bool,
}

/// A wearer as one base station last heard it. Unless `is_up`, the rest may be out of date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct WearerStatus {
    /// Its address.
    pub wearer: u16,
    /// Whether it was heard in the last 2.7 s.
    pub is_up: bool,
    /// Whether it says that no receipt reaches it, so that an order may not either.
    pub is_one_way: bool,
    /// How many crumbs it can still drop.
    pub crumbs: Option<u8>,
    /// The crumb or base station that it hears best.
    pub near: Option<u16>,
    /// Whether its dispenser drops by itself.
    pub is_armed: bool,
    /// Whether the device holds an order to evacuate.
    pub is_evacuating: bool,
    /// Whether the person has acknowledged this base station's latest evacuation or all-clear.
    pub has_acknowledged: bool,
    /// Whether the device holds this base station's latest evacuation or all-clear.
    pub is_up_to_date: bool,
    /// Its mayday, until the device has the commander's answer.
    pub mayday: Option<Mayday>,
}

/// Where a crumb is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum CrumbState {
    /// In a dispenser, and silent.
    Stowed,
    /// On the floor, and part of the chain.
    Live,
    /// Picked up again. It tells the base station so, and falls silent.
    Recovered,
}

/// A crumb's word on itself.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct CrumbReport {
    /// Its address.
    pub crumb: u16,
    /// Live, or just recovered.
    pub state: CrumbState,
    /// What [`Crumb::set_battery_percent`](crate::Crumb::set_battery_percent) was last given.
    pub battery_percent: Option<u8>,
    /// The neighbour that it forwards to.
    pub parent: Option<u16>,
    /// Whether it has a usable way out besides its parent, or needs none beside a base station.
    pub has_spare: bool,
    /// A neighbour that was heard well and has fallen silent.
    pub lost: Option<u16>,
    /// The next report is due within this time. A report can be lost, so wait for two.
    pub next_in_s: u8,
    pub(crate) neighbours: heapless::Vec<(u16, i8), MAX_REPORTED, u8>,
}

impl CrumbReport {
    /// Up to four crumbs or base stations with their levels in dBm: its parent, then the strongest.
    pub fn neighbours(&self) -> &[(u16, i8)] {
        &self.neighbours
    }
}
