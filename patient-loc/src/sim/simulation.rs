//! The loop: move, range, locate.

use std::boxed::Box;
use std::vec::Vec;

use nalgebra::{Point2, Point3, Vector2};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::casualty::Casualties;
use super::channel::Channel;
use super::locator::{self, Filter, Locator, Plugged, Round};
use super::mobility::{Waypoints, point_in};
use super::radio::Radio;
use super::{Generator, Method, Mobility, Scenario};
use crate::dan::{Category, Zone};
use crate::error::ConfigError;
use crate::geometry::{Estimate, SIGMAS_95, length};
use crate::published::Neighbour;
use crate::tracker::Anchor;

/// What a node is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// An anchor on a stand.
    StaticAnchor,
    /// A doctor with GPS.
    MobileAnchor,
    /// A patient's tag.
    Tag,
}

/// One node's truth, and what it believes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Node {
    /// What it is.
    pub role: Role,
    /// Whether it is on site and switched on.
    pub is_present: bool,
    /// Where it is.
    pub position_m: Point2<f32>,
    /// Where it says it is.
    pub estimate: Estimate,
    /// For a mass-casualty patient, the zone they were last set down in.
    pub zone: Option<Zone>,
    /// For a mass-casualty patient, the result of triage.
    pub category: Category,
    closeness: f32,
}

impl Node {
    /// The distance from its estimate to the truth.
    pub fn error_m(&self) -> f32 {
        length(self.estimate.position_m - self.position_m)
    }

    fn neighbour(&self, range_m: f32) -> Neighbour {
        Neighbour { position_m: self.estimate.position_m, closeness: self.closeness, range_m }
    }

    fn anchor(&self, id: usize) -> Anchor {
        let (Estimate { position_m, radius_m }, id) = (self.estimate, id as u16);
        match self.role {
            Role::Tag => Anchor::tag(id, self.estimate, 0.0),
            _ => Anchor::new(id, Point3::new(position_m.x, position_m.y, 0.0))
                .with_sigma_m(radius_m / SIGMAS_95 as f32),
        }
    }

    /// Sets an anchor's idea of its own position.
    fn survey(&mut self, sigma_m: f32, rng: &mut Generator) {
        let error = Vector2::from_fn(|_, _| sigma_m * rng.sample::<f32, _>(StandardNormal));
        self.estimate = Estimate::new(self.position_m + error, sigma_m * SIGMAS_95 as f32);
    }
}

enum Movement {
    Waypoints(Waypoints),
    Casualties(Casualties),
}

/// A run in progress. A seed gives the same movement and the same readings under every method.
pub struct Simulation {
    scenario: Scenario,
    has_second_hop: bool,
    now_s: u32,
    /// Static anchors, then mobile anchors, then tags.
    nodes: Vec<Node>,
    locators: Vec<Box<dyn Locator>>,
    movement: Movement,
    radio: Radio,
    channel: Channel,
    world_rng: Generator,
    filter_rng: Generator,
}

impl Simulation {
    /// The site at time zero.
    pub fn new(scenario: &Scenario, method: Method, seed: u64) -> Result<Self, ConfigError> {
        scenario.validate()?;
        let locators = (0..scenario.tags).map(|_| locator::build(method, scenario));
        Ok(Self::start(scenario, locators.collect::<Result<_, _>>()?, method == Method::Msl, seed))
    }

