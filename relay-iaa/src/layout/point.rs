//! Places.

use super::error::LayoutError;

const MAX_COORDINATE_M: f64 = 1e8;

/// A place on level ground.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Point {
    /// Metres east.
    pub x_m: f64,
    /// Metres north.
    pub y_m: f64,
}

impl Point {
    /// A place from its coordinates.
    pub const fn new(x_m: f64, y_m: f64) -> Self {
        Self { x_m, y_m }
    }

    /// The length of the straight line to `other`.
    pub fn distance_m(self, other: Self) -> f64 {
        let (east_m, north_m) = (other.x_m - self.x_m, other.y_m - self.y_m);
        libm::sqrt(east_m * east_m + north_m * north_m)
    }

    pub(crate) fn towards(self, other: Self, share: f64) -> Self {
        let between = |from: f64, to: f64| from + (to - from) * share;
        Self::new(between(self.x_m, other.x_m), between(self.y_m, other.y_m))
    }

    pub(crate) fn checked(self) -> Result<Self, LayoutError> {
        let is_sane = self.x_m.abs() <= MAX_COORDINATE_M && self.y_m.abs() <= MAX_COORDINATE_M;
        if is_sane { Ok(self) } else { Err(LayoutError::Position) }
    }
}
