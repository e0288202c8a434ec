//! A Gaussian over the tag's place and velocity, and its ranges' offset and slope.

use core::array;

use nalgebra::{Matrix2, Point2, Vector2};

use crate::real::{Real, fade, larger, square};

/// The first of each pair of states.
pub const PLACE: usize = 0;
pub const VELOCITY: usize = 2;
pub const CALIBRATION: usize = 4;
const STATES: usize = 6;

pub type State<T> = [T; STATES];

#[derive(Clone, Copy, Debug, Default)]
pub struct Kalman<T> {
    pub mean: State<T>,
    covariance: [State<T>; STATES],
}

impl<T: Real> Kalman<T> {
    pub fn position(&self) -> Point2<T> {
        self.pair(PLACE).into()
    }

    pub fn pair(&self, first: usize) -> Vector2<T> {
        Vector2::new(self.mean[first], self.mean[first + 1])
    }

    pub fn block(&self, first: usize) -> Matrix2<T> {
        let (a, b) = (&self.covariance[first], &self.covariance[first + 1]);
        Matrix2::new(a[first], a[first + 1], a[first + 1], b[first + 1])
    }

    /// Sets a pair of states, independent of the rest.
    pub fn reset(&mut self, first: usize, mean: Vector2<T>, spread: &Matrix2<T>) {
        let pair = first..first + 2;
        self.mean[pair.clone()].copy_from_slice(&[mean.x, mean.y]);
        self.covariance.iter_mut().for_each(|row| row[pair.clone()].fill(T::zero()));
        self.covariance[pair.clone()].fill([T::zero(); STATES]);
        self.covariance[first][pair.clone()].copy_from_slice(&[spread.m11, spread.m12]);
        self.covariance[first + 1][pair].copy_from_slice(&[spread.m12, spread.m22]);
    }

    /// Sets the covariance of the place with the calibration.
    pub fn correlate(&mut self, cross: &Matrix2<T>) {
        for (i, j, value) in
            [(0, 0, cross.m11), (0, 1, cross.m12), (1, 0, cross.m21), (1, 1, cross.m22)]
        {
            self.covariance[PLACE + i][CALIBRATION + j] = value;
            self.covariance[CALIBRATION + j][PLACE + i] = value;
        }
    }

    pub fn loosen(&mut self, state: usize, variance: T) {
        self.covariance[state][state] += variance;
    }

    /// The Gaussian with the mean and covariance of a mixture. The shares add up to 1.
    pub fn blend(parts: &[Self], shares: &[T]) -> Self {
        let mut blend = parts[0];
        for (part, &share) in parts.iter().zip(shares).skip(1) {
            for state in 0..STATES {
                blend.mean[state] += share * (part.mean[state] - parts[0].mean[state]);
            }
        }
        blend.covariance = Default::default();
        for (part, &share) in parts.iter().zip(shares) {
            let gap: State<T> = array::from_fn(|state| part.mean[state] - blend.mean[state]);
            for ((sums, cells), &own) in blend.covariance.iter_mut().zip(&part.covariance).zip(&gap)
            {
                for ((sum, &cell), &other) in sums.iter_mut().zip(cells).zip(&gap) {
                    *sum += share * (cell + own * other);
                }
            }
        }
        blend
    }

    /// Moves on with a velocity that forgets itself in `memory_s` and has the σ `speed` on each
    /// axis in the long run: an integrated Ornstein–Uhlenbeck process. `turning` is the variance
    /// that a second adds to the heading.
    pub fn predict(&mut self, elapsed_s: T, memory_s: T, speed: T, turning: T) {
        let keep = fade(elapsed_s / memory_s);
        let carry = memory_s * (T::one() - keep);
        let carry_on = |values: &mut State<T>| {
            for axis in 0..2 {
                values[axis] += carry * values[VELOCITY + axis];
                values[VELOCITY + axis] *= keep;
            }
        };
        carry_on(&mut self.mean);
        self.covariance.iter_mut().for_each(carry_on);
        let rows = self.covariance;
        self.covariance = array::from_fn(|row| array::from_fn(|column| rows[column][row]));
        self.covariance.iter_mut().for_each(carry_on);

        // Rounding must not make it lopsided.
        for row in 1..STATES {
            (0..row).for_each(|column| self.covariance[row][column] = self.covariance[column][row]);
        }
        // Walkers and vehicles change their heading more readily than their speed.
        let aside = [-self.mean[VELOCITY + 1], self.mean[VELOCITY]];
        let to_place = square(elapsed_s) / (T::of(3.0) + T::of(0.5) * elapsed_s / memory_s);
        for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let wander = if i == j { square(speed) * (T::one() - square(keep)) } else { T::zero() };
            let noise = wander + aside[i] * aside[j] * turning * carry;
            self.covariance[VELOCITY + i][VELOCITY + j] += noise;
            self.covariance[PLACE + i][VELOCITY + j] += noise * carry / (T::one() + keep);
            self.covariance[VELOCITY + j][PLACE + i] = self.covariance[PLACE + i][VELOCITY + j];
            self.covariance[PLACE + i][PLACE + j] += noise * to_place;
        }
    }

    /// The covariance of each state with a reading of this gradient, and the reading's variance.
    pub fn project(&self, gradient: &State<T>) -> (State<T>, T) {
        let dot =
            |row: &State<T>| row.iter().zip(gradient).fold(T::zero(), |sum, (&a, &b)| sum + a * b);
        let cross = self.covariance.each_ref().map(dot);
        (cross, larger(dot(&cross), T::zero()))
    }

    /// The Kalman update, of which the calibration takes only the share `learning`. Its
    /// uncertainty is allowed for in full (a partial-update Schmidt filter).
    pub fn update(&mut self, cross: &State<T>, innovation: T, variance: T, learning: T) {
        let held: State<T> =
            array::from_fn(
                |state| if state < CALIBRATION { T::zero() } else { T::one() - learning },
            );
        let precision = variance.recip();
        for (row, cells) in self.covariance.iter_mut().enumerate() {
            self.mean[row] += cross[row] * precision * innovation * (T::one() - held[row]);
            for (column, cell) in cells.iter_mut().enumerate() {
                *cell -=
                    cross[row] * cross[column] * precision * (T::one() - held[row] * held[column]);
            }
        }
    }

    /// Whether rounding or wild input has broken it.
    pub fn is_sound(&self) -> bool {
        (0..STATES).all(|state| {
            let variance = self.covariance[state][state];
            self.mean[state].is_modest() && variance >= T::zero() && variance < T::of(1e14)
        })
    }
}