    /// The same site, with a filter from `new_filter` on each tag.
    pub fn with_filters<F: Filter + 'static>(
        scenario: &Scenario,
        new_filter: impl FnMut() -> F,
        seed: u64,
    ) -> Result<Self, ConfigError> {
        scenario.validate()?;
        let filters: Vec<F> = core::iter::repeat_with(new_filter).take(scenario.tags).collect();
        let has_second_hop = filters.iter().any(F::wants_second_hop);
        let locators = filters.into_iter().map(|filter| Box::new(Plugged(filter)) as _);
        Ok(Self::start(scenario, locators.collect(), has_second_hop, seed))
    }

    fn start(
        scenario: &Scenario,
        locators: Vec<Box<dyn Locator>>,
        has_second_hop: bool,
        seed: u64,
    ) -> Self {
        let mut rng = Generator::seed_from_u64(seed);
        let filter_rng = Generator::from_rng(&mut rng);
        let roles = [
            (Role::StaticAnchor, scenario.static_anchors),
            (Role::MobileAnchor, scenario.mobile_anchors),
            (Role::Tag, scenario.tags),
        ];
        let roles = roles.into_iter().flat_map(|(role, count)| core::iter::repeat_n(role, count));
        let node = |role| Node {
            role,
            is_present: true,
            position_m: point_in(&scenario.site(), &mut rng),
            estimate: scenario.site().anywhere(),
            zone: None,
            category: Category::Untriaged,
            closeness: if role == Role::Tag { f32::INFINITY } else { 0.0 },
        };
        let mut nodes: Vec<Node> = roles.map(node).collect();
        let movement = match scenario.mobility {
            Mobility::Waypoint => Movement::Waypoints(Waypoints::new(&nodes, scenario, &mut rng)),
            Mobility::MassCasualty => {
                Movement::Casualties(Casualties::new(&mut nodes, scenario, &mut rng))
            }
        };
        for node in &mut nodes[..scenario.static_anchors] {
            node.survey(scenario.static_sigma_m, &mut rng);
        }
        Self {
            scenario: *scenario,
            has_second_hop,
            now_s: 0,
            locators,
            movement,
            radio: Radio::new(nodes.len(), scenario),
            channel: Channel::new(nodes.len()),
            nodes,
            world_rng: rng,
            filter_rng,
        }
    }

    /// Every node, on site or not, always in the same order.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The tags that are on site.
    pub fn tags(&self) -> impl Iterator<Item = &Node> {
        self.nodes.iter().filter(|node| node.role == Role::Tag && node.is_present)
    }

    /// One second passes.
    pub fn step(&mut self) {
        self.now_s += 1;
        let (nodes, scenario, rng) = (&mut self.nodes, &self.scenario, &mut self.world_rng);
        match &mut self.movement {
            Movement::Waypoints(model) => model.step(nodes, scenario, rng),
            Movement::Casualties(model) => model.step(self.now_s, nodes, scenario, rng),
        }
        for node in nodes.iter_mut().filter(|node| node.role == Role::MobileAnchor) {
            node.survey(scenario.mobile_sigma_m, rng);
        }
        self.radio.listen(nodes, scenario, self.has_second_hop);
        self.locate();
    }

    /// Every tag hears what the others believed a step ago.
    fn locate(&mut self) {
        let before = self.nodes.clone();
        let (mut first_hop, mut anchors, mut second_hop) = (Vec::new(), Vec::new(), Vec::new());
        let mut last_seen_by = std::vec![usize::MAX; before.len()];
        let tags = before.len() - self.locators.len()..;
        for (tag, locator) in
            tags.zip(&mut self.locators).filter(|(tag, _)| before[*tag].is_present)
        {
            let heard = &self.radio.heard[tag];
            first_hop.clear();
            anchors.clear();
            second_hop.clear();
            last_seen_by[tag] = tag;
            for &(other, distance) in heard {
                last_seen_by[other] = tag;
                let range_m = distance + self.channel.error_m(tag, other, &mut self.world_rng);
                if before[other].closeness.is_finite() {
                    first_hop.push(before[other].neighbour(range_m));
                    anchors.push(before[other].anchor(other));
                }
            }
            if self.has_second_hop {
                for &(far, _) in heard.iter().flat_map(|&(other, _)| &self.radio.heard[other]) {
                    if core::mem::replace(&mut last_seen_by[far], tag) != tag {
                        second_hop.push(before[far].neighbour(0.0));
                    }
                }
            }
            let now_ms = u64::from(self.now_s) * 1000;
            let round =
                Round { now_ms, first_hop: &first_hop, anchors: &anchors, second_hop: &second_hop };
            let node = &mut self.nodes[tag];
            (node.estimate, node.closeness) = locator.locate(&round, &mut self.filter_rng);
        }
    }
}

/// The result of a [`run`], over every tag on site at every step, from the first.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Summary {
    /// The mean distance from estimate to truth.
    pub mean_error_m: f64,
    /// The share of estimates whose radius held the truth.
    pub coverage: f64,
    /// The mean error at each step; `None` while no tag is on site.
    pub error_by_step_m: Vec<Option<f64>>,
}

/// Runs a scenario to its end.
pub fn run(scenario: &Scenario, method: Method, seed: u64) -> Result<Summary, ConfigError> {
    Simulation::new(scenario, method, seed)?.run_while(|| true)
}

impl Simulation {
    /// Runs the scenario's remaining steps for as long as `keep_going` says so, and sums them up.
    pub fn run_while(
        &mut self,
        mut keep_going: impl FnMut() -> bool,
    ) -> Result<Summary, ConfigError> {
        let (mut total_m, mut estimates, mut covered) = (0.0, 0, 0);
        let mut error_by_step_m = Vec::new();
        while self.now_s < self.scenario.steps && keep_going() {
            self.step();
            let count = self.tags().count();
            let sum_m: f64 = self.tags().map(|tag| f64::from(tag.error_m())).sum();
            covered += self.tags().filter(|tag| tag.error_m() <= tag.estimate.radius_m).count();
            (total_m, estimates) = (total_m + sum_m, estimates + count);
            error_by_step_m.push((count > 0).then(|| sum_m / count as f64));
        }
        ConfigError::unless(estimates > 0, "steps", "enough for a tag to come on site")?;
        let estimates = estimates as f64;
        Ok(Summary {
            mean_error_m: total_m / estimates,
            coverage: covered as f64 / estimates,
            error_by_step_m,
        })
    }
}
