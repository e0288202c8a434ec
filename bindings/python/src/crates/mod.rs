//! What Python sees of each crate.

pub mod breadcrumbs;
pub mod dtn;
pub mod links;
pub mod locate;
pub mod positions;
pub mod relays;
