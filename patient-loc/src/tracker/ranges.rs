//! The track from ranges: a filter for where the tag is going, and fixes for where else it may be.

use nalgebra::{Matrix2, Vector2};

use super::config::{Config, Sensor};
use super::fix::{Circle, Circles, Fix, PLAUSIBLE_COST};
use super::kalman::{CALIBRATION, Kalman, PLACE, VELOCITY};
use super::links::{Link, Links};
use super::motion::{self, Motion, OUTLIER_SIGMAS};
use super::noise::Noise;
use super::radius;
use super::reading::Kind;
use crate::geometry::{Estimate, length, outer};
use crate::real::{Real, fade, larger, smaller, square};

const REVIEW_PERIOD_S: f64 = 0.5;
/// The σ of a new track's velocity along each axis, as a share of the top speed.
const FIRST_SPEED: f64 = 0.6;
/// The most that a track can lead by, which is more than one wild range costs, and how long a
/// lead lasts.
const MOST_LEAD: f64 = 26.0;
const LEAD_MEMORY_S: f64 = 20.0;
/// What a fix must save beyond the lead, and the square of the σ from which it is a new place.
const MOVING_COST: f64 = 6.0;
const FAR_SEPARATION: f64 = 50.0;
/// Fixes whose costs differ by less than this fit equally well.
const TIE_COST: f64 = 2.0;
/// A rival is ruled out once its extra cost and half the lead come to this.
const RULED_OUT_COST: f64 = 12.0;
/// A fix rests on ranges that may be wild, so a track from it starts with this times its variance.
const RESTART_DOUBT: f64 = 2.7;
/// How far a tag goes before a link's error is a new one, and how long a calibration lasts.
const DECORRELATION_M: f64 = 0.5;
const CALIBRATION_MEMORY_S: f64 = 5000.0;
/// Among walls: the weight of a link's mean excess, and the share of a range, that add to its σ.
const EXCESS_WEIGHT: f64 = 1.5;
const WALL_NOISE: f64 = 0.03;
/// Successive errors are alike, which makes the filter's variance this many times too small.
const REPETITION: f64 = 2.45;

#[derive(Clone, Debug)]
pub struct RangeTrack<T: Real> {
    motion: Motion<T>,
    noise: Noise<T>,
    /// The cost by which the track has beaten every other place. It fades, as tags get moved.
    lead: T,
    /// The farthest other place that cannot be ruled out.
    rival: Option<Estimate<T>>,
    review_age_s: T,
}

impl<T: Real> RangeTrack<T> {
    pub fn new(config: &Config<T>) -> Self {
        let mut start = Kalman::default();
        forget_velocity(&mut start, config);
        start.reset(CALIBRATION, config.range.calibration(), &config.range.covariance());
        let (motion, noise) = (Motion::new(start), Noise::new(config.range.sigma));
        Self { motion, noise, lead: T::zero(), rival: None, review_age_s: T::zero() }
    }

    pub fn learnt(&self, prior: &Sensor<T>) -> Sensor<T> {
        let calibration = self.motion.state().pair(CALIBRATION);
        Sensor {
            offset: calibration.x,
            slope: calibration.y,
            sigma: self.noise.usual_sigma(),
            ..*prior
        }
    }

    /// Returns how far the track has moved, and how wrong that may be.
    pub fn advance(&mut self, elapsed_s: T, config: &Config<T>) -> (Vector2<T>, T) {
        let before = self.motion.state();
        let lapsed = T::one() - fade(elapsed_s / T::of(CALIBRATION_MEMORY_S));
        let (start, lapse) =
            (before.position(), (config.range.covariance() - before.block(CALIBRATION)) * lapsed);
        self.motion.change(|filter| {
            filter.loosen(CALIBRATION, larger(lapse.m11, T::zero()));
            filter.loosen(CALIBRATION + 1, larger(lapse.m22, T::zero()));
        });
        self.motion.predict(elapsed_s, config.max_speed_m_s);
        self.review_age_s += elapsed_s;
        self.lead *= fade(elapsed_s / T::of(LEAD_MEMORY_S));
        let after = self.motion.state();
        let doubt = after.block(VELOCITY);
        (after.position() - start, ((doubt.m11 + doubt.m22) * T::of(0.5)).root() * elapsed_s)
    }

