//! The filters of Chandra-Sekaran et al., as published.
//!
//! Each takes one `step` a time unit, with all the neighbours heard in it. Their radii are what
//! the filter believes, and are often too small: prefer [`Tracker`](crate::Tracker) in the field.

mod impl_filter;
mod msl;
mod samples;
mod upl;

pub use impl_filter::{Impl, add_log_weights};
pub use msl::Msl;
pub use upl::Upl;

use nalgebra::Point2;

use crate::error::ConfigError;
use crate::geometry::{self, Area};
use crate::ranging::Calibration;
use crate::real::Real;

/// What a neighbour says of itself, and the range measured to it. One with a value that is not
/// finite is ignored.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Neighbour<T: Real = f32> {
    /// Where it thinks it is.
    pub position_m: Point2<T>,
    /// 0 for an anchor; for a tag, the `closeness()` of its filter.
    pub closeness: T,
    /// The measured range. MSL does not read it.
    pub range_m: T,
}

impl<T: Real> Neighbour<T> {
    fn is_anchor(&self) -> bool {
        self.closeness == T::zero()
    }

    #[inline(always)]
    fn is_closer_than(&self, closeness: T) -> bool {
        self.closeness >= T::zero()
            && self.closeness < closeness
            && geometry::is_modest(&self.position_m)
    }
}

/// Settings of the three filters. The default is the paper's.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Config<T: Real = f32> {
    /// The area of the network.
    pub site: Area<T>,
    /// How far a radio is heard.
    pub radio_range_m: T,
    /// v_max: the farthest a tag moves in one step.
    pub max_step_m: T,
    /// The "addition" to v_max in the prediction of IMPL and MSL.
    pub margin_m: T,
    /// The error of the ranges.
    pub calibration: Calibration<T>,
    /// UPL uses tags whose closeness is under this.
    pub upl_closeness_limit_m2: T,
}

impl<T: Real> Config<T> {
    /// The paper's random waypoint setting.
    pub fn published() -> Self {
        let half = T::of(200.0);
        Self {
            site: Area::around(Point2::new(half, half), half),
            radio_range_m: T::of(200.0),
            max_step_m: T::of(3.0),
            margin_m: T::of(2.0),
            calibration: Calibration { bias_m: T::of(-15.0), sigma_m: T::of(13.0) },
            upl_closeness_limit_m2: T::of(100.0),
        }
    }

    fn validate(&self) -> Result<(), ConfigError> {
        self.site.validate()?;
        ConfigError::unless_positive(self.radio_range_m, "radio_range_m")?;
        ConfigError::if_negative(self.max_step_m, "max_step_m")?;
        ConfigError::if_negative(self.margin_m, "margin_m")?;
        ConfigError::unless(self.calibration.bias_m.is_modest(), "bias_m", "from -1e6 to 1e6")?;
        ConfigError::unless_positive(self.calibration.sigma_m, "sigma_m")?;
        ConfigError::unless_positive(self.upl_closeness_limit_m2, "upl_closeness_limit_m2")
    }
}

impl<T: Real> Default for Config<T> {
    fn default() -> Self {
        Self::published()
    }
}
