//! The drivers that run a node over the hardware traits, our own adapters, and checks for a vendor's.

pub(crate) mod async_driver;
#[cfg(feature = "cc2430")]
pub mod cc2430;
pub mod conformance;
#[cfg(feature = "dispenser")]
pub mod dispenser;
pub(crate) mod driver;
#[cfg(feature = "flash")]
pub(crate) mod flash;
mod log;
