//! The Gaussian over everything that the tracker estimates.

use nalgebra::{Matrix2, Point2, Vector2};

use super::links::SLOTS;
use super::reading::Kind;
use crate::real::{Real, fade, larger, square};

/// East and north come first, then their velocities.
const VELOCITY: usize = 2;
/// Offset and slope, for each kind of measurement.
const CALIBRATION: usize = 4;
/// The shift, east and north, that the errors of the links without a slot add up to.
pub const CROWD: usize = 8;
/// Each slot's persistent error. These and the crowd's have unit prior variance.
pub const LINKS: usize = 10;
pub const STATES: usize = LINKS + SLOTS;

/// With no news, a velocity fades over about this long.
const VELOCITY_MEMORY_S: f64 = 25.0;

/// The index of a kind's offset; its slope follows.
pub fn calibration(kind: Kind) -> usize {
    CALIBRATION + 2 * kind as usize
}

/// The derivatives of a reading that are not zero, by state.
pub type Jacobian<T> = [(usize, T); 7];

#[derive(Clone, Debug)]
pub struct Kalman<T> {
    pub mean: [T; STATES],
    /// The lower triangle, row by row.
    covariance: [T; STATES * (STATES + 1) / 2],
}

#[inline(always)]
const fn at(row: usize, column: usize) -> usize {
    if row >= column { row * (row + 1) / 2 + column } else { column * (column + 1) / 2 + row }
}

impl<T: Real> Kalman<T> {
    pub fn new() -> Self {
        Self { mean: [T::zero(); STATES], covariance: [T::zero(); _] }
    }

    pub fn position(&self) -> Point2<T> {
        Point2::new(self.mean[0], self.mean[1])
    }

    pub fn velocity(&self) -> Vector2<T> {
        Vector2::new(self.mean[VELOCITY], self.mean[VELOCITY + 1])
    }

    /// The covariance of states `first` and `first + 1`.
    pub fn block(&self, first: usize) -> Matrix2<T> {
        let (p, next) = (&self.covariance, first + 1);
        let cross = p[at(next, first)];
        Matrix2::new(p[at(first, first)], cross, cross, p[at(next, next)])
    }

    /// The expected square of the velocity along one axis.
    pub fn mean_square_velocity(&self) -> T {
        let (velocity, spread) = (self.velocity(), self.block(VELOCITY));
        (velocity.dot(&velocity) + spread.m11 + spread.m22) * T::of(0.5)
    }

    /// Forgets one state.
    pub fn reset(&mut self, state: usize, mean: T, variance: T) {
        (0..STATES).for_each(|other| self.covariance[at(state, other)] = T::zero());
        self.mean[state] = mean;
        self.covariance[at(state, state)] = variance;
    }

    /// Forgets everything but the means of the calibration, whose variances the caller sets.
    pub fn restart(&mut self, position: Point2<T>, spread: &Matrix2<T>, velocity_variance: T) {
        self.covariance.fill(T::zero());
        self.mean[CROWD..].fill(T::zero());
        (CROWD..STATES).for_each(|state| self.covariance[at(state, state)] = T::one());
        self.mean[..CALIBRATION].copy_from_slice(&[position.x, position.y, T::zero(), T::zero()]);
        self.covariance[..3].copy_from_slice(&[spread.m11, spread.m21, spread.m22]);
        for state in VELOCITY..CALIBRATION {
            self.covariance[at(state, state)] = velocity_variance;
        }
    }

    /// The position and its covariance after a motion.
    pub fn forecast(&self, motion: &Motion<T>) -> (Point2<T>, Matrix2<T>) {
        let (p, carry) = (&self.covariance, motion.carry);
        let moved = |i: usize, j: usize| {
            p[at(i, j)] + carry * (p[at(i + 2, j)] + p[at(i, j + 2)] + carry * p[at(i + 2, j + 2)])
        };
        let cross = moved(1, 0);
        let spread = Matrix2::new(moved(0, 0), cross, cross, moved(1, 1)) + motion.position_noise;
        (self.position() + self.velocity() * carry, spread)
    }

