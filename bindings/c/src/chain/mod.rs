//! `breadcrumb-core`.

#[cfg(feature = "base")]
pub mod base;
pub mod config;
#[cfg(feature = "conformance")]
pub mod conformance;
#[cfg(feature = "crumb")]
pub mod crumb;
#[cfg(feature = "decision")]
pub mod decision;
#[cfg(feature = "node")]
mod driven;
#[cfg(feature = "node")]
pub mod event;
#[cfg(feature = "node")]
pub mod flash;
#[cfg(feature = "node")]
pub mod hardware;
#[cfg(feature = "node")]
pub mod node;
#[cfg(feature = "node")]
pub mod report;
#[cfg(any(feature = "wearer", feature = "base"))]
pub mod signs;
#[cfg(feature = "wearer")]
pub mod wearer;
