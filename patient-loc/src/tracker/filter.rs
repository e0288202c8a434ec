//! The tracker's steps in time and on a reading, and what it learns from them.

use super::Tracker;
use super::kalman::{self, CROWD, Jacobian, LINKS, Motion, STATES};
use super::reading::{Anchor, Kind};
use crate::real::{Real, fade, larger, seconds, smaller, square};
use crate::tracker::Sensor;

/// Beyond this many σ a reading counts for less (Huber), and beyond the last for nothing. Signals
/// fade far more often than they surge, so a weak one is doubted sooner.
const DOUBTFUL_SIGMAS: f64 = 2.5;
const DOUBTFUL_FADE_SIGMAS: f64 = 1.0;
const OUTLIER_SIGMAS: f64 = 4.0;
/// Signal strengths closer in time than this largely repeat each other.
const FADING_S: f64 = 0.8;
/// How long the error that a crowd shares stays the same.
const CROWD_PERSISTENCE_S: f64 = 30.0;
/// The variance of the velocity of a tag that seems still, in m²/s².
const LEAST_LIVELINESS: f64 = 0.1;

impl<T: Real> Tracker<T> {
    pub(super) fn advance(&mut self, now_ms: u64) {
        if now_ms <= self.now_ms {
            return;
        }
        let elapsed_s = seconds::<T>(now_ms - self.now_ms);
        self.now_ms = now_ms;
        self.silence_s += elapsed_s;
        self.links.age(elapsed_s);
        self.watch.age(elapsed_s, self.config.max_speed_m_s, self.links.iter().next().is_none());
        if self.is_starting() {
            return;
        }
        let mut keep = [T::one(); STATES];
        keep[CROWD..LINKS].fill(fade(elapsed_s / T::of(CROWD_PERSISTENCE_S)));
        let by_kind = Kind::ALL.map(|kind| fade(elapsed_s / self.prior(kind).persistence_s));
        for (kept, slot) in keep[LINKS..].iter_mut().zip(&self.links.slots) {
            *kept = slot.as_ref().map_or(T::zero(), |link| by_kind[link.kind as usize]);
        }
        // The tag is expected to move as much as it has been seen to; this is quicker to rise.
        let seen = self.kalman.mean_square_velocity();
        let memory_s = if seen > self.liveliness { T::of(2.0) } else { T::of(10.0) };
        self.set_liveliness(seen + (self.liveliness - seen) * fade(elapsed_s / memory_s));
        self.kalman.predict(&self.motion(elapsed_s), keep);
    }

    pub(super) fn motion(&self, elapsed_s: T) -> Motion<T> {
        // A run of surprising ranges means that the tag has set off, stopped or swerved.
        let manoeuvre =
            larger(self.surprise - T::of(1.5), T::zero()) * square(self.config.max_speed_m_s);
        Motion::new(elapsed_s, self.kalman.velocity(), (self.liveliness + manoeuvre) * T::of(0.04))
    }

    pub(super) fn set_liveliness(&mut self, variance: T) {
        let most = square(self.config.max_speed_m_s) * T::of(0.5) + T::of(1e-4);
        self.liveliness = smaller(larger(variance, T::of(LEAST_LIVELINESS)), most);
    }

    /// Makes the calibration as uncertain as the prior, and with `wholly` returns to its values.
    pub(super) fn forget_calibration(&mut self, wholly: bool) {
        for kind in Kind::ALL {
            let sensor = if wholly { *self.prior(kind) } else { self.learnt(kind) };
            let first = kalman::calibration(kind);
            self.kalman.reset(first, sensor.offset, square(sensor.offset_sigma));
            self.kalman.reset(first + 1, sensor.slope, square(sensor.slope_sigma));
        }
    }

    /// An extended Kalman update. Returns false for an outlier.
    pub(super) fn filter(
        &mut self,
        anchor: &Anchor<T>,
        kind: Kind,
        value: T,
        slot: Option<usize>,
    ) -> bool {
        let Expectation { reading, jacobian, noise } = self.expect(anchor, kind, slot);
        let (cross, predicted_variance) = self.kalman.project(&jacobian);
        let (innovation, variance) = (value - reading, predicted_variance + noise);
        let sigmas = innovation.abs() / variance.root();

        let link = slot.and_then(|slot| self.links.slots[slot].as_ref());
        let since_s =
            link.filter(|link| link.weight > T::zero()).map_or(T::one(), |link| link.age_s);
        if link.is_some_and(|link| link.strikes() == 0) && !anchor.is_tag {
            self.learn_noise(kind, sigmas, variance);
        }
        // Link errors and calibration are hard to tell from position, and a filter that takes
        // its linearisation at its word learns them wrongly. So they get a part of each update.
        let (doubtful, repetition, learning) = match kind {
            Kind::Range => {
                self.surprise +=
                    (smaller(square(sigmas), T::of(9.0)) - self.surprise) * T::of(0.25);
                (T::of(DOUBTFUL_SIGMAS), T::zero(), T::of(0.5))
            }
            Kind::Rssi => (
                if innovation < T::zero() {
                    T::of(DOUBTFUL_FADE_SIGMAS)
                } else {
                    T::of(DOUBTFUL_SIGMAS)
                },
                noise * T::of(FADING_S) / larger(since_s, T::of(0.005)),
                T::of(0.3),
            ),
        };
        let is_credible = sigmas <= T::of(OUTLIER_SIGMAS);
        if is_credible {
            // A calibration learnt on the wrong side of a mirror would make that side look right.
            let learning = if self.watch.is_unambiguous() { learning } else { T::zero() };
            let variance = variance * larger(sigmas / doubtful, T::one()) + repetition;
            self.kalman.update(&cross, innovation, variance, learning);
        }
        is_credible
    }