    /// Moves on in time. `keep` is the share of each state that survives: 1 for a constant.
    pub fn predict(&mut self, motion: &Motion<T>, mut keep: [T; STATES]) {
        let (position, spread) = self.forecast(motion);
        keep[VELOCITY..CALIBRATION].fill(motion.keep);
        (self.mean[0], self.mean[1]) = (position.x, position.y);
        let p = &mut self.covariance;
        p[..3].copy_from_slice(&[spread.m11, spread.m21, spread.m22]);
        for row in VELOCITY..STATES {
            for axis in 0..2 {
                let through_velocity = motion.carry * p[at(row, VELOCITY + axis)];
                p[at(row, axis)] += through_velocity;
            }
        }
        for (row, &kept) in keep.iter().enumerate().skip(VELOCITY) {
            self.mean[row] *= kept;
            for (cell, &other) in p[at(row, 0)..=at(row, row)].iter_mut().zip(&keep) {
                *cell *= kept * other;
            }
            if row >= CROWD {
                p[at(row, row)] += T::one() - square(kept);
            }
        }
        for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let noise = motion.velocity_noise[(i, j)];
            p[at(VELOCITY + i, j)] += noise * motion.carry * T::of(0.5);
            if j <= i {
                p[at(VELOCITY + i, VELOCITY + j)] += noise;
            }
        }
    }

    /// The covariance of each state with a predicted reading, and that prediction's variance.
    pub fn project(&self, jacobian: &Jacobian<T>) -> ([T; STATES], T) {
        let mut cross = [T::zero(); STATES];
        for &(state, derivative) in jacobian.iter().filter(|entry| entry.1 != T::zero()) {
            let (before, after) = cross.split_at_mut(state);
            for (sum, &cell) in before.iter_mut().zip(&self.covariance[at(state, 0)..]) {
                *sum += derivative * cell;
            }
            let mut index = at(state, state);
            for (row, sum) in (state..STATES).zip(after) {
                *sum += derivative * self.covariance[index];
                index += row + 1;
            }
        }
        let variance = jacobian.iter().fold(T::zero(), |sum, &(state, h)| sum + h * cross[state]);
        (cross, larger(variance, T::zero()))
    }

    /// The Kalman update, of which calibration and link errors take only the share `learning`
    /// (a partial-update Schmidt filter). Their uncertainty is allowed for in full.
    pub fn update(&mut self, cross: &[T; STATES], innovation: T, variance: T, learning: T) {
        let (precision, joint) = (T::one() / variance, T::one() - square(T::one() - learning));
        let mut rest = &mut self.covariance[..];
        for (row, (mean, &shared)) in self.mean.iter_mut().zip(cross).enumerate() {
            let gain = shared * precision;
            *mean += gain * innovation * if row < CALIBRATION { T::one() } else { learning };
            let cells;
            (cells, rest) = rest.split_at_mut(row + 1);
            let (motion, errors) = cells.split_at_mut(CALIBRATION.min(row + 1));
            motion.iter_mut().zip(cross).for_each(|(cell, &other)| *cell -= gain * other);
            let gain = gain * joint;
            for (cell, &other) in errors.iter_mut().zip(&cross[CALIBRATION..]) {
                *cell -= gain * other;
            }
        }
    }

    /// Whether rounding or wild input has broken the filter.
    pub fn is_sound(&self) -> bool {
        self.mean.iter().all(|mean| mean.is_modest())
            && (0..CROWD).all(|state| {
                let variance = self.covariance[at(state, state)];
                variance >= T::zero() && variance < T::of(1e15)
            })
    }
}

/// What some time does to a tag whose velocity wanders.
pub struct Motion<T: Real> {
    /// The share of the velocity that survives.
    keep: T,
    /// How many seconds of the old velocity reach the position.
    carry: T,
    velocity_noise: Matrix2<T>,
    position_noise: Matrix2<T>,
}

impl<T: Real> Motion<T> {
    /// `agility` is the variance that a second adds to the velocity along each axis.
    pub fn new(elapsed_s: T, velocity: Vector2<T>, agility: T) -> Self {
        let memory_s = T::of(VELOCITY_MEMORY_S);
        let keep = fade(elapsed_s / memory_s);
        let carry = memory_s * (T::one() - keep);
        // Walkers and vehicles change their heading more readily than their speed.
        let sideways = Vector2::new(-velocity.y, velocity.x);
        let turning = sideways * sideways.transpose() * T::of(0.01);
        let velocity_noise = (Matrix2::identity() * agility + turning) * carry;
        let position_noise = velocity_noise * (carry * elapsed_s / T::of(3.0));
        Self { keep, carry, velocity_noise, position_noise }
    }
}
