#![doc = include_str!("../README.md")]
#![no_std]

#[cfg(feature = "std")]
extern crate std;

mod async_driver;
mod base;
#[cfg(feature = "cc2430")]
pub mod cc2430;
mod cipher;
mod config;
pub mod conformance;
mod crumb;
mod deadline;
mod decision;
#[cfg(feature = "dispenser")]
pub mod dispenser;
mod driver;
mod event;
#[cfg(feature = "flash")]
mod flash;
mod hal;
mod log;
mod node;
mod recent;
pub mod redundancy;
mod security;
#[cfg(feature = "sim")]
pub mod sim;
mod stack;
mod wearer;
mod wire;

pub use async_driver::{AsyncDriver, AsyncRadio, Clock};
pub use base::{Base, OrderError};
pub use config::{Config, ConfigError, DropConfig};
pub use crumb::Crumb;
pub use decision::{DropDecision, Peer};
pub use driver::{Driver, DriverError};
pub use event::{Event, MAX_VITALS_LEN, Order, Vitals};
#[cfg(feature = "flash")]
pub use flash::{FlashCounter, FlashError};
pub use hal::{Absent, CounterStore, Dispenser, DropOutcome, DropProgress, Radio, Received, Sent};
pub use node::{Node, Stats, Transmit};
pub use security::{NetworkKey, ReserveError, Security};
pub use wearer::{VitalsTooLong, Wearer};
pub use wire::{DecodeError, MAX_FRAME_LEN, WIRE_VERSION};
pub use {coord_uf, linkest};