    /// Takes a range, and notes its residual in `link`. `before` is that link's last state.
    /// Returns false for an outlier.
    pub fn update(&mut self, link: &mut Link<T>, before: Option<&Link<T>>) -> bool {
        let state = self.motion.state();
        let (innovation, gradient) = motion::compare(state, link);
        let distance = gradient[CALIBRATION + 1];
        let (own, spread) = (state.project(&gradient).1, state.block(PLACE));
        // The circle bends away from the straight line that the filter takes it for.
        let bend = square(larger(spread.m11 + spread.m22 - own, T::zero()) / distance) * T::of(0.5);
        let noise = self.noise.variance(distance) + link.place_variance + bend;
        // Tags that calibrated on each other could shrink or swell together.
        if !link.is_tag {
            self.noise.learn(distance, innovation, own + noise);
        }
        // A link's error lasts until the tag moves, so only moving teaches the calibration.
        let moved = before
            .filter(|_| self.leads() && !link.is_tag)
            .map_or(T::zero(), |before| length(before.moved));
        let learning = smaller(moved / T::of(DECORRELATION_M), T::one());
        // A link that has been reading long is behind a wall still.
        let excess = before.map_or(T::zero(), |before| larger(before.residual, T::zero()));
        let excess = larger(square(excess) - noise * T::of(0.25), T::zero()) * T::of(EXCESS_WEIGHT);
        let walls = (excess + square(distance * T::of(WALL_NOISE))) * self.noise.echo();
        self.motion.update(link, noise + walls, self.noise.echo(), learning);
        link.residual = motion::compare(self.motion.state(), link).0;
        square(innovation) < T::of(OUTLIER_SIGMAS * OUTLIER_SIGMAS) * (own + noise)
    }

    /// False once rounding or wild input has broken the filter or its calibration.
    pub fn is_sound(&self, prior: &Sensor<T>) -> bool {
        let learnt = self.motion.state().pair(CALIBRATION) - prior.calibration();
        let most_slope =
            smaller(T::of(5.0) * prior.slope_sigma + T::of(1e-4), prior.slope * T::of(0.9));
        self.motion.is_sound()
            && learnt.y.abs() <= most_slope
            && learnt.x.abs() <= T::of(20.0) * prior.offset_sigma + T::of(1e-2)
    }

    fn leads(&self) -> bool {
        self.lead > T::of(PLAUSIBLE_COST)
    }

    pub fn is_due(&self) -> bool {
        self.review_age_s >= T::of(REVIEW_PERIOD_S) || !self.leads()
    }

    /// Weighs the track against the places that fit the last ranges, and moves it to one that
    /// overcomes its lead. Returns whether a track that led was given up.
    pub fn review(
        &mut self,
        links: &mut Links<T>,
        is_first: bool,
        gap_s: T,
        config: &Config<T>,
    ) -> bool {
        // What a track has over a fix is its past, which a long silence has taken from it.
        let past = fade(gap_s / T::of(LEAD_MEMORY_S));
        self.review_age_s = T::zero();
        let circles = self.circles(links, &config.range);
        let Some([a, b]) = circles.search() else { return false };
        let (mut held, near) = circles.descend_from(self.motion.state().position());
        // A tie goes to the fix nearest the track.
        let best = [a, b].into_iter().fold(near, |best, fix| {
            if fix.cost + T::of(TIE_COST) < best.cost { fix } else { best }
        });
        let is_beaten = is_first || held.cost - best.cost > self.lead + past * T::of(MOVING_COST);
        let is_lost = is_beaten && self.leads();
        if is_beaten {
            self.restart(&best, links, config);
            held = best;
        }
        let is_apart = |fix: &Fix<T>| {
            larger(fix.separation(held.position), held.separation(fix.position))
                > T::of(PLAUSIBLE_COST)
        };
        let rivals = [near, a, b].into_iter().filter(is_apart);
        let most = T::of(MOST_LEAD) * circles.sharpness(&self.motion.state().block(PLACE));
        let margin =
            rivals.clone().fold(most, |least, rival| smaller(least, rival.cost - held.cost));
        self.lead = larger(self.lead, margin);
        let is_plausible = |rival: &Fix<T>| {
            rival.cost - held.cost + self.lead * T::of(0.5) < T::of(RULED_OUT_COST)
        };
        let away = |rival: &Fix<T>| length(rival.position - held.position);
        let farthest =
            rivals.filter(is_plausible).reduce(|a, b| if away(&b) > away(&a) { b } else { a });
        self.rival = farthest.map(|fix| Estimate::gaussian(fix.position, &fix.covariance));
        is_lost
    }

