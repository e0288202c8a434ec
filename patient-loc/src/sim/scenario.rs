//! What to simulate.

use nalgebra::Point2;

use crate::error::ConfigError;
use crate::geometry::Area;

/// How nodes move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Mobility {
    /// Each heads for a random point at a random speed, then picks another.
    Waypoint,
    /// Doctors carry patients through the four zones of a mass-casualty site.
    MassCasualty,
}

/// A square site and its nodes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Scenario {
    /// How nodes move.
    pub mobility: Mobility,
    /// The side of the site.
    pub side_m: f32,
    /// Patients' tags, the paper's blind nodes.
    pub tags: usize,
    /// Anchors on stands.
    pub static_anchors: usize,
    /// Doctors with GPS.
    pub mobile_anchors: usize,
    /// Every node within this distance is heard, and no other.
    pub radio_range_m: f32,
    /// A tag ranges to at most this many nodes: anchors first, then the nearest.
    pub max_neighbours: usize,
    /// The top speed of every node.
    pub max_speed_m_s: f32,
    /// The error of a static anchor's position along each axis (1σ), drawn once.
    pub static_sigma_m: f32,
    /// The same for a mobile anchor, drawn every step.
    pub mobile_sigma_m: f32,
    /// The samples of IMPL and MSL: 5, 10, 20, 30, 50, 100 or 200.
    pub samples: usize,
    /// The margin in the prediction of IMPL and MSL.
    pub margin_m: f32,
    /// The length of a [`run`](super::run).
    pub steps: u32,
}

impl Scenario {
    /// The paper's random waypoint setting.
    pub fn waypoint() -> Self {
        Self {
            mobility: Mobility::Waypoint,
            side_m: 400.0,
            tags: 70,
            static_anchors: 10,
            mobile_anchors: 20,
            radio_range_m: 200.0,
            max_neighbours: usize::MAX,
            max_speed_m_s: 3.0,
            static_sigma_m: 2.0 / 3.0,
            mobile_sigma_m: 10.0 / 3.0,
            samples: 50,
            margin_m: crate::published::Config::published().margin_m,
            steps: 300,
        }
    }

    /// The same with nobody moving.
    pub fn stationary() -> Self {
        Self { max_speed_m_s: 0.0, ..Self::waypoint() }
    }

    /// The paper's disaster management setting.
    pub fn mass_casualty() -> Self {
        Self {
            mobility: Mobility::MassCasualty,
            side_m: 500.0,
            tags: 50,
            static_anchors: 15,
            mobile_anchors: 35,
            steps: 2000,
            ..Self::waypoint()
        }
    }

    /// The same density of tags and anchors on a site that holds `tags`.
    pub fn scaled_to(self, tags: usize) -> Self {
        let factor = tags as f32 / self.tags.max(1) as f32;
        let scale = |count: usize| (count as f32 * factor).round() as usize;
        Self {
            side_m: self.side_m * factor.sqrt(),
            tags,
            static_anchors: scale(self.static_anchors),
            mobile_anchors: scale(self.mobile_anchors),
            ..self
        }
    }

    pub(super) fn site(&self) -> Area {
        Area { min_m: Point2::origin(), max_m: Point2::new(self.side_m, self.side_m) }
    }

    pub(super) fn validate(&self) -> Result<(), ConfigError> {
        ConfigError::unless_positive(self.side_m, "side_m")?;
        ConfigError::unless_positive(self.radio_range_m, "radio_range_m")?;
        ConfigError::if_negative(self.max_speed_m_s, "max_speed_m_s")?;
        ConfigError::if_negative(self.static_sigma_m, "static_sigma_m")?;
        ConfigError::if_negative(self.mobile_sigma_m, "mobile_sigma_m")?;
        let nodes =
            self.tags.saturating_add(self.static_anchors).saturating_add(self.mobile_anchors);
        ConfigError::unless(self.tags > 0, "tags", "at least 1")?;
        ConfigError::unless(nodes <= 65_535, "the number of nodes", "at most 65,535")
    }
}
