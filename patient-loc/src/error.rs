//! The error of every constructor.

use crate::real::Real;

/// A setting is not finite or is out of range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("{setting} must be {requirement}")]
#[non_exhaustive]
pub struct ConfigError {
    /// The name of the setting.
    pub setting: &'static str,
    /// What it has to be.
    pub requirement: &'static str,
}

impl ConfigError {
    pub(crate) fn unless(
        holds: bool,
        setting: &'static str,
        requirement: &'static str,
    ) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self { setting, requirement }) }
    }

    pub(crate) fn unless_positive<T: Real>(value: T, setting: &'static str) -> Result<(), Self> {
        Self::unless(value.is_modest() && value >= T::of(1e-3), setting, "from 0.001 to 1e6")
    }

    pub(crate) fn if_negative<T: Real>(value: T, setting: &'static str) -> Result<(), Self> {
        Self::unless(value.is_modest() && value >= T::zero(), setting, "from 0 to 1e6")
    }
}
