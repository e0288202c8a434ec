//! Checks the filter against surveys, restarts it when it is lost, and keeps its radius honest.

use nalgebra::{Point2, Vector2};

use super::Tracker;
use super::links::Link;
use super::reading::Kind;
use super::survey::{Circle, DISPUTED_COST, Findings, LINK_COST, Survey};
use crate::geometry::{Estimate, SIGMAS_95, length};
use crate::real::{Real, larger, smaller, square};

const SURVEY_PERIOD_S: f64 = 0.4;
const PRIOR_PERIOD_S: f64 = 6.0;
/// The filter waits this long for the first round of readings, and surveys stand in for it.
const START_S: f64 = 1.5;
/// A calibration that has held a track this long survives a restart.
const PROVEN_S: f64 = 30.0;

#[derive(Clone, Debug, Default)]
pub struct Watch<T: Real> {
    phase: Phase,
    /// Since the filter last started.
    track_age_s: T,
    survey_age_s: T,
    /// Surveys in a row that found the filter in the wrong place.
    alarms: u8,
    /// How far away the other place that fits the readings is, if there is one.
    rival_m: Option<T>,
    least_radius_m: T,
    /// The same, from leaning on other tags.
    second_hand_radius_m: T,
    /// This and the rest are what a survey leaves to later readings, to keep each within a tag's budget.
    has_chores: bool,
    lead: Option<Point2<T>>,
    turn: u8,
    straying: Option<(Vector2<T>, T, T)>,
    /// The least radius that anchors have vouched for, grown since at the top speed.
    anchored_radius_m: Option<T>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Phase {
    #[default]
    Unheard,
    /// Every link has expired.
    Lapsed,
    Starting,
    Tracking,
}

impl<T: Real> Watch<T> {
    pub fn has_started(&self) -> bool {
        self.phase != Phase::Unheard
    }

    pub fn is_unambiguous(&self) -> bool {
        self.rival_m.is_none()
    }

    pub fn age(&mut self, elapsed_s: T, max_speed_m_s: T, is_deaf: bool) {
        self.track_age_s += elapsed_s;
        self.survey_age_s += elapsed_s;
        self.anchored_radius_m = self.anchored_radius_m.map(|r| r + elapsed_s * max_speed_m_s);
        if is_deaf && self.has_started() {
            self.phase = Phase::Lapsed;
        } else if self.phase == Phase::Starting && self.track_age_s > T::of(START_S) {
            self.phase = Phase::Tracking;
        }
    }

    pub fn widen(&self, estimate: Estimate<T>) -> T {
        let least = larger(self.least_radius_m, self.second_hand_radius_m);
        larger(estimate.radius_m + self.rival_m.unwrap_or_default(), least)
    }
}

impl<T: Real> Tracker<T> {
    pub(super) fn is_starting(&self) -> bool {
        self.watch.phase != Phase::Tracking
    }

    pub(super) fn keep_watch(&mut self, has_slot: bool, is_new_link: bool) {
        if !(self.kalman.is_sound() && self.is_calibration_credible()) {
            self.watch = Watch::default();
        }
        if matches!(self.watch.phase, Phase::Unheard | Phase::Lapsed) {
            self.forget_calibration(!self.watch.has_started());
            (self.watch.phase, self.watch.track_age_s) = (Phase::Starting, T::zero());
            self.watch.lead = None;
        } else {
            let is_due = self.watch.survey_age_s >= T::of(SURVEY_PERIOD_S)
                || self.is_starting() && has_slot
                || is_new_link && !self.watch.is_unambiguous();
            // Readings so rare that each is due a survey leave time for both.
            if self.watch.has_chores {
                self.do_chores();
                if self.watch.survey_age_s < T::of(2.0 * SURVEY_PERIOD_S) && !is_new_link {
                    return;
                }
            }
            if !is_due {
                return;
            }
        }
        self.watch.survey_age_s = T::zero();
        let survey =
            Survey::new(self.links.iter().map(|link| self.circle(link, T::one())).collect());
        let held = (!self.is_starting()).then(|| self.kalman.position());
        let findings = survey.search(held, self.watch.lead, self.watch.turn);
        (self.watch.lead, self.watch.turn) = (findings.lead, self.watch.turn.wrapping_add(1));
        if self.is_starting() {
            self.restart(&findings, false);
        } else if self.is_lost(&findings) {
            self.stats.relocations = self.stats.relocations.saturating_add(1);
            self.set_liveliness(self.liveliness * T::of(2.0));
            self.restart(&findings, self.watch.track_age_s < T::of(PROVEN_S));
            self.watch.track_age_s = T::zero();
        } else {
            self.watch.straying = survey.straying(self.kalman.position());
        }
        self.judge(&survey, &findings);
        self.watch.has_chores = true;
        if self.is_starting() || is_new_link {
            self.do_chores();
        }
    }

    fn do_chores(&mut self) {
        self.watch.has_chores = false;
        self.draw_in();
        let tags = self.links.iter().filter(|link| link.is_tag());
        let surest = tags.map(|link| link.sigma).reduce(smaller);
        self.watch.second_hand_radius_m =
            surest.map_or(T::zero(), |sigma| self.second_hand_radius(sigma));
        if surest.is_none() {
            self.watch.anchored_radius_m = Some(self.estimate(self.now_ms).radius_m);
        }
    }

