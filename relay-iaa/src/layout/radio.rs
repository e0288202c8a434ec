//! Signal strength from distance.

use alloc::vec::Vec;

use super::error::{LayoutError, MAX_LINKS};
use super::point::Point;
use crate::network::WEAKEST_DBM;
use crate::rate::SENSITIVITY_DBM;

/// Rounding must not break a link, or lose a coupling, at exactly the limit.
pub(super) const SLACK_M: f64 = 1e-6;

/// A log-distance channel on which the signal falls to [`SENSITIVITY_DBM`] at the radio's range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Radio {
    range_m: f64,
    exponent: f64,
    /// The weakest signal that counts as a link.
    floor_dbm: f64,
}

impl Radio {
    /// A radio with this range, and a path loss exponent of 3.
    pub fn new(range_m: f64) -> Result<Self, LayoutError> {
        Self::with_exponent(range_m, 3.0)
    }

    /// The exponent decides how much range a fade margin or a higher data rate costs.
    pub fn with_exponent(range_m: f64, exponent: f64) -> Result<Self, LayoutError> {
        let is_sane = (1.0..=1e6).contains(&range_m) && (1.0..=10.0).contains(&exponent);
        if is_sane {
            Ok(Self { range_m, exponent, floor_dbm: SENSITIVITY_DBM.into() })
        } else {
            Err(LayoutError::Radio)
        }
    }

    /// The same channel, with links beyond the range too, down to this mean signal. A better
    /// receiver can use them, and so can any under lucky shadowing.
    pub fn down_to_dbm(self, floor_dbm: f64) -> Self {
        Self { floor_dbm: floor_dbm.min(self.floor_dbm).max(WEAKEST_DBM), ..self }
    }

    pub(super) fn reach_m(&self) -> f64 {
        let below_db = f64::from(SENSITIVITY_DBM) - self.floor_dbm;
        self.range_m * libm::pow(10.0, below_db / (10.0 * self.exponent)) + SLACK_M
    }

    /// How far it reaches.
    pub fn range_m(&self) -> f64 {
        self.range_m
    }

    /// The signal strength at a distance, or `None` out of range.
    pub fn rssi_dbm(&self, distance_m: f64) -> Option<f64> {
        self.through_dbm(distance_m, 0.0)
    }

    /// The same, behind walls.
    pub(crate) fn through_dbm(&self, distance_m: f64, loss_db: f64) -> Option<f64> {
        Some(self.mean_dbm(distance_m) - loss_db)
            .filter(|&dbm| dbm >= self.floor_dbm && !distance_m.is_nan())
    }

    pub(crate) fn mean_dbm(&self, distance_m: f64) -> f64 {
        let gain_db = 10.0 * self.exponent * libm::log10(self.range_m / distance_m.abs());
        let gain_db = if distance_m <= self.range_m + SLACK_M { gain_db.max(0.0) } else { gain_db };
        (f64::from(SENSITIVITY_DBM) + gain_db).min(0.0)
    }

    /// Calls `visit` with each pair in range, once, in rising order, and its distance.
    pub(crate) fn for_each_pair(
        &self,
        points: &[Point],
        mut visit: impl FnMut(usize, usize, f64),
    ) -> Result<(), LayoutError> {
        let reach_m = self.reach_m();
        let cell = |p: &Point| [p.x_m, p.y_m].map(|metres| libm::floor(metres / reach_m) as i64);
        let mut cells: Vec<_> = points.iter().map(cell).zip(0..).collect();
        cells.sort_unstable();
        let (mut near, mut pairs) = (Vec::new(), 0);
        for (from, point) in points.iter().enumerate() {
            let [column, row] = cell(point);
            for column in column - 1..=column + 1 {
                let first = cells.partition_point(|&(cell, _)| cell < [column, row - 1]);
                let strip =
                    cells[first..].iter().take_while(|(cell, _)| *cell <= [column, row + 1]);
                let later = strip.filter(|&&(_, to)| to > from);
                let measured = later.map(|&(_, to)| (to, point.distance_m(points[to])));
                near.extend(measured.filter(|&(_, distance_m)| distance_m <= reach_m));
            }
            pairs += near.len();
            if pairs > MAX_LINKS {
                return Err(LayoutError::TooDense);
            }
            near.sort_unstable_by_key(|&(to, _)| to);
            near.drain(..).for_each(|(to, distance_m)| visit(from, to, distance_m));
        }
        Ok(())
    }
}
