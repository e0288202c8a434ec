//! Walls, which weaken the links that cross them.

use super::error::LayoutError;
use super::point::Point;

/// A straight stretch of wall. A building is one for each of its sides.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wall {
    ends: [Point; 2],
    loss_db: f64,
    top_m: f64,
}

impl Wall {
    /// A wall that takes `loss_db` from each link that crosses it below `top_m`, or at any height.
    pub fn new(ends: [Point; 2], loss_db: f64, top_m: Option<f64>) -> Result<Self, LayoutError> {
        let top_m = top_m.unwrap_or(f64::INFINITY);
        if !(0.0..=127.0).contains(&loss_db) || top_m.is_nan() {
            return Err(LayoutError::Wall);
        }
        Ok(Self { ends: [ends[0].checked()?, ends[1].checked()?], loss_db, top_m })
    }

    /// Where it begins and ends.
    pub fn ends(&self) -> [Point; 2] {
        self.ends
    }

    /// False only if no part of it is within `reach_m` of `point`.
    pub(super) fn may_be_near(&self, point: Point, reach_m: f64) -> bool {
        let [a, b] = self.ends;
        let spans = |a: f64, b: f64, at: f64| a.min(b) - reach_m <= at && at <= a.max(b) + reach_m;
        spans(a.x_m, b.x_m, point.x_m) && spans(a.y_m, b.y_m, point.y_m)
    }

    /// What it takes from a link. One through a corner crosses one of the corner's walls, not both.
    pub(super) fn loss_db(&self, [from, to]: [Point; 2], [from_m, to_m]: [f64; 2]) -> f64 {
        let left = |a: Point, b: Point, of: Point| {
            (b.x_m - a.x_m) * (of.y_m - a.y_m) - (b.y_m - a.y_m) * (of.x_m - a.x_m)
        };
        let [a, b] = self.ends;
        let (before, after) = (left(a, b, from), left(a, b, to));
        let crosses = (before > 0.0) != (after > 0.0)
            && (left(from, to, a) > 0.0) != (left(from, to, b) > 0.0);
        let height_m = || from_m + (to_m - from_m) * before / (before - after);
        if crosses && height_m() <= self.top_m { self.loss_db } else { 0.0 }
    }
}
