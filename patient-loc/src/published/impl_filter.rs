//! Improved Range-Based Monte Carlo Patient Localization.

use nalgebra::Point2;
use rand_core::Rng;

use super::samples::Samples;
use super::{Config, Neighbour};
use crate::error::ConfigError;
use crate::geometry::{Area, Estimate};
use crate::ranging::Calibration;
use crate::real::{Real, square};

/// The `f32`s in a vector register of any desktop or phone.
const LANES: usize = 4;

/// IMPL, a particle filter with `N` samples (the paper's section VI.A).
#[derive(Clone, Debug)]
pub struct Impl<T: Real = f32, const N: usize = 50> {
    config: Config<T>,
    samples: Samples<T, N>,
}

impl<T: Real, const N: usize> Impl<T, N> {
    /// A filter that has heard nothing.
    pub fn new(config: Config<T>) -> Result<Self, ConfigError> {
        Ok(Self { samples: Samples::new(&config)?, config })
    }

    /// Predicts, weighs and resamples. The filter starts at the first step with a usable neighbour.
    pub fn step(&mut self, neighbours: &[Neighbour<T>], rng: &mut impl Rng) -> Estimate<T> {
        let closeness = self.samples.closeness;
        let selected =
            || neighbours.iter().filter(|n| n.is_closer_than(closeness) && n.range_m.is_modest());
        if self.samples.are_drawn() {
            self.samples.predict(&self.config, rng);
        } else if selected().next().is_some() {
            let anchor_box =
                selected().filter(|n| n.is_anchor()).fold(self.config.site, |area, n| {
                    let heard_within = Area::around(n.position_m, self.config.radio_range_m);
                    area.overlap(&heard_within).unwrap_or(area)
                });
            self.samples.scatter(&anchor_box, rng);
        } else {
            return self.estimate();
        }
        let (Samples { x, y, .. }, mut log_weights) = (&self.samples, [T::zero(); N]);
        add_log_weights(&mut log_weights, x, y, selected(), self.config.calibration);
        self.samples.resample(log_weights, rng);
        self.estimate()
    }

    /// The mean of the samples, and their spread.
    pub fn estimate(&self) -> Estimate<T> {
        self.samples.estimate
    }

    /// Equation 4: lower is surer. Infinite before the filter starts.
    pub fn closeness(&self) -> T {
        self.samples.closeness
    }
}

/// IMPL's weighting loop: adds the logarithm of equation 3, less its constant, for each neighbour
/// and each sample at (`x_m`, `y_m`). The product of the weights themselves would underflow.
#[inline]
pub fn add_log_weights<'a, T: Real, const N: usize>(
    log_weights: &mut [T; N],
    x_m: &[T; N],
    y_m: &[T; N],
    neighbours: impl IntoIterator<Item = &'a Neighbour<T>>,
    calibration: Calibration<T>,
) {
    // Samples past the last whole vector go through as one more vector, which overlaps it.
    let last_lanes = x_m.last_chunk::<LANES>().zip(y_m.last_chunk::<LANES>());
    let last_lanes = last_lanes.filter(|_| !N.is_multiple_of(LANES));
    let whole = if last_lanes.is_some() { N - N % LANES } else { N };
    let (mut squares, mut last_squares) = ([T::zero(); N], [T::zero(); LANES]);
    for neighbour in neighbours {
        let range = neighbour.range_m - calibration.bias_m;
        add_squares(&mut squares[..whole], x_m, y_m, neighbour.position_m, range);
        if let Some((x, y)) = last_lanes {
            add_squares(&mut last_squares, x, y, neighbour.position_m, range);
        }
    }
    let rest = squares[whole..].iter_mut().rev();
    rest.zip(last_squares.iter().rev()).for_each(|(sum, &last)| *sum = last);
    let factor = T::of(-0.5) / square(calibration.sigma_m);
    for (log_weight, sum) in log_weights.iter_mut().zip(squares) {
        *log_weight += factor * sum;
    }
}

/// No sum is carried from one sample to the next, so the loop vectorises.
#[inline(always)]
fn add_squares<T: Real>(sums: &mut [T], x_m: &[T], y_m: &[T], from: Point2<T>, range: T) {
    let (east, north) = (from.x, from.y);
    for ((sum, &x), &y) in sums.iter_mut().zip(x_m).zip(y_m) {
        *sum += square((square(x - east) + square(y - north)).root() - range);
    }
}
