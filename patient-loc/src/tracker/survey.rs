//! A fix from the latest readings alone. It starts the filter, notices when the filter is lost,
//! and finds the mirror image that a single Gaussian cannot hold.

use heapless::Vec;
use nalgebra::{Matrix2, Point2, Vector2};

use super::links::SLOTS;
use super::reading::Kind;
use crate::geometry::{Estimate, eigenvalues, inverse, length};
use crate::real::{Real, larger, smaller, square};

/// The most that one link adds to a cost, which is otherwise χ² (Geman–McClure).
pub const LINK_COST: f64 = 12.0;
/// A place whose cost is within this of the best cannot be ruled out.
const PLAUSIBLE_COST: f64 = 7.0;
/// A filter whose place costs this much more than the best is in dispute.
pub const DISPUTED_COST: f64 = 5.0;
/// Many links make a good first guess, and each step with them costs more.
const MANY_LINKS: usize = 6;

/// One link's reading, with the calibration taken out.
pub struct Circle<T: Real> {
    pub centre: Point2<T>,
    pub height_2: T,
    pub kind: Kind,
    /// The reading as f(d), and the slant distance that implies.
    pub shape: T,
    pub distance: T,
    /// One over the variance of `shape`'s own error.
    pub precision: T,
    /// What 1σ of calibration error, which all links share, adds to `shape`.
    pub shared_sigma: T,
}

#[derive(Clone, Copy)]
pub struct Fit<T: Real> {
    pub position: Point2<T>,
    pub cost: T,
    pub covariance: Matrix2<T>,
    /// Where Gauss–Newton would look next.
    next: Point2<T>,
    /// The calibration error, in σ, that suits it best.
    shared: T,
}

impl<T: Real> Fit<T> {
    pub fn is_apart_from(&self, place: Point2<T>) -> bool {
        let gap = place - self.position;
        gap.dot(&(inverse(&self.covariance) * gap)) > T::of(PLAUSIBLE_COST)
    }
}

pub struct Findings<T: Real> {
    pub best: Fit<T>,
    /// How much more the place where the filter is costs.
    pub held_excess: T,
    /// Where the next survey should look.
    pub lead: Option<Point2<T>>,
    /// Another place, well apart from the best, that fits about as well.
    pub rival: Option<Point2<T>>,
}

pub struct Survey<T: Real> {
    circles: Vec<Circle<T>, SLOTS>,
    centroid: Point2<T>,
    /// Unit vectors along and across the line that fits the anchors best.
    along: Vector2<T>,
    across: Vector2<T>,
    /// The anchors' variance in those directions.
    spread: (T, T),
    /// A weak prior: the tag is about as far from the anchors as the readings say.
    prior_precision: T,
}

impl<T: Real> Survey<T> {
    #[inline(never)]
    pub fn new(circles: Vec<Circle<T>, SLOTS>) -> Self {
        let weight = T::one() / T::of_count(circles.len().max(1) as u32);
        let sum = circles.iter().fold(Vector2::zeros(), |sum, circle| sum + circle.centre.coords);
        let centroid = Point2::from(sum * weight);
        let (mut scatter, mut nearest) = (Matrix2::zeros(), T::of(1e6));
        for circle in &circles {
            let offset = circle.centre - centroid;
            scatter += offset * offset.transpose() * weight;
            nearest = smaller(nearest, circle.distance);
        }
        let spread = eigenvalues(&scatter);
        let axis = if scatter.m11 >= scatter.m22 {
            Vector2::new(spread.0 - scatter.m22 + T::of(1e-6), scatter.m12)
        } else {
            Vector2::new(scatter.m12, spread.0 - scatter.m11 + T::of(1e-6))
        };
        let along = axis / larger(length(axis), T::of(1e-9));
        let prior_precision = T::one() / (spread.0 + spread.1 + square(nearest) + T::one());
        let across = Vector2::new(-along.y, along.x);
        Self { circles, centroid, along, across, spread, prior_precision }
    }

    /// Whether the anchors are too few, or too near one line, to tell its sides apart.
    fn is_flat(&self) -> bool {
        self.spread.1 <= self.spread.0 * T::of(1e-3) + T::of(1e-4)
    }

    /// Anchors along a wall or a road are not one.
    fn is_enclosure(&self) -> bool {
        self.circles.len() > 3 && self.spread.1 > self.spread.0 * T::of(0.1)
    }