    fn restart(&mut self, fix: &Fix<T>, links: &mut Links<T>, config: &Config<T>) {
        let is_far = fix.separation(self.motion.state().position()) > T::of(FAR_SEPARATION);
        let (slope, calibration) = (config.range.slope, config.range.calibration());
        self.motion.change(|filter| {
            filter.reset(PLACE, fix.position.coords, &(fix.covariance * T::of(RESTART_DOUBT)));
            filter.reset(
                CALIBRATION,
                calibration + fix.calibration * slope,
                &(fix.calibration_covariance * square(slope)),
            );
            filter.correlate(&(fix.cross * slope));
            if is_far {
                forget_velocity(filter, config);
            }
        });
        for link in links.0.iter_mut().filter(|link| link.kind == Kind::Range) {
            link.residual =
                motion::compare(self.motion.state(), &Link { place: link.centre(), ..*link }).0;
        }
        self.lead = T::zero();
    }

    /// A wrong track can learn a calibration that suits it. So fixes start from the prior's, which
    /// is widened just enough to reach the one learnt.
    fn circles(&self, links: &Links<T>, prior: &Sensor<T>) -> Circles<T> {
        let circles = links.of(Kind::Range).map(|link| {
            let range = (link.value - prior.offset) / prior.slope;
            let variance = self.noise.variance(range) + square(link.drift) + link.place_variance;
            let height_2 = square(link.height) + T::of(1e-2);
            Circle {
                centre: link.centre(),
                height_2,
                range,
                precision: larger(variance, T::of(1e-6)).recip(),
            }
        });
        let learnt = self.motion.state().pair(CALIBRATION) - prior.calibration();
        let covariance = (prior.covariance() + outer(learnt, learnt)) / square(prior.slope);
        Circles::new(circles.collect(), learnt / prior.slope, &covariance, self.noise.echo())
    }

    /// Where the tag is `ahead_s` after the last reading.
    pub fn estimate(&self, ahead_s: T, links: &Links<T>, config: &Config<T>) -> Estimate<T> {
        let (state, (position, spread)) =
            (self.motion.state(), self.motion.forecast(ahead_s, config.max_speed_m_s));
        // The filter takes the whole of each error for fresh.
        let fresh = spread * ((T::one() - config.range.persistent_share) * T::of(REPETITION));
        let lasting = radius::lasting(state.position(), links, &self.noise, &config.range);
        let estimate = Estimate::gaussian(position, &(fresh + lasting));
        let estimate = self.rival.map_or(estimate, |rival| estimate.covering(&rival));
        radius::unless_contradicted(estimate, links, state.pair(CALIBRATION), &config.range)
    }
}

fn forget_velocity<T: Real>(filter: &mut Kalman<T>, config: &Config<T>) {
    let variance = square(config.max_speed_m_s * T::of(FIRST_SPEED));
    filter.reset(VELOCITY, Vector2::zeros(), &(Matrix2::identity() * variance));
}
