//! Buildings and walks, as users describe them.

use std::prelude::rust_2024::*;
use std::{format, vec};

use serde::{Deserialize, Serialize};

use super::walk::Walk;
use crate::config::ConfigError;

const MAX_RESPONDERS: usize = 32;
const MAX_BASES: usize = 16;
pub(super) const MAX_NODES: usize = 1024;
const MAX_WALLS: usize = 10_000;
const MAX_WAYPOINTS: usize = 10_000;
const MAX_EXTENT_M: f64 = 100_000.0;
pub(super) const MAX_DURATION_S: f64 = 4.0 * 3600.0;

/// Why a simulation was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ScenarioError {
    /// A value is missing, impossible or past a limit. The text names it.
    #[error("{0}")]
    Invalid(String),
    /// The nodes' settings were refused.
    #[error(transparent)]
    Config(#[from] ConfigError),
}

pub(super) fn require(holds: bool, problem: impl FnOnce() -> String) -> Result<(), ScenarioError> {
    if holds { Ok(()) } else { Err(ScenarioError::Invalid(problem())) }
}

/// A point in a building.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Place {
    /// East and north, in metres.
    pub at: [f64; 2],
    /// The storey, from 0. It is fractional on stairs.
    #[serde(default)]
    pub floor: f64,
}

impl Place {
    /// A place from its fields.
    pub const fn new(at: [f64; 2], floor: f64) -> Self {
        Self { at, floor }
    }

    pub(super) fn distance_m(&self, other: &Self, floor_height_m: f64) -> f64 {
        let [x, y, z] = [
            self.at[0] - other.at[0],
            self.at[1] - other.at[1],
            (self.floor - other.floor) * floor_height_m,
        ];
        (x * x + y * y + z * z).sqrt()
    }

    pub(super) fn is_sane(&self) -> bool {
        self.at.iter().all(|metres| metres.abs() <= MAX_EXTENT_M) && self.floor.abs() <= 200.0
    }
}

/// A straight wall, one storey high.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Wall {
    /// One end, in metres.
    pub from: [f64; 2],
    /// The other end.
    pub to: [f64; 2],
    /// Its storey.
    #[serde(default)]
    pub floor: i16,
}

impl Wall {
    /// A wall from its fields.
    pub const fn new(from: [f64; 2], to: [f64; 2], floor: i16) -> Self {
        Self { from, to, floor }
    }
}

/// A point that a responder walks straight to.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Waypoint {
    /// East and north, in metres.
    pub at: [f64; 2],
    /// The storey, from 0; that of the waypoint before if left out.
    pub floor: Option<f64>,
    /// How long to stand there.
    #[serde(default)]
    pub wait_s: f64,
}

impl Waypoint {
    /// A waypoint at `place`.
    pub const fn new(place: Place, wait_s: f64) -> Self {
        Self { at: place.at, floor: Some(place.floor), wait_s }
    }
}

/// Somebody who wears a dispenser and sends two readings a second.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Responder {
    /// Free text.
    pub name: String,
    /// The crumbs in the dispenser; 10 if left out.
    #[serde(default = "default_crumbs")]
    pub crumbs: u8,
    /// Where the responder starts, and then goes.
    pub walk: Vec<Waypoint>,
}

impl Responder {
    /// A responder from its fields.
    pub fn new(name: impl Into<String>, crumbs: u8, walk: Vec<Waypoint>) -> Self {
        Self { name: name.into(), crumbs, walk }
    }
}

fn default_crumbs() -> u8 {
    10
}

fn first_version() -> u32 {
    1
}

fn default_floor_height_m() -> f64 {
    3.5
}

/// A building, its base stations and the walks through it.
///
/// The limits are 32 responders, 16 base stations, 1,024 nodes in all, 10,000 walls,
/// 10,000 waypoints a walk and four hours.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Scenario {
    /// The format's version: 1, also if left out.
    #[serde(default = "first_version")]
    pub version: u32,
    /// From one storey to the next; 3.5 m if left out.
    #[serde(default = "default_floor_height_m")]
    pub floor_height_m: f64,
    /// None for an outdoor walk.
    #[serde(default)]
    pub walls: Vec<Wall>,
    /// One at each entrance.
    pub bases: Vec<Place>,
    /// Everybody who walks.
    pub responders: Vec<Responder>,
}

impl Scenario {
    /// A scenario with storeys of 3.5 m.
    pub fn new(walls: Vec<Wall>, bases: Vec<Place>, responders: Vec<Responder>) -> Self {
        Self {
            version: first_version(),
            floor_height_m: default_floor_height_m(),
            walls,
            bases,
            responders,
        }
    }

    /// Checks the scenario, and times its walks.
    pub(super) fn walks(&self, pace_m_per_s: f64) -> Result<Vec<Walk>, ScenarioError> {
        require(self.version == 1, || {
            format!("version is {}, and this release reads version 1", self.version)
        })?;
        require((1.0..=50.0).contains(&self.floor_height_m), || {
            "floor_height_m must be 1 to 50".into()
        })?;
        let crumbs: usize =
            self.responders.iter().map(|responder| usize::from(responder.crumbs)).sum();
        for (what, count, allowed) in [
            ("responders", self.responders.len(), 1..=MAX_RESPONDERS),
            ("bases", self.bases.len(), 1..=MAX_BASES),
            ("walls", self.walls.len(), 0..=MAX_WALLS),
            (
                "nodes, crumbs included",
                crumbs + self.responders.len() + self.bases.len(),
                1..=MAX_NODES,
            ),
        ] {
            require(allowed.contains(&count), || {
                format!(
                    "there are {count} {what}; {} to {} are allowed",
                    allowed.start(),
                    allowed.end()
                )
            })?;
        }
        let far = |what: String| {
            format!("{what} is not a place within 100 km and 200 storeys of the origin")
        };
        for (number, base) in (1..).zip(&self.bases) {
            require(base.is_sane(), || far(format!("base {number}")))?;
        }
        for (number, wall) in (1..).zip(&self.walls) {
            let ends = [wall.from, wall.to].map(|at| Place::new(at, wall.floor.into()));
            require(ends.iter().all(Place::is_sane), || far(format!("an end of wall {number}")))?;
        }
        let mut walks = vec![];
        for Responder { name, walk, .. } in &self.responders {
            require((1..=MAX_WAYPOINTS).contains(&walk.len()), || {
                format!("{name:?} needs 1 to {MAX_WAYPOINTS} waypoints")
            })?;
            for (number, point) in (1..).zip(walk) {
                let place = Place::new(point.at, point.floor.unwrap_or(0.0));
                require(place.is_sane(), || far(format!("waypoint {number} of {name:?}")))?;
                require(point.wait_s >= 0.0, || {
                    format!("wait_s of waypoint {number} of {name:?} must be 0 or more")
                })?;
            }
            let walk = Walk::new(walk, self.floor_height_m, pace_m_per_s);
            require(walk.duration_s() <= MAX_DURATION_S, || {
                format!("the walk of {name:?} is past the limit of four hours")
            })?;
            walks.push(walk);
        }
        Ok(walks)
    }
}