    fn mirror(&self, position: Point2<T>) -> Point2<T> {
        position - self.across * (T::of(2.0) * (position - self.centroid).dot(&self.across))
    }

    /// Two circles cross twice, so a second place that fits is near the image of the first in the
    /// line through two anchors. Each `turn` tries another pair.
    fn image(&self, position: Point2<T>, turn: u8) -> Point2<T> {
        let (turn, count) = (usize::from(turn), self.circles.len());
        let stride = 1 + turn / count % (count / 2).max(1);
        let (a, b) =
            (self.circles[turn % count].centre, self.circles[(turn + stride) % count].centre);
        let normal = Vector2::new(a.y - b.y, b.x - a.x);
        position
            - normal
                * (T::of(2.0) * (position - a).dot(&normal) / (normal.dot(&normal) + T::of(1e-6)))
    }

    /// `held` is where the filter is. One survey does little; `lead` carries the search to the next.
    pub fn search(
        &self,
        held: Option<Point2<T>>,
        lead: Option<Point2<T>>,
        turn: u8,
    ) -> Findings<T> {
        let is_many = self.circles.len() > MANY_LINKS;
        // Many anchors that enclose an area leave no mirror image.
        let seeks_mirror = !(is_many && self.is_enclosure() || self.is_flat());
        // With no filter running, there is time for more steps.
        let steps = if is_many && (held.is_some() || seeks_mirror) { 1 } else { 3 };
        let guess = lead.filter(|_| !seeks_mirror).unwrap_or_else(|| self.guess());
        let guess = self.assess(guess, T::zero());
        let held = held.map(|position| self.assess(position, T::zero()));
        // A tie goes to the filter, which remembers more than these readings.
        let start = held.filter(|held| held.cost <= guess.cost + T::one()).unwrap_or(guess);
        let first = self.descend(start, steps);
        let second = if seeks_mirror {
            let lead = lead.filter(|&lead| first.is_apart_from(lead));
            let start = lead.unwrap_or_else(|| self.image(first.position, turn));
            self.descend(self.assess(start, T::zero()), steps)
        } else {
            first
        };
        let second_wins = second.cost + T::one() < first.cost;
        let (best, other) = if second_wins { (second, first) } else { (first, second) };
        let excess = other.cost - best.cost;
        let rival = if self.is_flat() {
            Some(self.mirror(best.position))
        } else {
            (best.is_apart_from(other.position) && excess < T::of(PLAUSIBLE_COST))
                .then_some(other.position)
        };
        let held_excess = held.map_or(T::zero(), |held| held.cost - best.cost);
        let is_promising = seeks_mirror && (second_wins || rival.is_some())
            || !seeks_mirror && held_excess > T::of(DISPUTED_COST);
        Findings { best, held_excess, rival, lead: is_promising.then_some(second.position) }
    }

    /// A radius round `position` that holds the tag on one link's word alone, if the anchors'
    /// layout allows nothing better.
    pub fn fallback_radius(&self, position: Point2<T>) -> Option<T> {
        let has_ranges = self.circles.iter().any(|circle| circle.kind == Kind::Range);
        let is_a_point = self.spread.0 < T::of(1e-2);
        (is_a_point || self.is_flat() && !has_ranges).then(|| self.reach(position))
    }

    /// The radius that these anchors give by themselves.
    pub fn vouched_radius(&self, position: Point2<T>) -> Option<T> {
        if self.is_flat() {
            return (!self.circles.is_empty()).then(|| self.reach(position));
        }
        Some(Estimate::gaussian(position, &self.assess(position, T::zero()).covariance).radius_m)
    }

    fn reach(&self, position: Point2<T>) -> T {
        self.circles.iter().fold(T::of(1e6), |least, circle| {
            let error =
                T::of(2.0) * (square(circle.shared_sigma) + circle.precision.recip()).root();
            let farther = if circle.kind == Kind::Range { error } else { -error };
            let reach = circle.kind.distance(circle.shape + farther);
            smaller(least, length(position - circle.centre) + reach)
        })
    }

