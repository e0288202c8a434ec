//! What the filter's own covariance leaves out of a track from ranges.

use nalgebra::{Matrix2, Point2, Vector2};

use super::config::Sensor;
use super::links::{Link, Links};
use super::noise::Noise;
use super::reading::Kind;
use crate::geometry::{Estimate, inverse, outer};
use crate::real::{Real, larger, smaller, square};

/// Among walls, the share of a range by which it lastingly reads long (1σ).
const WALL_ERROR: f64 = 0.08;
/// The share of a link's drift, in variance, that the filter has not made up for since.
const DRIFT_SHARE: f64 = 0.1;

/// The covariance that the links' lasting errors give a position. No time averages it away.
///
/// A link's lasting variance is the largest of three: the stated share of its noise, what its own
/// mean residual shows, and what the links that read short show, for which echoes are no excuse.
pub fn lasting<T: Real>(
    position: Point2<T>,
    links: &Links<T>,
    noise: &Noise<T>,
    prior: &Sensor<T>,
) -> Matrix2<T> {
    let links = links.of(Kind::Range);
    let (mut count, mut short, mut nearest) = (T::zero(), T::zero(), T::of(1e12));
    for link in links.clone() {
        let chance = noise.variance(link.value) / (link.count + link.count - T::one());
        short +=
            square(smaller(link.residual, T::zero())) - (link.place_variance + chance) * T::of(0.5);
        nearest = smaller(nearest, square(link.value) + chance + link.place_variance);
        count += T::one();
    }
    // The position has absorbed two links' worth.
    let short = short / larger(count - T::of(2.0), T::one());
    let mut information = Matrix2::identity() / (nearest + nearest);
    let (mut total, mut borrowed) = (T::of(1e-20), T::zero());
    for link in links {
        let stated = prior.persistent_share * noise.variance(link.value)
            + square(link.value * noise.echo() * T::of(WALL_ERROR));
        let variance = larger(larger(stated, short), T::of(2.0) * square(link.residual));
        let weight = (variance
            + link.place_variance
            + square(link.drift) * T::of(DRIFT_SHARE)
            + T::of(1e-6))
        .recip();
        let away = position - link.centre();
        information +=
            outer(away * (weight / (away.dot(&away) + square(link.height) + T::of(1e-2))), away);
        total += weight;
        if link.is_tag {
            borrowed += weight * link.place_variance.root();
        }
    }
    // Other tags may all be out the same way, so their share of the error does not average.
    inverse(&information) + Matrix2::identity() * square(borrowed / total)
}

/// Two circles meet wherever they are. If no third agrees, or only under a wild calibration, the
/// ranges are not to be believed, and the tag may be by any anchor.
pub fn unless_contradicted<T: Real>(
    estimate: Estimate<T>,
    links: &Links<T>,
    calibration: Vector2<T>,
    prior: &Sensor<T>,
) -> Estimate<T> {
    let learnt = calibration - prior.calibration();
    let is_credible = learnt.x.abs() <= T::of(5.0) * prior.offset_sigma + T::of(1e-2)
        && learnt.y.abs() <= T::of(3.0) * prior.slope_sigma + T::of(1e-4);
    let stated = square(prior.sigma) * prior.persistent_share;
    let agrees = |link: &&Link<T>| {
        let variance = square(link.jitter) + stated + link.place_variance + square(link.drift);
        link.count < T::of(2.0) || square(link.residual) < T::of(4.0) * variance
    };
    let links = links.of(Kind::Range);
    if is_credible && links.clone().filter(agrees).count() >= links.clone().count().min(3) {
        return estimate;
    }
    links.fold(estimate, |all, link| all.covering(&Estimate::new(link.place, T::zero())))
}
