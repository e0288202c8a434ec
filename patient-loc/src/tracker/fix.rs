//! The places that fit each link's last range, by robust least squares. There may be two.

use heapless::Vec;
use nalgebra::{Matrix2, Point2, Vector2};

use super::links::SLOTS;
use crate::geometry::{inverse, length, outer};
use crate::real::{Real, larger, smaller, square};

/// A place whose cost is within this of the best cannot be ruled out.
pub const PLAUSIBLE_COST: f64 = 7.0;
const STEPS: usize = 4;

/// No link is taken to be farther out than the root of this, in σ.
const WILDEST: f64 = 400.0;
/// The degrees of freedom of a link's Student's t, and those of a long range among walls.
const FREEDOM: f64 = 5.0;
const ECHO_FREEDOM: f64 = 0.5;
/// How fast a vague track loses its say.
const SHARPNESS: f64 = 2.3;

/// A range with the calibration taken out.
#[derive(Clone, Copy)]
pub struct Circle<T: Real> {
    pub centre: Point2<T>,
    pub height_2: T,
    pub range: T,
    /// One over the variance of its error.
    pub precision: T,
}

#[derive(Clone, Copy, Debug)]
pub struct Fix<T: Real> {
    pub position: Point2<T>,
    pub covariance: Matrix2<T>,
    /// −2 ln of its likelihood, near enough χ².
    pub cost: T,
    /// What it adds to the offset and slope, the covariance of that, and how that varies with
    /// the position.
    pub calibration: Vector2<T>,
    pub calibration_covariance: Matrix2<T>,
    pub cross: Matrix2<T>,
}

impl<T: Real> Fix<T> {
    /// The square of the σ from here to `place`.
    pub fn separation(&self, place: Point2<T>) -> T {
        let gap = place - self.position;
        gap.dot(&(inverse(&self.covariance) * gap))
    }
}

pub struct Circles<T: Real> {
    pub all: Vec<Circle<T>, SLOTS>,
    /// Two independent errors of calibration, of 1σ each, as offset and slope.
    errors: Matrix2<T>,
    /// How much of each has been learnt.
    start: Vector2<T>,
    /// What is known across a lone circle: that the tag is on it.
    least_precision: T,
    /// Of a range that reads long.
    long_freedom: T,
}

impl<T: Real> Circles<T> {
    /// `calibration` is the covariance of the offset and slope, and `learnt` the best guess so far
    /// of how far they are out.
    pub fn new(
        all: Vec<Circle<T>, SLOTS>,
        learnt: Vector2<T>,
        calibration: &Matrix2<T>,
        echo: T,
    ) -> Self {
        let offset = larger(calibration.m11, T::of(1e-12)).root();
        let shared = calibration.m12 / offset;
        let slope = larger(calibration.m22 - square(shared), T::of(1e-12)).root();
        let nearest = all.iter().fold(T::of(1e6), |least, circle| {
            smaller(least, square(circle.range) + circle.precision.recip())
        });
        let errors = Matrix2::new(offset, T::zero(), shared, slope);
        let start =
            Vector2::new(learnt.x / offset, (learnt.y - shared * learnt.x / offset) / slope);
        Self {
            all,
            errors,
            start,
            long_freedom: T::of(FREEDOM) + echo * T::of(ECHO_FREEDOM - FREEDOM),
            least_precision: (T::of(2.0) * nearest).recip(),
        }
    }

    /// The fixes reached from the two places where the two most telling circles cross. A place
    /// that fits all circles is near one of those.
    pub fn search(&self) -> Option<[Fix<T>; 2]> {
        let best = |merit: &dyn Fn(&Circle<T>) -> T| {
            self.all.iter().reduce(|a, b| if merit(b) > merit(a) { b } else { a })
        };
        let a = best(&|circle| circle.precision / (circle.range.abs() + T::one()))?;
        let b = best(&|circle| length(circle.centre - a.centre) * circle.precision.root())?;
        let base = larger(length(b.centre - a.centre), T::of(1e-3));
        let along = if base > T::of(1e-3) {
            (b.centre - a.centre) / base
        } else {
            Vector2::new(T::one(), T::zero())
        };
        let [a_2, b_2] =
            [a, b].map(|circle| larger(square(circle.range) - circle.height_2, T::of(1e-2)));
        let foot =
            smaller(larger((a_2 - b_2 + square(base)) / (base + base), -a_2.root()), a_2.root());
        let aside =
            Vector2::new(-along.y, along.x) * larger(a_2 - square(foot), a_2 * T::of(0.01)).root();
        Some([aside, -aside].map(|aside| self.descend_from(a.centre + along * foot + aside).1))
    }

    /// 1 for a track that is small beside the circles, and 0 for one that may be anywhere round them.
    pub fn sharpness(&self, covariance: &Matrix2<T>) -> T {
        let blur = (covariance.m11 + covariance.m22) * self.least_precision;
        larger(T::one() - T::of(SHARPNESS) * blur, T::zero())
    }

    /// How well a place fits as it is, and the fix that is reached from it.
    pub fn descend_from(&self, start: Point2<T>) -> (Fix<T>, Fix<T>) {
        let (first, mut trial) = self.step((start, self.start));
        for _ in 1..STEPS {
            trial = self.step(trial).1;
        }
        (first, self.step(trial).0)
    }

    /// Judges a place and an error of calibration, and takes a reweighted Gauss–Newton step.
    #[inline(never)]
    fn step(
        &self,
        (position, error): (Point2<T>, Vector2<T>),
    ) -> (Fix<T>, (Point2<T>, Vector2<T>)) {
        let (mut places, mut errors) =
            (Matrix2::identity() * self.least_precision, Matrix2::identity());
        let (mut both, mut place_pull, mut error_pull) =
            (Matrix2::zeros(), Vector2::zeros(), -error);
        let mut cost = error.dot(&error);
        for circle in &self.all {
            let away = position - circle.centre;
            let distance = (away.dot(&away) + circle.height_2).root();
            let by_place = away / distance;
            let by_error = Vector2::new(
                self.errors.m11 + self.errors.m21 * distance,
                self.errors.m22 * distance,
            );
            let residual = circle.range - distance - by_error.dot(&error);
            let misfit = square(residual) * circle.precision;
            let wild = if residual > T::zero() { self.long_freedom } else { T::of(FREEDOM) };
            cost += wild * (T::one() + smaller(misfit, T::of(WILDEST)) / wild).logarithm();
            let weight = circle.precision / (T::one() + misfit / wild);
            let (place, error) = (by_place * weight, by_error * weight);
            places += outer(place, by_place);
            errors += outer(error, by_error);
            both += outer(place, by_error);
            place_pull += place * residual;
            error_pull += error * residual;
        }
        let errors = inverse(&errors);
        let coupling = both * errors;
        let mut information = places - coupling * both.transpose();
        information.m11 = larger(information.m11, self.least_precision);
        information.m22 = larger(information.m22, self.least_precision);
        let covariance = inverse(&information);
        let shift = covariance * (place_pull - coupling * error_pull);
        let next = (position + shift, error + errors * (error_pull - both.transpose() * shift));
        let cross = -(covariance * coupling);
        let calibration_covariance =
            self.errors * (errors - coupling.transpose() * cross) * self.errors.transpose();
        let (calibration, cross) = (self.errors * error, cross * self.errors.transpose());
        (Fix { position, covariance, cost, calibration, calibration_covariance, cross }, next)
    }
}
