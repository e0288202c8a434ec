#![doc = include_str!("../README.md")]
#![no_std]

#[cfg(feature = "sim")]
extern crate alloc;

/// Records a change of state, where `defmt` is on.
macro_rules! trace {
    ($format:literal $(, $argument:expr)*) => {{
        #[cfg(feature = "defmt")]
        defmt::debug!($format $(, $argument)*);
    }};
}

mod airtime;
pub mod aprs;
pub mod ax25;
mod budget;
mod heard;
pub mod kiss;
mod link;
pub mod meshtastic;
mod outbox;
#[cfg(feature = "sim")]
pub mod sim;

pub use airtime::{ConfigError, LoRa};
pub use budget::{Budget, BudgetConfig, Priority, RestoreError};
pub use heard::{Position, Signal, Text};
pub use link::{Alarm, Event, Outcome, Queued, SendError, Stats, Ticket, Transmit};
