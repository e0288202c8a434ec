//! Checks that a vendor's [`Radio`], [`AsyncRadio`] or [`Dispenser`](crate::Dispenser) keeps its
//! trait's promises. They run on the device itself, and need no heap.
//!
//! A radio check takes two boards a metre or two apart, on a quiet channel. One, with the address
//! [`RESPONDER`], runs a [`Responder`]; the other, with the address [`CHECKER`], runs
//! [`check_radio`] or [`check_async_radio`]. Carrier sense, the channel and the absolute accuracy of
//! signal strengths are not checked: two boards with one driver agree on those even when it is wrong.

mod blocking;
mod dispenser;
mod probe;
mod radio;
mod responder;

pub use dispenser::check_dispenser;
pub use radio::check_async_radio;
pub use responder::Responder;

use crate::config::Config;
use crate::hal::{DropOutcome, Radio};
#[cfg(doc)]
use crate::hardware::async_driver::AsyncRadio;

/// The address of the board that runs the check, for a radio that filters addresses.
pub const CHECKER: u16 = 1;
/// The address of the board that answers.
pub const RESPONDER: u16 = 2;

/// The longest that a call which must not wait may take.
const LONGEST_CALL_MS: u64 = 2;

/// The first promise that was broken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Failure<E> {
    /// The hardware reported a fault.
    #[error("the hardware failed: {0:?}")]
    Hardware(E),
    /// A method that must return at once took more than 2 ms.
    #[error("a call that must not wait took {0} ms")]
    Waits(u64),
    /// The channel was never clear.
    #[error("transmit found the channel busy for a whole second")]
    AlwaysBusy,
    /// Frames of this length got no answer.
    #[error("no answer to frames of {0} bytes: is the responder on, and max_frame_len right?")]
    NoAnswer(usize),
    /// A frame of this length arrived with other bytes or another length.
    #[error("a frame of {0} bytes was changed: is the checksum left out of its length?")]
    Altered(usize),
    /// A frame was handed over twice, or the radio handed over one that it had sent.
    #[error("a frame was received twice, or by its own sender")]
    Repeated,
    /// No radio measures this many dBm.
    #[error("a signal strength of {0} is not in dBm")]
    NotDbm(i8),
    /// The signal strength did not follow the transmit power to within 6 dB.
    #[error("the power fell by {sent_db} dB, but the signal strength by {heard_db} dB")]
    Power {
        /// By how much the power was lowered.
        sent_db: i16,
        /// By how much the signal strength fell.
        heard_db: i16,
    },
    /// Acknowledgements come too late.
    #[error("ack_wait_ms must be at least {0} for this radio")]
    Slow(u64),
    /// Two frames that came while nobody asked for them were not both handed over, oldest first.
    #[error("the radio did not hold two frames, in order, while it was not being read")]
    NotListening,
    /// The dispenser check needs at least two crumbs.
    #[error("load the dispenser with at least two crumbs")]
    Unloaded,
    /// The dispenser was not idle before a drop or after its outcome, or was idle in between.
    #[error("a drop must go from start through Busy to one Finished, and then to Idle")]
    Sequence,
    /// A drop would outlast a wearer's patience.
    #[error("a drop did not end within 10 s")]
    Endless,
    /// A drop ended in this outcome, which does not fit the stock.
    #[error("a drop ended in {0:?}, which does not fit the stock")]
    Outcome(DropOutcome),
    /// The stock did not fall by one for each crumb.
    #[error("the stock did not fall by one for each crumb dropped")]
    Stock,
}

/// Checks a blocking radio as [`check_async_radio`] does, and that `receive` never waits.
/// `now_ms` reads a monotonic clock.
pub fn check_radio<R: Radio>(
    radio: &mut R,
    config: &Config,
    now_ms: impl FnMut() -> u64,
) -> Result<(), Failure<R::Error>> {
    blocking::check(radio, config, now_ms)
}
