//! A tag lies still, goes straight, turns or darts, and now and then changes from one to another.
//! Each gait has a Kalman filter, mixed as in Blom and Bar-Shalom's interacting multiple models.

use core::array;

use nalgebra::{Matrix2, Point2, Vector2};

use super::kalman::{CALIBRATION, Kalman, PLACE, State, VELOCITY};
use super::links::Link;
use crate::real::{Real, fade, larger, smaller, square};

struct Gait {
    /// How long a tag keeps to it, roughly.
    dwell_s: f64,
    /// How long a velocity lasts, and its σ along each axis as a share of the top speed.
    memory_s: f64,
    speed: f64,
    /// The variance that a second adds to the heading.
    turning: f64,
}

/// The first is lying still.
const GAITS: [Gait; 4] = [
    Gait { dwell_s: 200.0, memory_s: 1.0, speed: 0.0, turning: 0.0 },
    Gait { dwell_s: 100.0, memory_s: 60.0, speed: 0.06, turning: 0.012 },
    Gait { dwell_s: 50.0, memory_s: 30.0, speed: 0.1, turning: 0.1 },
    Gait { dwell_s: 150.0, memory_s: 7.0, speed: 0.35, turning: 0.05 },
];
const COUNT: usize = GAITS.len();
/// The most that goes from one gait to each other. However long the wait, the old stays likeliest.
const MOST_CHANGE: f64 = 0.2;
/// Beyond this many σ a range counts for less. Echoes make it long, never short, so among walls a
/// long one is doubted sooner.
const DOUBTFUL_SIGMAS: f64 = 2.5;
const DOUBTFUL_ECHO_SIGMAS: f64 = 0.6;
/// Beyond this many it counts for nothing.
pub const OUTLIER_SIGMAS: f64 = 5.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct Motion<T> {
    filters: [Kalman<T>; COUNT],
    shares: [T; COUNT],
    /// Their blend.
    state: Kalman<T>,
}

impl<T: Real> Motion<T> {
    pub fn new(start: Kalman<T>) -> Self {
        Self { filters: [start; COUNT], shares: [T::of(1.0 / COUNT as f64); COUNT], state: start }
    }

    pub fn state(&self) -> &Kalman<T> {
        &self.state
    }

    pub fn is_sound(&self) -> bool {
        self.filters.iter().all(Kalman::is_sound)
    }

    fn blend(&mut self) {
        self.state = Kalman::blend(&self.filters, &self.shares);
    }

    /// Makes the same change under every gait.
    pub fn change(&mut self, change: impl Fn(&mut Kalman<T>)) {
        self.filters.iter_mut().chain([&mut self.state]).for_each(change);
    }

    pub fn predict(&mut self, elapsed_s: T, max_speed_m_s: T) {
        let change = GAITS
            .map(|gait| (T::one() - fade(elapsed_s / T::of(gait.dwell_s))) * T::of(MOST_CHANGE));
        let old = *self;
        for (to, gait) in GAITS.iter().enumerate() {
            let flows: [T; COUNT] = array::from_fn(|from| {
                let stay = T::one() - T::of_count(COUNT as u32 - 1) * change[from];
                old.shares[from] * if from == to { stay } else { change[from] }
            });
            self.shares[to] = flows.into_iter().fold(T::zero(), T::add);
            let filter = &mut self.filters[to];
            *filter = Kalman::blend(&old.filters, &flows.map(|flow| flow / self.shares[to]));
            if to == 0 {
                filter.reset(VELOCITY, Vector2::zeros(), &Matrix2::zeros());
            } else {
                filter.predict(
                    elapsed_s,
                    T::of(gait.memory_s),
                    T::of(gait.speed) * max_speed_m_s,
                    T::of(gait.turning),
                );
            }
        }
        self.blend();
    }

    /// The position and its covariance after a while.
    pub fn forecast(&self, elapsed_s: T, max_speed_m_s: T) -> (Point2<T>, Matrix2<T>) {
        let mut later = *self;
        if elapsed_s > T::zero() {
            later.predict(elapsed_s, max_speed_m_s);
        }
        (later.state.position(), later.state.block(PLACE))
    }

    /// Takes a range whose own error has the variance `noise`.
    pub fn update(&mut self, link: &Link<T>, noise: T, echo: T, learning: T) {
        for (filter, share) in self.filters.iter_mut().zip(&mut self.shares) {
            let (innovation, gradient) = compare(filter, link);
            let (cross, own) = filter.project(&gradient);
            let variance = own + noise;
            let sigmas = innovation / variance.root();
            // Student's t with 3 degrees of freedom.
            *share *= square(
                (T::one() + square(smaller(sigmas.abs(), T::of(30.0))) / T::of(3.0)).recip(),
            ) / variance.root();
            let long =
                T::of(DOUBTFUL_SIGMAS) + echo * T::of(DOUBTFUL_ECHO_SIGMAS - DOUBTFUL_SIGMAS);
            let doubt = larger(larger(sigmas / long, -sigmas / T::of(DOUBTFUL_SIGMAS)), T::one());
            if sigmas.abs() < T::of(OUTLIER_SIGMAS) {
                filter.update(&cross, innovation, own + noise * square(doubt), learning);
            }
        }
        let total = self.shares.into_iter().fold(T::of(1e-30), T::add);
        self.shares = self.shares.map(|share| share / total + T::of(1e-7));
        self.blend();
    }
}

/// The range less the one expected, and the gradient of that expectation.
pub fn compare<T: Real>(filter: &Kalman<T>, link: &Link<T>) -> (T, State<T>) {
    let (away, calibration) = (filter.position() - link.place, filter.pair(CALIBRATION));
    let distance =
        (away.dot(&away) + square(link.height) + link.place_variance + T::of(1e-4)).root();
    let towards = away * (calibration.y / distance);
    let gradient = [towards.x, towards.y, T::zero(), T::zero(), T::one(), distance];
    (link.value - calibration.x - calibration.y * distance, gradient)
}