    fn expect(&self, anchor: &Anchor<T>, kind: Kind, slot: Option<usize>) -> Expectation<T> {
        let Sensor { offset, slope, sigma, persistent_share, .. } = self.learnt(kind);
        let (away, spread) =
            (self.kalman.position() - anchor.position_m.xy(), self.kalman.block(0));
        // A tag that may be anywhere near an anchor is, on average, not on top of it.
        let blur = (spread.m11 + spread.m22) * T::of(0.5) + square(anchor.sigma_m);
        let height = anchor.position_m.z - self.config.tag_height_m;
        let distance = (away.dot(&away) + square(height) + blur + T::of(1e-4)).root();
        let (shape, derivative) = kind.shape(distance);
        let per_metre = slope * derivative;
        let gradient = away * (per_metre / distance);

        let curvature = T::of(2.0) * square(per_metre * blur / distance);
        let mut noise = square(sigma) * (T::one() - persistent_share) + curvature;
        let persistent = square(sigma) * persistent_share + square(per_metre * anchor.sigma_m);
        let (link_sigma, crowd_sigma) = if slot.is_some() {
            (persistent.root(), T::zero())
        } else {
            noise += persistent;
            // The errors of n links in all directions shift a fix by 2/n of one's variance. It has
            // to be the same for all n, or the filter would think that it could tell them apart.
            let variance = T::of(2.0) * square(sigma / per_metre) * persistent_share;
            (T::zero(), (variance / T::of_count(self.links.crowd_size())).root())
        };
        // Tags that calibrated on each other could shrink or swell together.
        let (first, teaches) =
            (kalman::calibration(kind), if anchor.is_tag { T::zero() } else { T::one() });
        noise += (T::one() - teaches) * self.calibration_variance(kind, shape);
        let jacobian = [
            (0, gradient.x),
            (1, gradient.y),
            (first, teaches),
            (first + 1, teaches * shape),
            (CROWD, gradient.x * crowd_sigma),
            (CROWD + 1, gradient.y * crowd_sigma),
            (LINKS + slot.unwrap_or(0), link_sigma),
        ];
        let errors = jacobian[4..].iter().map(|&(state, scale)| scale * self.kalman.mean[state]);
        Expectation { reading: errors.fold(offset + slope * shape, T::add), jacobian, noise }
    }

    /// A wild calibration can make a wrong place fit for ever.
    pub(super) fn is_calibration_credible(&self) -> bool {
        Kind::ALL.into_iter().all(|kind| {
            let (learnt, prior) = (self.learnt(kind), self.prior(kind));
            (learnt.offset - prior.offset).abs() <= T::of(8.0) * prior.offset_sigma
                && (learnt.slope - prior.slope).abs() <= T::of(5.0) * prior.slope_sigma
        })
    }

    /// The variance of `offset + slope · shape`.
    pub(super) fn calibration_variance(&self, kind: Kind, shape: T) -> T {
        let block = self.kalman.block(kalman::calibration(kind));
        larger(block.m11 + shape * (block.m12 + block.m12 + shape * block.m22), T::zero())
    }

    /// Nudges σ until innovations are as large as a Gaussian's: clipped at 2.5, their mean is 0.794.
    fn learn_noise(&mut self, kind: Kind, sigmas: T, variance: T) {
        let (least, most) = match kind {
            Kind::Range => (T::of(0.1), T::of(30.0)),
            Kind::Rssi => (T::of(0.5), T::of(3.0)),
        };
        let prior = self.prior(kind).sigma;
        let (sigma, count) = &mut self.noise[kind as usize];
        *count = (*count + 1).min(100);
        let mut excess = smaller(sigmas, T::of(2.5)) - T::of(0.794);
        if excess < T::zero() {
            // Where motion makes up most of the variance, a small innovation says little of σ.
            excess *= smaller(T::of(3.0) * square(*sigma) / variance, T::one());
        }
        let nudged =
            *sigma * (T::one() + excess * T::of(2.0) / T::of_count(u32::from(*count) + 20));
        *sigma = smaller(larger(nudged, least * prior), most * prior);
    }
}

struct Expectation<T> {
    reading: T,
    jacobian: Jacobian<T>,
    /// The variance of the part of the error that is new with each reading.
    noise: T,
}
