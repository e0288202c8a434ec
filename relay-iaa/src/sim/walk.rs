//! Responders who walk about their nozzles, and the shadowing that changes as they do.

use alloc::vec::Vec;
use core::f64::consts::TAU;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::air::{Air, normal};
use super::options::Options;
use crate::beacon::Role;
use crate::layout::{Layout, Point, Radio};

pub(super) const STEP_MS: u64 = 250;
/// Nobody sets out before the network has had this long to settle, or rests for longer.
const PAUSE_MS: u64 = 120_000;
const ROAMING_M: f64 = 40.0;
/// Over these distances the two kinds of shadowing lose all but 1/e of their likeness.
const LINK_SHADOW_M: f64 = 20.0;
const INDOOR_SHADOW_M: f64 = 10.0;

struct Walker {
    node: usize,
    home: Point,
    goal: Point,
    rest_until_ms: u64,
    indoor_db: f64,
    /// The nodes that it could ever hear, and each link's own shadowing.
    shadows_db: Vec<(usize, f64)>,
}

pub(super) struct Walk {
    layout: Layout,
    radio: Radio,
    options: Options,
    walkers: Vec<Walker>,
    rng: Xoshiro256PlusPlus,
}

impl Walk {
    pub fn new(layout: &Layout, radio: Radio, options: &Options, air: &mut Air, seed: u64) -> Self {
        let (mut rng, points) = (Xoshiro256PlusPlus::seed_from_u64(!seed), layout.points());
        let walker = |node: usize| {
            let home = points[node];
            let is_near = |&other: &usize| {
                let nearest_m = (home.distance_m(points[other]) - ROAMING_M).max(0.0);
                other != node && radio.rssi_dbm(nearest_m).is_some()
            };
            let shadows_db = (0..points.len())
                .filter(is_near)
                .map(|other| (other, air.shadow_db(node, other)))
                .collect();
            let rest_until_ms = PAUSE_MS + rng.random_range(0..PAUSE_MS);
            Walker { node, home, goal: home, rest_until_ms, indoor_db: 0.0, shadows_db }
        };
        let walkers = (0..points.len())
            .filter(|&node| layout.roles()[node] == Role::Responder)
            .map(walker)
            .collect();
        Self { layout: layout.clone(), radio, options: *options, walkers, rng }
    }

    pub fn step(&mut self, now_ms: u64, air: &mut Air) {
        let Self { layout, radio, options, walkers, rng } = self;
        let step_m = options.walking_m_per_s * STEP_MS as f64 / 1000.0;
        let drift =
            |value_db: f64, deviation_db: f64, over_m: f64, rng: &mut Xoshiro256PlusPlus| {
                let likeness = libm::exp(-step_m / over_m);
                likeness * value_db
                    + libm::sqrt(1.0 - likeness * likeness) * deviation_db * normal(rng)
            };
        for walker in walkers.iter_mut().filter(|walker| now_ms >= walker.rest_until_ms) {
            let place = layout.points()[walker.node];
            let left_m = place.distance_m(walker.goal);
            if left_m < step_m {
                let (turn, out_m) =
                    (TAU * rng.random::<f64>(), ROAMING_M * libm::sqrt(rng.random()));
                walker.goal = Point::new(
                    walker.home.x_m + out_m * libm::cos(turn),
                    walker.home.y_m + out_m * libm::sin(turn),
                );
                walker.rest_until_ms = now_ms + rng.random_range(0..PAUSE_MS);
            } else if layout
                .move_node(walker.node, place.towards(walker.goal, step_m / left_m))
                .is_ok()
            {
                walker.indoor_db =
                    drift(walker.indoor_db, options.indoor_shadowing_db, INDOOR_SHADOW_M, rng);
                for (other, shadow_db) in &mut walker.shadows_db {
                    *shadow_db = drift(*shadow_db, options.shadowing_db, LINK_SHADOW_M, rng);
                    let (distance_m, loss_db) = layout.path(walker.node, *other, layout.walls());
                    air.set_mean(
                        walker.node,
                        *other,
                        radio.mean_dbm(distance_m) - loss_db + *shadow_db + walker.indoor_db,
                    );
                }
            }
        }
    }
}
