//! The traits that a vendor implements, the drivers that run a node over them, and our own adapters.

pub(crate) mod async_driver;
#[cfg(feature = "cc2430")]
pub mod cc2430;
pub mod conformance;
#[cfg(feature = "dispenser")]
pub mod dispenser;
pub(crate) mod driver;
#[cfg(feature = "flash")]
pub(crate) mod flash;
pub(crate) mod hal;
mod log;
