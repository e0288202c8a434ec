//! Hoses on the ground, and the links that follow from positions.

use alloc::vec::Vec;
use core::ops::Range;

use crate::beacon::Role;
use crate::network::{Link, Network};
use crate::rate::SENSITIVITY_DBM;

/// The standard length of a German fire hose.
pub const HOSE_LENGTH_M: f64 = 20.0;
/// The most nodes in a layout.
pub const MAX_NODES: usize = 1_000_000;
/// The most pairs of nodes in range of each other.
pub const MAX_LINKS: usize = 5_000_000;
/// Rounding must not break a link, or lose a coupling, at exactly the limit.
const SLACK_M: f64 = 1e-6;
const MAX_COORDINATE_M: f64 = 1e8;

/// A place on level ground.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Point {
    /// Metres east.
    pub x_m: f64,
    /// Metres north.
    pub y_m: f64,
}

impl Point {
    /// A place from its coordinates.
    pub const fn new(x_m: f64, y_m: f64) -> Self {
        Self { x_m, y_m }
    }

    /// The length of the straight line to `other`.
    pub fn distance_m(self, other: Self) -> f64 {
        let (east_m, north_m) = (other.x_m - self.x_m, other.y_m - self.y_m);
        libm::sqrt(east_m * east_m + north_m * north_m)
    }

    pub(crate) fn towards(self, other: Self, share: f64) -> Self {
        let between = |from: f64, to: f64| from + (to - from) * share;
        Self::new(between(self.x_m, other.x_m), between(self.y_m, other.y_m))
    }

    pub(crate) fn checked(self) -> Result<Self, LayoutError> {
        let is_sane = self.x_m.abs() <= MAX_COORDINATE_M && self.y_m.abs() <= MAX_COORDINATE_M;
        if is_sane { Ok(self) } else { Err(LayoutError::Position) }
    }
}

/// Why a layout or a radio was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LayoutError {
    /// A coordinate is not a number, or not on this planet.
    #[error("coordinates must be within 100,000 km of the origin")]
    Position,
    /// A hose starts at a node that does not exist.
    #[error("there is no node {0}")]
    UnknownNode(usize),
    /// There would be more than [`MAX_NODES`] nodes.
    #[error("there would be more than 1,000,000 nodes")]
    TooLarge,
    /// More than [`MAX_LINKS`] pairs of nodes are in range of each other.
    #[error("more than 5,000,000 pairs of nodes are in range of each other")]
    TooDense,
    /// The radio's range or path loss exponent is impossible.
    #[error("the range must be from 1 m to 1,000 km, and the path loss exponent from 1 to 10")]
    Radio,
}

/// A log-distance channel on which the signal falls to [`SENSITIVITY_DBM`] at the radio's range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Radio {
    range_m: f64,
    exponent: f64,
}

impl Radio {
    /// A radio with this range, and a path loss exponent of 3.
    pub fn new(range_m: f64) -> Result<Self, LayoutError> {
        Self::with_exponent(range_m, 3.0)
    }

    /// The exponent decides how much range a fade margin or a higher data rate costs.
    pub fn with_exponent(range_m: f64, exponent: f64) -> Result<Self, LayoutError> {
        let is_sane = (1.0..=1e6).contains(&range_m) && (1.0..=10.0).contains(&exponent);
        if is_sane { Ok(Self { range_m, exponent }) } else { Err(LayoutError::Radio) }
    }

    /// How far it reaches.
    pub fn range_m(&self) -> f64 {
        self.range_m
    }

    /// The signal strength at a distance, or `None` out of range.
    pub fn rssi_dbm(&self, distance_m: f64) -> Option<f64> {
        (distance_m <= self.range_m + SLACK_M).then(|| {
            let gain_db = 10.0 * self.exponent * libm::log10(self.range_m / distance_m.abs());
            (f64::from(SENSITIVITY_DBM) + gain_db.max(0.0)).min(0.0)
        })
    }

    /// Calls `visit` with each pair in range, once, in rising order, and its distance.
    pub(crate) fn for_each_pair(
        &self,
        points: &[Point],
        mut visit: impl FnMut(usize, usize, f64),
    ) -> Result<(), LayoutError> {
        let reach_m = self.range_m + SLACK_M;
        let cell = |p: &Point| [p.x_m, p.y_m].map(|metres| libm::floor(metres / reach_m) as i64);
        let mut cells: Vec<_> = points.iter().map(cell).zip(0..).collect();
        cells.sort_unstable();
        let (mut near, mut pairs) = (Vec::new(), 0);
        for (from, point) in points.iter().enumerate() {
            let [column, row] = cell(point);
            for column in column - 1..=column + 1 {
                let first = cells.partition_point(|&(cell, _)| cell < [column, row - 1]);
                let strip =
                    cells[first..].iter().take_while(|(cell, _)| *cell <= [column, row + 1]);
                let later = strip.filter(|&&(_, to)| to > from);
                let measured = later.map(|&(_, to)| (to, point.distance_m(points[to])));
                near.extend(measured.filter(|&(_, distance_m)| distance_m <= reach_m));
            }
            pairs += near.len();
            if pairs > MAX_LINKS {
                return Err(LayoutError::TooDense);
            }
            near.sort_unstable_by_key(|&(to, _)| to);
            near.drain(..).for_each(|(to, distance_m)| visit(from, to, distance_m));
        }
        Ok(())
    }
}

/// Bases, couplings and responders with their positions. Nodes are numbered as they are added.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    roles: Vec<Role>,
    points: Vec<Point>,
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
        let step = (((radio.range_m + SLACK_M) / HOSE_LENGTH_M) as usize).max(1);
        let is_active = |node: &usize| self.hose[*node].is_some_and(|(_, nth)| nth % step == 0);
        (0..self.hose.len()).filter(is_active).collect()
    }

    /// The links between all nodes in range of each other, with the same node numbers.
    pub fn network(&self, radio: &Radio) -> Result<Network, LayoutError> {
        let mut links = alloc::vec![Vec::new(); self.points.len()];
        radio.for_each_pair(&self.points, |from, to, distance_m| {
            if let Some(rssi_dbm) = radio.rssi_dbm(distance_m) {
                links[from].push((to, Link::new(rssi_dbm, None)));
                links[to].push((from, Link::new(rssi_dbm, None)));
            }
        })?;
        Ok(Network { roles: self.roles.clone(), links })
    }
}
