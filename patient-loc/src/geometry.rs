//! Places on the site, in metres east (x) and north (y) of its origin.

use nalgebra::{Matrix2, Point2, Vector2};

use crate::error::ConfigError;
use crate::real::{Real, larger, smaller, square};

/// The radius that holds 95% of a round Gaussian, in standard deviations.
pub const SIGMAS_95: f64 = 2.448;

/// Where a tag is thought to be.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Estimate<T: Real = f32> {
    /// The best guess.
    pub position_m: Point2<T>,
    /// The circle round it that should hold the tag 95% of the time.
    pub radius_m: T,
}

impl<T: Real> Estimate<T> {
    /// A position with its 95% radius.
    pub fn new(position_m: Point2<T>, radius_m: T) -> Self {
        Self { position_m, radius_m }
    }

    pub(crate) fn gaussian(position_m: Point2<T>, covariance: &Matrix2<T>) -> Self {
        let (major, minor) = eigenvalues(covariance);
        let roundness = larger(minor, T::zero()) / larger(major, T::of(1e-12));
        // Within 1% of the exact quantile, from a line (1.96) to a circle.
        let sigmas = T::of(1.96) + T::of(SIGMAS_95 - 1.96) * roundness * roundness.root();
        Self { position_m, radius_m: sigmas * larger(major, T::zero()).root() }
    }

    /// The same place, with a radius that also holds all of `other`.
    pub(crate) fn covering(self, other: &Self) -> Self {
        let reach = length(other.position_m - self.position_m) + other.radius_m;
        Self { radius_m: larger(self.radius_m, reach), ..self }
    }

    pub(crate) fn is_valid(&self) -> bool {
        is_modest(&self.position_m) && self.radius_m.is_finite() && self.radius_m >= T::zero()
    }
}

#[cfg(feature = "defmt")]
impl<T: Real + defmt::Format> defmt::Format for Estimate<T> {
    fn format(&self, f: defmt::Formatter) {
        defmt::write!(f, "({}, {}) ± {} m", self.position_m.x, self.position_m.y, self.radius_m);
    }
}

/// A rectangle with sides along the axes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Area<T: Real = f32> {
    /// The south-west corner.
    pub min_m: Point2<T>,
    /// The north-east corner.
    pub max_m: Point2<T>,
}

impl<T: Real> Area<T> {
    /// The square that reaches `reach_m` each way from `centre_m`.
    pub fn around(centre_m: Point2<T>, reach_m: T) -> Self {
        let reach = Vector2::new(reach_m, reach_m);
        Self { min_m: centre_m - reach, max_m: centre_m + reach }
    }

    /// The middle.
    pub fn centre_m(&self) -> Point2<T> {
        self.min_m + self.size() * T::of(0.5)
    }

    pub(crate) fn size(&self) -> Vector2<T> {
        self.max_m - self.min_m
    }

    /// What is known of a tag that has heard nothing.
    pub(crate) fn anywhere(&self) -> Estimate<T> {
        Estimate::new(self.centre_m(), length(self.size()) * T::of(0.5))
    }

    pub(crate) fn overlap(&self, other: &Self) -> Option<Self> {
        let min_m = Point2::from(self.min_m.coords.zip_map(&other.min_m.coords, larger));
        let max_m = Point2::from(self.max_m.coords.zip_map(&other.max_m.coords, smaller));
        (min_m.x <= max_m.x && min_m.y <= max_m.y).then_some(Self { min_m, max_m })
    }

    pub(crate) fn validate(&self) -> Result<(), ConfigError> {
        let has_area = self.size().x > T::zero() && self.size().y > T::zero();
        let holds = is_modest(&self.min_m) && is_modest(&self.max_m) && has_area;
        ConfigError::unless(holds, "site", "a rectangle within 1,000 km of the origin")
    }
}

#[inline(always)]
pub fn is_modest<T: Real>(point: &Point2<T>) -> bool {
    point.x.is_modest() && point.y.is_modest()
}

#[inline(always)]
pub fn length<T: Real>(vector: Vector2<T>) -> T {
    (square(vector.x) + square(vector.y)).root()
}

/// The larger and the smaller eigenvalue of a symmetric matrix.
pub fn eigenvalues<T: Real>(matrix: &Matrix2<T>) -> (T, T) {
    let mean = (matrix.m11 + matrix.m22) * T::of(0.5);
    let gap = length(Vector2::new(matrix.m11 - mean, matrix.m12));
    (mean + gap, mean - gap)
}

/// The inverse of a symmetric positive definite matrix, finite even where rounding made it singular.
pub fn inverse<T: Real>(matrix: &Matrix2<T>) -> Matrix2<T> {
    let product = matrix.m11 * matrix.m22;
    let least = larger(product * T::epsilon(), T::min_positive_value());
    let determinant = larger(product - square(matrix.m12), least);
    Matrix2::new(matrix.m22, -matrix.m12, -matrix.m12, matrix.m11) / determinant
}

#[inline(always)]
pub fn outer<T: Real>(a: Vector2<T>, b: Vector2<T>) -> Matrix2<T> {
    Matrix2::new(a.x * b.x, a.x * b.y, a.y * b.x, a.y * b.y)
}
