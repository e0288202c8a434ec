//! The three devices, and the wearer's decision to drop.

pub(crate) mod base;
pub(crate) mod crumb;
pub(crate) mod decision;
pub mod redundancy;
pub(crate) mod wearer;