    /// Far out, signal strength hardly changes with place, and a filter that drifts there stays.
    /// So the prior that a tag is spread as its anchors are is counted again every few seconds.
    fn draw_in(&mut self) {
        if let Some((outwards, distance, variance)) = self.watch.straying.take() {
            let mut jacobian = [(0, T::zero()); _];
            jacobian[..2].copy_from_slice(&[(0, outwards.x), (1, outwards.y)]);
            let (cross, own) = self.kalman.project(&jacobian);
            let variance = variance * T::of(PRIOR_PERIOD_S / SURVEY_PERIOD_S);
            self.kalman.update(&cross, -distance, own + variance, T::zero());
        }
    }

    fn has_ranges(&self) -> bool {
        self.links.iter().any(|link| link.kind == Kind::Range)
    }

    fn is_lost(&mut self, findings: &Findings<T>) -> bool {
        // One bad link cannot cost this much by itself. A young track from ranges has yet to earn
        // that benefit of the doubt; signal strengths are too rough for a dispute to settle it.
        let is_young = self.watch.track_age_s < T::of(PROVEN_S);
        let limit = match self.has_ranges() {
            true if is_young => T::of(DISPUTED_COST),
            true => T::of(LINK_COST),
            false => T::of(1.5 * DISPUTED_COST),
        };
        let is_beaten = findings.held_excess > limit;
        self.watch.alarms = if is_beaten { self.watch.alarms + 1 } else { 0 };
        let dissenters = self.links.iter().filter(|link| link.dissents()).count();
        let patience = match (self.has_ranges(), self.watch.is_unambiguous()) {
            // While the side was in doubt, the filter had no reason to be on this one.
            (true, false) => 1,
            (true, true) => 3,
            (false, _) => 4,
        };
        self.watch.alarms >= patience || 2 * dissenters > self.links.iter().count()
    }

    fn restart(&mut self, findings: &Findings<T>, distrust_calibration: bool) {
        // Ranges are precise enough to pin the scale against a start that is taken as independent
        // of it, which it is not. So their start is made vague.
        let spread =
            findings.best.covariance * if self.has_ranges() { T::of(4.0) } else { T::one() };
        self.kalman.restart(findings.best.position, &spread, self.liveliness);
        self.forget_calibration(distrust_calibration);
        self.noise.iter_mut().for_each(|(_, count)| *count = 0);
        (self.watch.alarms, self.silence_s) = (0, T::zero());
    }

    /// Notes what the filter's own covariance leaves out.
    fn judge(&mut self, survey: &Survey<T>, findings: &Findings<T>) {
        let position = self.kalman.position();
        let away = |place: Point2<T>| length(place - position);
        let best = away(findings.best.position);
        let is_disputed = findings.held_excess > T::of(DISPUTED_COST);
        self.watch.rival_m = findings.rival.map(|rival| larger(away(rival), best));

        let mut least = survey.fallback_radius(position).unwrap_or_default();
        if is_disputed || findings.rival.is_some() {
            let fit = Estimate::gaussian(position, &findings.best.covariance);
            least = larger(least, best + fit.radius_m);
        }
        self.watch.least_radius_m = least;
    }

    /// Sureness only flows outwards from anchors. Unless its own anchors vouch for it, a tag is
    /// less sure than the surest tag it hears, so a loop of tags cannot talk itself into confidence.
    fn second_hand_radius(&mut self, surest_tag_sigma: T) -> T {
        let anchors = self.links.iter().filter(|link| !link.is_tag());
        // Other tags hear the same anchors, which helps against noise but not against their
        // misplacement. They are worth at most three more hearings.
        let anchors = Survey::new(anchors.map(|link| self.circle(link, T::of(4.0))).collect());
        if let Some(radius) = anchors.vouched_radius(self.kalman.position()) {
            let earlier = self.watch.anchored_radius_m.unwrap_or(radius);
            self.watch.anchored_radius_m = Some(smaller(radius, earlier));
        }
        let second_hand =
            surest_tag_sigma * T::of(SIGMAS_95) + self.config.max_speed_m_s * T::of(0.5);
        self.watch.anchored_radius_m.map_or(second_hand, |radius| smaller(radius, second_hand))
    }

    #[inline(never)]
    fn circle(&self, link: &Link<T>, hearings: T) -> Circle<T> {
        let mut sensor = self.learnt(link.kind);
        if link.kind == Kind::Range {
            // A few ranges can be made to fit a wrong place by a wrong scale. The survey is the
            // check on that, so it does not take the filter's word for the scale.
            (sensor.offset, sensor.slope) = (self.config.range.offset, self.config.range.slope);
        }
        let shape = (link.value - sensor.offset) / sensor.slope;
        let distance = link.kind.distance(shape);
        // The calibration's error: what moves with the other links, and what does not.
        let (shared, unshared) = match link.kind {
            Kind::Range => {
                (square(sensor.slope_sigma * shape), square(sensor.offset_sigma) * T::of(0.1))
            }
            Kind::Rssi => {
                let variance = self.calibration_variance(link.kind, shape);
                (variance, variance * T::of(0.02))
            }
        };
        let (shared, unshared) = (shared / square(sensor.slope), unshared / square(sensor.slope));
        let share = sensor.persistent_share;
        let noise = square(sensor.sigma / sensor.slope)
            * (share + (T::one() - share) / larger(link.weight, T::one()));
        // The tag has moved since the reading, and the anchor may not be where it says.
        let moved = square(link.age_s) * larger(self.liveliness * T::of(2.0), T::one());
        let derivative = link.kind.shape(larger(distance, T::of(3.0))).1;
        let displacement = square(derivative) * (moved + square(link.sigma));
        Circle {
            centre: link.position.xy(),
            height_2: square(link.position.z - self.config.tag_height_m) + T::of(1e-2),
            kind: link.kind,
            shape,
            distance,
            precision: (noise / hearings + displacement + unshared).recip(),
            shared_sigma: shared.root(),
        }
    }
}
