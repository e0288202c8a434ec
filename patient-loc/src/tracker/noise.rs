//! How noisy ranges are: a variance of a + b·d², and how one-sided, learnt from the innovations.

use crate::real::{Real, larger, smaller, square};

/// Roughly how many readings are remembered, and how fast σ follows them.
const MEMORY: f64 = 100.0;
const RATE: f64 = 13.0;
/// The skew that counts as wholly among walls, and the one assumed at first.
const FULL_SKEW: f64 = 0.14;
const FIRST_SKEW: f64 = 0.12;
/// Among walls, how little a long range says of σ.
const LONG_DISTRUST: f64 = 0.9;

#[derive(Clone, Copy, Debug)]
pub struct Noise<T> {
    constant: T,
    per_square_metre: T,
    /// The mean of the distances learnt at, and how many there were.
    usual_m: T,
    count: T,
    stated: T,
    /// How much more often a range is far too long than far too short.
    skew: T,
}

impl<T: Real> Noise<T> {
    pub fn new(sigma: T) -> Self {
        let stated = square(sigma);
        Self {
            constant: stated,
            per_square_metre: T::of(1e-4),
            usual_m: T::zero(),
            count: T::zero(),
            stated,
            skew: T::of(FIRST_SKEW),
        }
    }

    pub fn variance(&self, distance: T) -> T {
        self.constant + self.per_square_metre * square(distance)
    }

    /// From 0 in the open to 1 among walls, where echoes make many ranges long.
    pub fn echo(&self) -> T {
        smaller(larger(self.skew / T::of(FULL_SKEW), T::zero()), T::one())
    }

    pub fn usual_sigma(&self) -> T {
        self.variance(self.usual_m).root()
    }

    /// Nudges each term by its share of the innovation's `variance`, until innovations are as
    /// large as a Gaussian's: clipped at 2.5σ, their mean size is 0.794σ.
    pub fn learn(&mut self, distance: T, innovation: T, variance: T) {
        self.count = smaller(self.count + T::one(), T::of(MEMORY));
        self.usual_m += (distance - self.usual_m) / self.count;
        let excess = smaller(innovation.abs() / variance.root(), T::of(2.5)) - T::of(0.794);
        let is_far = square(innovation) > T::of(4.0) * variance;
        // Short ones count double, so that noise of any size, which goes both ways, is no echo.
        let side = T::of(if !is_far {
            0.0
        } else if innovation > T::zero() {
            1.0
        } else {
            -2.0
        });
        self.skew += (side - self.skew) / (self.count + T::of(20.0));
        let trust = if innovation > T::zero() {
            T::one() - self.echo() * T::of(LONG_DISTRUST)
        } else {
            T::one()
        };
        let rate = trust * excess * T::of(RATE) / (self.count + T::of(20.0));
        let nudged = |term: T, part: T| term * (T::one() + rate * (part / variance).root());
        let constant = nudged(self.constant, self.constant);
        self.constant =
            smaller(larger(constant, self.stated * T::of(0.01)), self.stated * T::of(900.0));
        let growth = nudged(self.per_square_metre, self.per_square_metre * square(distance));
        self.per_square_metre = smaller(larger(growth, T::of(1e-6)), T::of(0.09));
    }
}
