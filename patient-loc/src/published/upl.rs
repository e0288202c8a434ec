//! Range-Based Unscented Kalman Filter Patient Localization.

use core::f64::consts::SQRT_2;

use nalgebra::{Matrix2, Point2, Vector2};

use super::{Config, Neighbour};
use crate::error::ConfigError;
use crate::geometry::Estimate;
use crate::geometry::inverse;
use crate::real::{Real, larger, square};

/// UPL, an unscented Kalman filter (the paper's section VI.B), in O(m) for m neighbours.
#[derive(Clone, Debug)]
pub struct Upl<T: Real = f32> {
    config: Config<T>,
    mean: Point2<T>,
    covariance: Matrix2<T>,
}

impl<T: Real> Upl<T> {
    /// Starts with the mean and covariance of a uniform distribution on the site.
    pub fn new(config: Config<T>) -> Result<Self, ConfigError> {
        config.validate()?;
        let variances = config.site.size().map(|side| square(side) / T::of(12.0));
        let covariance = Matrix2::new(variances.x, T::zero(), T::zero(), variances.y);
        Ok(Self { mean: config.site.centre_m(), covariance, config })
    }

    /// Equations 5 to 13.
    ///
    /// Four sigma points less their mean span three directions `a`, `b` and `c`, so equation 10 is
    /// aaᵀ + bbᵀ + ccᵀ + σ²I, and equation 11 is L·(a b)ᵀ where LLᵀ = P. The Woodbury identity then
    /// turns the m × m inverse of equation 12 into a 3 × 3 one.
    pub fn step(&mut self, neighbours: &[Neighbour<T>]) -> Estimate<T> {
        let Config { calibration, max_step_m, upl_closeness_limit_m2: limit, .. } = self.config;
        // Equation 5.
        self.covariance += Matrix2::identity() * (square(max_step_m) * T::of(0.25));
        // Equations 6 and 7.
        let root = cholesky(&self.covariance);
        let (u, v) = (root.column(0) * T::of(SQRT_2), root.column(1) * T::of(SQRT_2));
        let (offsets_x, offsets_y) = ([u.x, v.x, -u.x, -v.x], [u.y, v.y, -u.y, -v.y]);

        let noise = square(calibration.sigma_m);
        let [mut aa, mut bb, mut cc] = [noise; 3];
        let [mut ab, mut ac, mut bc, mut az, mut bz, mut cz] = [T::zero(); 6];
        for neighbour in neighbours {
            if !(neighbour.is_closer_than(limit) && neighbour.range_m.is_modest()) {
                continue;
            }
            let dx = self.mean.x - neighbour.position_m.x;
            let dy = self.mean.y - neighbour.position_m.y;
            // Equation 8.
            let to = |i: usize| (square(dx + offsets_x[i]) + square(dy + offsets_y[i])).root();
            let (t1, t2, t3, t4) = (to(0), to(1), to(2), to(3));
            let (a, b) = ((t1 - t3) * T::of(SQRT_2 / 4.0), (t2 - t4) * T::of(SQRT_2 / 4.0));
            let c = ((t1 + t3) - (t2 + t4)) * T::of(0.25);
            // The measurement less equation 9.
            let z = neighbour.range_m - calibration.bias_m - ((t1 + t3) + (t2 + t4)) * T::of(0.25);
            (aa, ab, ac) = (aa + a * a, ab + a * b, ac + a * c);
            (bb, bc, cc) = (bb + b * b, bc + b * c, cc + c * c);
            (az, bz, cz) = (az + a * z, bz + b * z, cz + c * z);
        }
        // Equations 12 and 13, with `c` eliminated.
        let cross = ab - ac * bc / cc;
        let (aa, bb) = (larger(aa - ac * ac / cc, noise), larger(bb - bc * bc / cc, noise));
        let gain = root * inverse(&Matrix2::new(aa, cross, cross, bb));
        let mean = self.mean + gain * Vector2::new(az - ac * cz / cc, bz - bc * cz / cc);
        let covariance = gain * root.transpose() * noise;
        if Estimate::gaussian(mean, &covariance).is_valid() {
            (self.mean, self.covariance) = (mean, covariance);
        }
        self.estimate()
    }

    /// The mean, and the radius that the covariance implies.
    pub fn estimate(&self) -> Estimate<T> {
        Estimate::gaussian(self.mean, &self.covariance)
    }

    /// The covariance of the position.
    pub fn covariance_m2(&self) -> Matrix2<T> {
        self.covariance
    }

    /// The trace of the covariance: lower is surer.
    pub fn closeness(&self) -> T {
        larger(self.covariance.m11 + self.covariance.m22, T::of(1e-9))
    }
}

fn cholesky<T: Real>(matrix: &Matrix2<T>) -> Matrix2<T> {
    let first = larger(matrix.m11, T::of(1e-12)).root();
    let below = matrix.m21 / first;
    Matrix2::new(first, T::zero(), below, larger(matrix.m22 - square(below), T::zero()).root())
}
