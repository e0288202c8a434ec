//! The four-zone mass-casualty model.

use std::vec::Vec;

use nalgebra::Point2;
use rand::RngExt;

use super::mobility::{Walk, point_in};
use super::{Generator, Node, Role, Scenario};
use crate::dan::{Category, Zone};
use crate::geometry::Area;

/// Doctors come on site up to the first time, and patients are found from then to the second.
const ARRIVALS_S: (u32, u32) = (100, 400);

/// Where a zone lies on a mass-casualty site with sides of `side_m`.
pub fn zone_area(zone: Zone, side_m: f32) -> Area {
    let (west, south, east, north) = match zone {
        Zone::Danger => (0.08, 0.54, 0.46, 0.92),
        Zone::Deposition => (0.58, 0.62, 0.88, 0.86),
        Zone::Treatment => (0.56, 0.16, 0.90, 0.46),
        Zone::Transport => (0.14, 0.12, 0.42, 0.36),
    };
    Area { min_m: Point2::new(west, south) * side_m, max_m: Point2::new(east, north) * side_m }
}

fn next_zone(zone: Zone) -> Option<Zone> {
    Zone::ALL.get(zone as usize + 1).copied()
}

#[derive(Clone, Copy)]
enum Task {
    /// Not yet on site.
    Due(u32),
    /// A patient stays until then; a doctor is free.
    Waiting(u32),
    Escorted,
    Fetching(usize, Walk),
    Carrying(usize, Walk),
    Leaving(Walk),
    /// Gone, or a static anchor.
    Done,
}

pub struct Casualties(Vec<Task>);

impl Casualties {
    pub fn new(nodes: &mut [Node], scenario: &Scenario, rng: &mut Generator) -> Self {
        let columns = (scenario.static_anchors as f32).sqrt().ceil().max(1.0) as usize;
        let rows = scenario.static_anchors.div_ceil(columns);
        let tasks = nodes.iter_mut().enumerate().map(|(index, node)| {
            node.is_present = node.role == Role::StaticAnchor;
            let (zone, due) = match node.role {
                // "Deployed manually covering the disaster area."
                Role::StaticAnchor => {
                    let x = ((index % columns) as f32 + 0.5) / columns as f32;
                    let y = ((index / columns) as f32 + 0.5) / rows as f32;
                    node.position_m = Point2::new(x, y) * scenario.side_m;
                    return Task::Done;
                }
                Role::MobileAnchor => (Zone::Transport, 0..ARRIVALS_S.0),
                Role::Tag => (Zone::Danger, ARRIVALS_S.0..ARRIVALS_S.1),
            };
            node.position_m = point_in(&zone_area(zone, scenario.side_m), rng);
            node.zone = (node.role == Role::Tag).then_some(zone);
            Task::Due(rng.random_range(due))
        });
        Self(tasks.collect())
    }

    pub fn step(
        &mut self,
        now_s: u32,
        nodes: &mut [Node],
        scenario: &Scenario,
        rng: &mut Generator,
    ) {
        for index in 0..nodes.len() {
            let node = &mut nodes[index];
            match self.0[index] {
                Task::Due(due) if due <= now_s => {
                    node.is_present = true;
                    self.0[index] = Task::Waiting(now_s + rng.random_range(20..120));
                }
                Task::Waiting(until) if until <= now_s && node.zone == Some(Zone::Transport) => {
                    (node.is_present, self.0[index]) = (false, Task::Done);
                }
                Task::Waiting(until) if until <= now_s && node.role == Role::MobileAnchor => {
                    self.0[index] = self.find_work(now_s, nodes, scenario, rng);
                }
                Task::Fetching(patient, walk) if walk.advance(&mut node.position_m) => {
                    let zone = nodes[patient].zone.and_then(next_zone).unwrap_or(Zone::Transport);
                    let goal = point_in(&zone_area(zone, scenario.side_m), rng);
                    self.0[index] = Task::Carrying(patient, Walk::new(goal, 0.3, scenario, rng));
                }
                Task::Carrying(patient, walk) => {
                    let has_arrived = walk.advance(&mut node.position_m);
                    nodes[patient].position_m = node.position_m;
                    if has_arrived {
                        self.0[patient] = Task::Waiting(now_s + set_down(&mut nodes[patient], rng));
                        self.0[index] = Task::Waiting(now_s + 20);
                    }
                }
                Task::Leaving(walk) if walk.advance(&mut node.position_m) => {
                    (node.is_present, self.0[index]) = (false, Task::Done);
                }
                _ => {}
            }
        }
    }

    /// A free doctor fetches the most urgent patient who is ready to move, and leaves once there
    /// are more doctors than patients still to move.
    fn find_work(
        &mut self,
        now_s: u32,
        nodes: &[Node],
        scenario: &Scenario,
        rng: &mut Generator,
    ) -> Task {
        let to_move = || (0..nodes.len()).filter(|&i| nodes[i].zone.and_then(next_zone).is_some());
        let ready =
            to_move().filter(|&i| matches!(self.0[i], Task::Waiting(until) if until <= now_s));
        if let Some(patient) = ready.min_by_key(|&i| nodes[i].category as u8) {
            self.0[patient] = Task::Escorted;
            return Task::Fetching(
                patient,
                Walk::new(nodes[patient].position_m, 0.5, scenario, rng),
            );
        }
        let on_duty = nodes.iter().zip(&self.0).filter(|(node, task)| {
            node.role == Role::MobileAnchor && !matches!(task, Task::Leaving(_) | Task::Done)
        });
        if on_duty.count() <= to_move().count() {
            return Task::Waiting(now_s + 5);
        }
        let exit = zone_area(Zone::Transport, scenario.side_m).min_m;
        Task::Leaving(Walk::new(exit, 0.3, scenario, rng))
    }
}

/// Puts a patient in the next zone, and returns how long they stay.
fn set_down(patient: &mut Node, rng: &mut Generator) -> u32 {
    patient.zone = patient.zone.and_then(next_zone);
    match patient.zone {
        Some(Zone::Deposition) => {
            patient.category = match rng.random_range(0..10) {
                0..2 => Category::Immediate,
                2..5 => Category::Delayed,
                _ => Category::Minor,
            };
            rng.random_range(100..300)
        }
        Some(Zone::Treatment) => rng.random_range(200..600),
        _ => 200,
    }
}
