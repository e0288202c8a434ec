use alloc::vec::Vec;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::beacon::Role;
use crate::layout::{Layout, LayoutError, Point, Radio};
use crate::plan::{PlanError, Site};

/// In each later topology a responder stands up to this far from its first place, along each axis.
const WANDER_M: f64 = 100.0;

/// A square with bases in two opposite corners, and responders spread uniformly over it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Scenario {
    /// The length of a side.
    pub side_m: f64,
    /// How many responders there are.
    pub responders: u16,
}

impl Scenario {
    /// The paper's Table II.
    pub const PUBLISHED: [Self; 4] =
        [Self::new(400.0, 4), Self::new(600.0, 9), Self::new(800.0, 16), Self::new(1000.0, 25)];

    /// A scenario of any size.
    pub const fn new(side_m: f64, responders: u16) -> Self {
        Self { side_m, responders }
    }

    /// Each responder with a straight hose from the nearer base, as in the paper.
    pub fn layout(&self, seed: u64) -> Result<Layout, LayoutError> {
        let mut layout = Layout::new();
        let bases = self.bases();
        bases.iter().try_for_each(|&base| layout.add_node(Role::Base, base).map(drop))?;
        for responder in self.place(&mut Xoshiro256PlusPlus::seed_from_u64(seed)) {
            let nearer =
                usize::from(responder.distance_m(bases[1]) < responder.distance_m(bases[0]));
            layout.lay_hose(nearer, &[responder])?;
            layout.add_node(Role::Responder, responder)?;
        }
        Ok(layout)
    }

    /// As [`layout`](Self::layout), but each hose branches off the nearest coupling or base so far,
    /// and bends once at a right angle, as along streets.
    pub fn branching_layout(&self, seed: u64) -> Result<Layout, LayoutError> {
        let mut layout = Layout::new();
        self.bases().iter().try_for_each(|&base| layout.add_node(Role::Base, base).map(drop))?;
        for responder in self.place(&mut Xoshiro256PlusPlus::seed_from_u64(seed)) {
            let (roles, points) = (layout.roles(), layout.points());
            let distance_m = |node: usize| points[node].distance_m(responder);
            let outlets = (0..roles.len()).filter(|&node| roles[node] != Role::Responder);
            let from =
                outlets.min_by(|&a, &b| distance_m(a).total_cmp(&distance_m(b))).unwrap_or(0);
            let corner = Point::new(responder.x_m, points[from].y_m);
            layout.lay_hose(from, &[corner, responder])?;
            layout.add_node(Role::Responder, responder)?;
        }
        Ok(layout)
    }

    /// A planner's task. The first topology has the responders of [`layout`](Self::layout); in each
    /// other they stand up to 100 m from there along each axis. Candidates are half a range apart.
    pub fn site(&self, radio: Radio, topologies: u8, seed: u64) -> Result<Site, PlanError> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut site = Site::new(radio);
        site.bases = self.bases().to_vec();
        let first = self.place(&mut rng);
        for index in 0..topologies {
            let reach_m = if index == 0 { 0.0 } else { WANDER_M };
            let mut wander = |metres: f64| {
                (metres + rng.random_range(-1.0..1.0) * reach_m).max(0.0).min(self.side_m)
            };
            site.topologies
                .push(first.iter().map(|p| Point::new(wander(p.x_m), wander(p.y_m))).collect());
        }
        site.add_grid(radio.range_m() / 2.0)?;
        Ok(site)
    }

    fn bases(&self) -> [Point; 2] {
        [Point::new(0.0, 0.0), Point::new(self.side_m, self.side_m)]
    }

    fn place(&self, rng: &mut Xoshiro256PlusPlus) -> Vec<Point> {
        let mut metres = || rng.random::<f64>() * self.side_m;
        (0..self.responders).map(|_| Point::new(metres(), metres())).collect()
    }
}
