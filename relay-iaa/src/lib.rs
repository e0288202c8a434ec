#![doc = include_str!("../README.md")]
#![no_std]

#[cfg(feature = "alloc")]
extern crate alloc;

mod beacon;
mod config;
#[cfg(feature = "alloc")]
pub mod layout;
#[cfg(feature = "alloc")]
mod network;
mod node;
#[cfg(feature = "alloc")]
pub mod plan;
pub mod rate;
#[cfg(feature = "alloc")]
pub mod select;
#[cfg(feature = "sim")]
pub mod sim;
mod traffic;

pub use beacon::{Beacon, BeaconKey, DecodeError, MAX_FRAME_LEN, Role, WIRE_VERSION};
pub use config::{Config, ConfigError};
#[cfg(feature = "alloc")]
pub use network::{Link, LinkError, Network};
pub use node::{Event, Node, Stats};
pub use traffic::{Remedy, Traffic};
