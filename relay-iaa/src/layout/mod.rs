//! Hoses on the ground, and the links that follow from positions.

mod error;
mod point;
mod radio;
mod wall;

use alloc::vec::Vec;
use core::ops::Range;

use crate::beacon::Role;
use crate::network::{Link, Network};
use error::MAX_WALLS;
pub use error::{LayoutError, MAX_LINKS, MAX_NODES};
pub use point::Point;
pub use radio::Radio;
use radio::SLACK_M;
pub use wall::Wall;

/// The standard length of a German fire hose.
pub const HOSE_LENGTH_M: f64 = 20.0;

/// Bases, couplings and responders with their positions. Nodes are numbered as they are added.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    roles: Vec<Role>,
    points: Vec<Point>,
    heights_m: Vec<f64>,
    walls: Vec<Wall>,
    /// For a coupling on a hose: the node before it, and how many lengths it is from the start.
    hose: Vec<Option<(usize, usize)>>,
}

impl Layout {
    /// Empty ground.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a node that is on no hose, and returns its number.
    pub fn add_node(&mut self, role: Role, point: Point) -> Result<usize, LayoutError> {
        if self.points.len() >= MAX_NODES {
            return Err(LayoutError::TooLarge);
        }
        self.points.push(point.checked()?);
        self.roles.push(role);
        self.heights_m.push(0.0);
        self.hose.push(None);
        Ok(self.points.len() - 1)
    }

    /// Lays a hose from the node `from` through each point of `path`, with a coupling every
    /// [`HOSE_LENGTH_M`], and returns the couplings' numbers. Start at a coupling for a branch.
    pub fn lay_hose(&mut self, from: usize, path: &[Point]) -> Result<Range<usize>, LayoutError> {
        let start = *self.points.get(from).ok_or(LayoutError::UnknownNode(from))?;
        path.iter().try_for_each(|point| point.checked().map(drop))?;
        let legs = || core::iter::once(&start).chain(path).zip(path);
        let length_m: f64 = legs().map(|(from, to)| from.distance_m(*to)).sum();
        let first = self.points.len();
        if length_m / HOSE_LENGTH_M >= (MAX_NODES - first) as f64 {
            return Err(LayoutError::TooLarge);
        }
        let (mut previous, mut ahead_m) = (from, HOSE_LENGTH_M);
        for (from, &to) in legs() {
            let leg_m = from.distance_m(to);
            while ahead_m <= leg_m + SLACK_M {
                let lengths = self.hose[previous].map_or(0, |(_, lengths)| lengths) + 1;
                let coupling = self.add_node(Role::Coupling, from.towards(to, ahead_m / leg_m))?;
                self.hose[coupling] = Some((previous, lengths));
                (previous, ahead_m) = (coupling, ahead_m + HOSE_LENGTH_M);
            }
            ahead_m -= leg_m;
        }
        Ok(first..self.points.len())
    }

    /// Puts a node somewhere else, as when a responder walks.
    pub fn move_node(&mut self, node: usize, point: Point) -> Result<(), LayoutError> {
        *self.points.get_mut(node).ok_or(LayoutError::UnknownNode(node))? = point.checked()?;
        Ok(())
    }

    /// Lifts a node, which starts at a height of 0. Floors take nothing from a link.
    pub fn set_height(&mut self, node: usize, height_m: f64) -> Result<(), LayoutError> {
        Point::new(height_m, 0.0).checked()?;
        *self.heights_m.get_mut(node).ok_or(LayoutError::UnknownNode(node))? = height_m;
        Ok(())
    }

    /// Adds a wall.
    pub fn add_wall(&mut self, wall: Wall) -> Result<(), LayoutError> {
        if self.walls.len() >= MAX_WALLS {
            return Err(LayoutError::TooManyWalls);
        }
        self.walls.push(wall);
        Ok(())
    }

    /// The walls.
    pub fn walls(&self) -> &[Wall] {
        &self.walls
    }

    /// Every node's role, by number.
    pub fn roles(&self) -> &[Role] {
        &self.roles
    }

    /// Every node's position, by number.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// The node before this coupling on its hose.
    pub fn upstream(&self, coupling: usize) -> Option<usize> {
        self.hose.get(coupling).copied().flatten().map(|(previous, _)| previous)
    }

    /// The paper's simplified IAA: every fifth coupling of each hose at 100 m, every tenth at 200 m.
    /// On a straight hose that is floor(length / range) of them.
    pub fn simplified_iaa(&self, radio: &Radio) -> Vec<usize> {
        let step = (((radio.range_m() + SLACK_M) / HOSE_LENGTH_M) as usize).max(1);
        let is_active = |node: &usize| self.hose[*node].is_some_and(|(_, nth)| nth % step == 0);
        (0..self.hose.len()).filter(is_active).collect()
    }

    /// The links between all nodes in range of each other, with the same node numbers.
    pub fn network(&self, radio: &Radio) -> Result<Network, LayoutError> {
        let mut links = alloc::vec![Vec::new(); self.points.len()];
        let (mut near, mut near_to) = (Vec::new(), None);
        radio.for_each_pair(&self.points, |from, to, _| {
            if near_to.replace(from) != Some(from) {
                let (point, reach_m) = (self.points[from], radio.reach_m());
                near.clear();
                near.extend(self.walls.iter().filter(|wall| wall.may_be_near(point, reach_m)));
            }
            let (distance_m, loss_db) = self.path(from, to, &near);
            if let Some(rssi_dbm) = radio.through_dbm(distance_m, loss_db) {
                links[from].push((to, Link::new(rssi_dbm, None)));
                links[to].push((from, Link::new(rssi_dbm, None)));
            }
        })?;
        Ok(Network { roles: self.roles.clone(), links })
    }

    /// The distance between two nodes, and what these walls take from their link.
    pub(crate) fn path(&self, from: usize, to: usize, walls: &[Wall]) -> (f64, f64) {
        let (ends, heights_m) =
            ([self.points[from], self.points[to]], [self.heights_m[from], self.heights_m[to]]);
        let distance_m = libm::hypot(ends[0].distance_m(ends[1]), heights_m[1] - heights_m[0]);
        (distance_m, walls.iter().map(|wall| wall.loss_db(ends, heights_m)).sum())
    }
}
