//! Mobile and Static sensor network Localization.

use rand_core::Rng;

use super::samples::Samples;
use super::{Config, Neighbour};
use crate::error::ConfigError;
use crate::geometry::Estimate;
use crate::real::{Real, larger, square};

/// Large enough that a sample which breaks one more rule than another has no weight beside it.
const LOG_PENALTY: f64 = -100.0;

/// MSL, the range-free baseline of Rudafshani and Datta, with `N` samples.
///
/// A sample has weight if it is within radio range of each first-hop neighbour, and between one
/// and two ranges from each second-hop one. If none is, those that break the fewest rules survive.
#[derive(Clone, Debug)]
pub struct Msl<T: Real = f32, const N: usize = 50> {
    config: Config<T>,
    samples: Samples<T, N>,
}

impl<T: Real, const N: usize> Msl<T, N> {
    /// A filter that has heard nothing.
    pub fn new(config: Config<T>) -> Result<Self, ConfigError> {
        Ok(Self { samples: Samples::new(&config)?, config })
    }

    /// One time unit. `second_hop` holds the neighbours' neighbours that this tag cannot hear.
    pub fn step(
        &mut self,
        first_hop: &[Neighbour<T>],
        second_hop: &[Neighbour<T>],
        rng: &mut impl Rng,
    ) -> Estimate<T> {
        if self.samples.are_drawn() {
            self.samples.predict(&self.config, rng);
        } else {
            self.samples.scatter(&self.config.site, rng);
        }
        let Config { radio_range_m: range, max_step_m, margin_m, .. } = self.config;
        let mut log_weights = [T::zero(); N];
        for (neighbours, near, far) in
            [(first_hop, T::zero(), range), (second_hop, range, range + range)]
        {
            for neighbour in neighbours.iter().filter(|n| n.is_closer_than(self.samples.closeness))
            {
                // A tag's position is a step old.
                let slack = if neighbour.is_anchor() { T::zero() } else { max_step_m + margin_m };
                let (least, most) = (square(larger(near - slack, T::zero())), square(far + slack));
                let (east, north) = (neighbour.position_m.x, neighbour.position_m.y);
                let samples = self.samples.x.iter().zip(&self.samples.y);
                for (log_weight, (&x, &y)) in log_weights.iter_mut().zip(samples) {
                    let squared = square(x - east) + square(y - north);
                    let breaks = (squared < least) | (squared > most);
                    *log_weight += if breaks { T::of(LOG_PENALTY) } else { T::zero() };
                }
            }
        }
        self.samples.resample(log_weights, rng);
        self.estimate()
    }

    /// The mean of the samples, and their spread.
    pub fn estimate(&self) -> Estimate<T> {
        self.samples.estimate
    }

    /// Equation 4: lower is surer. Infinite before the first step.
    pub fn closeness(&self) -> T {
        self.samples.closeness
    }
}
