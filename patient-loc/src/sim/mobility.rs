//! Walking, and the random waypoint model.

use std::vec::Vec;

use nalgebra::Point2;
use rand::RngExt;

use super::{Generator, Node, Role, Scenario};
use crate::geometry::Area;
use crate::geometry::length;

pub fn point_in(area: &Area, rng: &mut Generator) -> Point2<f32> {
    area.min_m + area.size().map(|side| side * rng.random::<f32>())
}

#[derive(Clone, Copy)]
pub struct Walk {
    goal: Point2<f32>,
    speed_m_s: f32,
}

impl Walk {
    /// At a speed from the share `slowest` of the top speed up to all of it.
    pub fn new(goal: Point2<f32>, slowest: f32, scenario: &Scenario, rng: &mut Generator) -> Self {
        Self { goal, speed_m_s: scenario.max_speed_m_s * rng.random_range(slowest..=1.0) }
    }

    /// Moves for a second, and returns whether the goal is reached.
    pub fn advance(&self, position: &mut Point2<f32>) -> bool {
        let remaining = length(self.goal - *position);
        let arrives = remaining <= self.speed_m_s;
        let share = if arrives { 1.0 } else { self.speed_m_s / remaining };
        *position += (self.goal - *position) * share;
        arrives
    }
}

pub struct Waypoints(Vec<Walk>);

impl Waypoints {
    pub fn new(nodes: &[Node], scenario: &Scenario, rng: &mut Generator) -> Self {
        Self(nodes.iter().map(|_| Self::pick(scenario, rng)).collect())
    }

    /// Speeds near zero are left out: nodes would pile up in them and the model slow to a halt.
    fn pick(scenario: &Scenario, rng: &mut Generator) -> Walk {
        Walk::new(point_in(&scenario.site(), rng), 0.1, scenario, rng)
    }

    pub fn step(&mut self, nodes: &mut [Node], scenario: &Scenario, rng: &mut Generator) {
        for (node, walk) in nodes.iter_mut().zip(&mut self.0) {
            if node.role != Role::StaticAnchor && walk.advance(&mut node.position_m) {
                *walk = Self::pick(scenario, rng);
            }
        }
    }
}
