//! The mean and spread of weighted places.

use nalgebra::{Matrix2, Point2, Vector2};

use crate::geometry::outer;
use crate::real::Real;

pub struct Moments<T: Real> {
    /// Sums are taken about a nearby place, to keep their precision.
    origin: Point2<T>,
    /// The cost that has the weight 1: the least so far.
    least_cost: T,
    total: T,
    first: Vector2<T>,
    second: Matrix2<T>,
}

impl<T: Real> Moments<T> {
    pub fn about(origin: Point2<T>) -> Self {
        Self {
            origin,
            least_cost: T::of(1e30),
            total: T::of(1e-30),
            first: Vector2::zeros(),
            second: Matrix2::zeros(),
        }
    }

    pub fn add(&mut self, place: Point2<T>, weight: T) {
        let offset = place - self.origin;
        self.total += weight;
        self.first += offset * weight;
        self.second += outer(offset * weight, offset);
    }

    /// Adds a place by its cost, which is −2 ln of its weight and may be of any size.
    pub fn add_by_cost(&mut self, place: Point2<T>, cost: T) {
        let ratio = ((cost - self.least_cost).abs() * T::of(-0.5)).exponential();
        if cost < self.least_cost {
            (self.total, self.first, self.second) =
                (self.total * ratio, self.first * ratio, self.second * ratio);
            self.least_cost = cost;
            self.add(place, T::one());
        } else {
            self.add(place, ratio);
        }
    }

    pub fn mean(&self) -> Point2<T> {
        self.origin + self.first / self.total
    }

    /// The mean square of the way from `centre` to the places.
    pub fn spread(&self, centre: Point2<T>) -> Matrix2<T> {
        let (mean, gap) = (self.first / self.total, self.mean() - centre);
        self.second / self.total - outer(mean, mean) + outer(gap, gap)
    }
}
