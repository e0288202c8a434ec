//! What a node says of itself in the neighbour exchange.

use nalgebra::Point3;

use super::error::DecodeError;
use super::frame::Body;
use super::wire::Reader;
use crate::geometry::{Estimate, SIGMAS_95};
use crate::published::Neighbour;
use crate::real::Elementary;
use crate::tracker::Anchor;

/// What a node tells its neighbours about itself.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Beacon {
    /// Where it is, and how sure.
    pub estimate: Estimate,
    /// Its height.
    pub height_m: f32,
    /// The paper's closeness, which is 0 for an anchor alone.
    pub closeness: f32,
}

impl Beacon {
    /// A static anchor or a doctor with GPS.
    pub fn anchor(estimate: Estimate, height_m: f32) -> Self {
        Self { estimate, height_m, closeness: 0.0 }
    }

    /// A tag. `closeness` is its published filter's; with a `Tracker`, pass the radius.
    pub fn tag(estimate: Estimate, height_m: f32, closeness: f32) -> Self {
        let closeness = if closeness <= 0.0 { f32::MIN_POSITIVE } else { closeness };
        Self { estimate, height_m, closeness }
    }

    /// The sender, for a [`Tracker`](crate::Tracker).
    pub fn to_anchor(&self, id: u16) -> Anchor {
        let Estimate { position_m, radius_m } = self.estimate;
        Anchor {
            id,
            position_m: Point3::new(position_m.x, position_m.y, self.height_m),
            sigma_m: radius_m / SIGMAS_95 as f32,
            is_tag: self.is_tag(),
        }
    }

    /// The sender, for a published filter.
    pub fn to_neighbour(&self, range_m: f32) -> Neighbour {
        Neighbour { position_m: self.estimate.position_m, closeness: self.closeness, range_m }
    }

    pub(super) fn is_tag(&self) -> bool {
        self.closeness > 0.0
    }

    pub(super) fn write(&self, body: &mut Body) {
        body.estimate(&self.estimate);
        body.put(&self.height_m.to_le_bytes());
        body.put(&self.closeness.to_le_bytes());
    }

    pub(super) fn read(reader: &mut Reader) -> Result<Self, DecodeError> {
        let beacon = Self {
            estimate: reader.estimate()?,
            height_m: reader.f32()?,
            closeness: reader.f32()?,
        };
        beacon.is_valid().then_some(beacon).ok_or(DecodeError::Malformed)
    }

    pub(super) fn is_valid(&self) -> bool {
        self.estimate.is_valid() && self.height_m.is_modest() && self.closeness >= 0.0
    }
}