    /// For a tag heard only by signal strength: the way from the anchors' middle to it, how far
    /// that is, and the variance along that way of a tag that is spread as the anchors are.
    pub fn straying(&self, position: Point2<T>) -> Option<(Vector2<T>, T, T)> {
        if self.is_flat() || self.circles.iter().any(|circle| circle.kind == Kind::Range) {
            return None;
        }
        let offset = position - self.centroid;
        let (along, across) = (offset.dot(&self.along), offset.dot(&self.across));
        let sigmas = (square(along) / self.spread.0 + square(across) / self.spread.1).root();
        let distance = length(offset);
        // Beyond the anchors the pull stops growing, so that a tag can really leave.
        let variance = square(distance / sigmas) * larger(square(sigmas * T::of(0.5)), T::one());
        (self.is_enclosure() && distance > T::of(1e-3))
            .then(|| (offset / distance, distance, variance))
    }

    /// Linear trilateration. Distances from signal strength are too rough for it, and give the
    /// centroid weighted towards the strongest.
    fn guess(&self) -> Point2<T> {
        let count = T::of_count(self.circles.len() as u32);
        let (mut moment, mut reach_2) = (Vector2::zeros(), T::zero());
        let (mut pull, mut total) = (Vector2::zeros(), T::zero());
        for circle in &self.circles {
            let offset = circle.centre - self.centroid;
            let excess = (square(circle.distance) - circle.height_2 - offset.dot(&offset)) / count;
            moment -= offset * (excess * T::of(0.5));
            reach_2 += excess;
            let closeness = square(circle.distance).recip();
            (pull, total) = (pull + offset * closeness, total + closeness);
        }
        if self.circles.iter().any(|circle| circle.kind == Kind::Rssi) {
            let aside = if self.is_flat() { total.recip().root() } else { T::zero() };
            return self.centroid + pull / total + self.across * aside;
        }
        let along = moment.dot(&self.along) / larger(self.spread.0, T::of(1e-2));
        let across = if self.spread.1 <= self.spread.0 * T::of(0.02) + T::of(1e-4) {
            larger(reach_2 - square(along), T::of(1e-2)).root()
        } else {
            moment.dot(&self.across) / self.spread.1
        };
        self.centroid + self.along * along + self.across * across
    }

    fn descend(&self, mut best: Fit<T>, steps: u8) -> Fit<T> {
        for _ in 0..steps {
            let trial = self.assess(best.next, best.shared);
            if trial.cost < best.cost {
                best = trial;
            } else {
                best.next = best.position + (best.next - best.position) * T::of(0.3);
            }
        }
        best
    }

    /// The robust cost of a place, and one reweighted Gauss–Newton step from it.
    #[inline(never)]
    fn assess(&self, position: Point2<T>, shared: T) -> Fit<T> {
        let (prior, home) = (self.prior_precision, self.centroid - position);
        let [mut xx, mut yy, mut cc] = [prior, prior, T::one()];
        let [mut xy, mut xc, mut yc, mut cr] = [T::zero(); 4];
        let (mut xr, mut yr) = (prior * home.x, prior * home.y);
        let mut residuals = [T::zero(); SLOTS];
        for (circle, residual) in self.circles.iter().zip(&mut residuals) {
            let (dx, dy) = (position.x - circle.centre.x, position.y - circle.centre.y);
            let distance = (square(dx) + square(dy) + circle.height_2).root();
            let (shape, derivative) = circle.kind.shape(distance);
            let (r, c, slope) = (circle.shape - shape, circle.shared_sigma, derivative / distance);
            let (x, y) = (dx * slope, dy * slope);
            let misfit = square(r - c * shared) * circle.precision;
            let weight = circle.precision / (T::one() + misfit * T::of(1.0 / LINK_COST));
            let (wx, wy, wc) = (weight * x, weight * y, weight * c);
            (xx, xy, xc, xr) = (xx + wx * x, xy + wx * y, xc + wx * c, xr + wx * r);
            (yy, yc, yr) = (yy + wy * y, yc + wy * c, yr + wy * r);
            (cc, cr, *residual) = (cc + wc * c, cr + wc * r, r);
        }
        let shared = cr / cc;
        let mut cost = square(shared) + prior * home.dot(&home);
        for (circle, residual) in self.circles.iter().zip(residuals) {
            let misfit = square(residual - circle.shared_sigma * shared) * circle.precision;
            cost += misfit / (T::one() + misfit * T::of(1.0 / LINK_COST));
        }
        let cross = xy - xc * yc / cc;
        let (xx, yy) = (larger(xx - xc * xc / cc, prior), larger(yy - yc * yc / cc, prior));
        let covariance = inverse(&Matrix2::new(xx, cross, cross, yy));
        let next = position + covariance * Vector2::new(xr - xc * shared, yr - yc * shared);
        Fit { position, cost, covariance, next, shared }
    }
}
