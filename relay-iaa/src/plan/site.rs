use alloc::vec::Vec;

use super::PlanError;
use crate::beacon::Role;
use crate::layout::{Layout, LayoutError, Point, Radio, Wall};
use crate::select::Reliability;

pub(super) const MAX_PLACES: usize = 50_000;

/// What a planner is given.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Site {
    /// The radio of every node.
    pub radio: Radio,
    /// The base stations.
    pub bases: Vec<Point>,
    /// Where the responders stand, at each of several times.
    pub topologies: Vec<Vec<Point>>,
    /// Where a relay may go.
    pub candidates: Vec<Point>,
    /// The heights of the places above.
    pub heights: Heights,
    /// The walls.
    pub walls: Vec<Wall>,
    /// What the recommended planner aims at, or `None` to take mean signals as certain.
    pub reliability: Option<Reliability>,
}

/// In metres, each in the order of a [`Site`]'s list of that name. One that is left out is 0.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Heights {
    /// Of the base stations.
    pub bases: Vec<f64>,
    /// Of the responders.
    pub topologies: Vec<Vec<f64>>,
    /// Of the candidates.
    pub candidates: Vec<f64>,
}

impl Site {
    /// A site with nothing on it.
    pub fn new(radio: Radio) -> Self {
        Self {
            radio,
            bases: Vec::new(),
            topologies: Vec::new(),
            candidates: Vec::new(),
            heights: Heights::default(),
            walls: Vec::new(),
            reliability: None,
        }
    }

    /// Adds candidates on a square grid that covers the bases and responders.
    pub fn add_grid(&mut self, spacing_m: f64) -> Result<(), PlanError> {
        self.validate()?;
        if !(spacing_m > 0.0 && spacing_m.is_finite()) {
            return Err(PlanError::Spacing);
        }
        let points = || self.bases.iter().chain(self.topologies.iter().flatten());
        let axis = |metres: fn(&Point) -> f64| {
            let low_m = points().map(metres).reduce(f64::min)?;
            let high_m = points().map(metres).reduce(f64::max)?;
            Some((low_m, libm::ceil((high_m - low_m) / spacing_m) + 1.0))
        };
        let Some(((west_m, columns), (south_m, rows))) = axis(|p| p.x_m).zip(axis(|p| p.y_m))
        else {
            return Ok(());
        };
        if columns * rows + self.candidates.len() as f64 > MAX_PLACES as f64 {
            return Err(PlanError::TooLarge);
        }
        for row in 0..rows as u32 {
            let y_m = south_m + f64::from(row) * spacing_m;
            let point = |column: u32| Point::new(west_m + f64::from(column) * spacing_m, y_m);
            self.candidates.extend((0..columns as u32).map(point));
        }
        Ok(())
    }

    /// These places as couplings, then the bases, then each topology's responders.
    pub(super) fn layout(
        &self,
        places: &[Point],
        heights_m: &[f64],
    ) -> Result<Layout, LayoutError> {
        let mut layout = Layout::new();
        let responders = self.topologies.iter().enumerate().map(|(at, points)| {
            (
                Role::Responder,
                &points[..],
                self.heights.topologies.get(at).map_or(&[][..], |heights_m| heights_m),
            )
        });
        let fixed =
            [(Role::Coupling, places, heights_m), (Role::Base, &self.bases, &self.heights.bases)];
        for (role, points, heights_m) in fixed.into_iter().chain(responders) {
            for (at, &point) in points.iter().enumerate() {
                let node = layout.add_node(role, point)?;
                layout.set_height(node, heights_m.get(at).copied().unwrap_or(0.0))?;
            }
        }
        self.walls.iter().try_for_each(|&wall| layout.add_wall(wall))?;
        Ok(layout)
    }

    pub(super) fn validate(&self) -> Result<(), PlanError> {
        let points =
            self.bases.iter().chain(self.topologies.iter().flatten()).chain(&self.candidates);
        if points.clone().count() > MAX_PLACES {
            return Err(PlanError::TooLarge);
        }
        Ok(points.copied().try_for_each(|point| point.checked().map(drop))?)
    }
}
