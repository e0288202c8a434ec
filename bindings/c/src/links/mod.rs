//! `linkest`.

pub mod delivery;
pub mod estimator;
pub mod height;
pub mod power;
