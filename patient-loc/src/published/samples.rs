//! The sample set that IMPL and MSL share.

use nalgebra::{Matrix2, Point2, Vector2};
use rand_core::Rng;

use super::Config;
use crate::error::ConfigError;
use crate::geometry::length;
use crate::geometry::{Area, Estimate};
use crate::real::{Real, larger, square};

/// Coordinates are in separate arrays so that loops over samples vectorise.
#[derive(Clone, Debug)]
pub struct Samples<T: Real, const N: usize> {
    pub x: [T; N],
    pub y: [T; N],
    pub estimate: Estimate<T>,
    /// Infinite until the first resampling.
    pub closeness: T,
}

impl<T: Real, const N: usize> Samples<T, N> {
    pub fn new(config: &Config<T>) -> Result<Self, ConfigError> {
        config.validate()?;
        ConfigError::unless(N > 0 && N <= 1 << 16, "the number of samples", "from 1 to 65,536")?;
        let (zeros, estimate) = ([T::zero(); N], config.site.anywhere());
        Ok(Self { x: zeros, y: zeros, estimate, closeness: T::infinity() })
    }

    pub fn are_drawn(&self) -> bool {
        self.closeness.is_finite()
    }

    pub fn scatter(&mut self, area: &Area<T>, rng: &mut impl Rng) {
        let (centre, half) = (area.centre_m(), area.size() * T::of(0.5));
        for (x, y) in self.x.iter_mut().zip(&mut self.y) {
            let (u, v) = in_square::<T>(rng);
            (*x, *y) = (centre.x + u * half.x, centre.y + v * half.y);
        }
    }

    /// Moves each sample to a uniform point of the disc round it.
    pub fn predict(&mut self, config: &Config<T>, rng: &mut impl Rng) {
        let radius = config.max_step_m + config.margin_m;
        for (x, y) in self.x.iter_mut().zip(&mut self.y) {
            // Bounded, so that a stuck generator cannot hang the tag.
            for _ in 0..16 {
                let (u, v) = in_square::<T>(rng);
                if square(u) + square(v) <= T::one() {
                    (*x, *y) = (*x + u * radius, *y + v * radius);
                    break;
                }
            }
        }
    }

    /// Systematic resampling: each sample is drawn in proportion to its weight, in O(N).
    pub fn resample(&mut self, mut log_weights: [T; N], rng: &mut impl Rng) {
        let best = log_weights.iter().fold(T::neg_infinity(), |best, &log| larger(log, best));
        let mut total = T::zero();
        for weight in &mut log_weights {
            total += (*weight - best).exponential();
            *weight = total;
        }
        let (cumulative, old_x, old_y) = (log_weights, self.x, self.y);
        let stride = total / T::of_count(N as u32);
        let mut mark = stride * (in_square::<T>(rng).0 + T::one()) * T::of(0.5);
        let mut source = 0;
        for (x, y) in self.x.iter_mut().zip(&mut self.y) {
            while source + 1 < N && cumulative[source] < mark {
                source += 1;
            }
            (*x, *y) = (old_x[source], old_y[source]);
            mark += stride;
        }
        self.summarise();
    }

    fn summarise(&mut self) {
        let weight = T::one() / T::of_count(N as u32);
        let mean = |values: &[T; N]| values.iter().fold(T::zero(), |sum, &v| sum + v) * weight;
        let centre = Point2::new(mean(&self.x), mean(&self.y));
        let [mut xx, mut xy, mut yy, mut distances] = [T::zero(); 4];
        for (&x, &y) in self.x.iter().zip(&self.y) {
            let (dx, dy) = (x - centre.x, y - centre.y);
            (xx, xy, yy) = (xx + dx * dx, xy + dx * dy, yy + dy * dy);
            distances += length(Vector2::new(dx, dy));
        }
        self.estimate = Estimate::gaussian(centre, &(Matrix2::new(xx, xy, xy, yy) * weight));
        // Equation 4. Kept above zero, which would announce an anchor.
        self.closeness = larger(distances * weight * weight, T::of(1e-9));
    }
}

/// A uniform point of the square (−1, 1)², from one draw.
#[inline(always)]
fn in_square<T: Real>(rng: &mut impl Rng) -> (T, T) {
    let bits = rng.next_u32();
    let spread = |half: u32| (T::of_count(half) - T::of(32_767.5)) * T::of(1.0 / 32_768.0);
    (spread(bits >> 16), spread(bits & 0xffff))
}
