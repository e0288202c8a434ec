//! What a Meshtastic client and a KISS host both tell their caller.

use crate::budget::Budget;

/// The name of one queued frame, until its [`Event`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Ticket(pub(crate) u64);

/// A frame that has joined the queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Queued {
    /// Its name.
    pub ticket: Ticket,
    /// The routine frame that made way for an SOS in a full queue. It gets no event.
    pub displaced: Option<Ticket>,
}

/// Why a frame was not queued.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum SendError {
    /// The radio would drop it.
    #[error("the radio takes frames of {min} to {max} bytes")]
    Length {
        /// The shortest that it takes.
        min: usize,
        /// The longest that it takes.
        max: usize,
    },
    /// Frames leave the queue when their events are polled.
    #[error("the queue for the radio is full")]
    Full,
}

/// The end of a frame's time in the queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Event {
    /// Which frame.
    pub ticket: Ticket,
    /// What became of it.
    pub outcome: Outcome,
}

/// What became of a frame. None of these means "delivered": only the far end's own answer does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Outcome {
    /// The radio says that it holds the frame no longer. Perhaps nobody heard it.
    LeftRadio,
    /// It was written to a modem that does not say when it transmits.
    Unconfirmed,
    /// The radio would not send it, and gave this code of its own.
    Refused(u32),
    /// It would take more than a whole hour's allowance.
    OverBudget,
}

/// Why frames cannot go out now. A person must be told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Alarm {
    /// The radio has not answered lately, or not yet. It may not be receiving either.
    NotAnswering,
    /// The radio has no region, has its transmitter off, or does not take our settings.
    Misconfigured,
    /// The radio's queue has not emptied for a minute, as on a jammed channel.
    Stalled,
    /// The duty cycle holds the next frame back.
    DutyCycle {
        /// When it will fit.
        until_ms: u64,
    },
}

/// Counters since the start. They stop at their largest value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Stats {
    /// Frames from the radio that could not be read.
    pub damaged: u32,
    /// Frames that a full queue turned away or displaced.
    pub turned_away: u32,
    /// Frames that were queued again because the radio may have lost them.
    pub requeued: u32,
    /// Times that the radio was set up or asked for its settings.
    pub handshakes: u32,
    /// Errors that the radio reported.
    pub radio_errors: u32,
}

pub(crate) fn count(counter: &mut u32) {
    *counter = counter.saturating_add(1);
}

/// Bytes for the radio.
#[derive(Clone, Debug)]
#[must_use]
pub struct Transmit {
    pub(crate) bytes: Bytes,
    pub(crate) budget_record: Option<[u8; Budget::RECORD_LEN]>,
}

pub(crate) type Bytes = heapless::Vec<u8, { Transmit::MAX_LEN }>;

impl Transmit {
    /// The most bytes in one: the longest AX.25 frame with every byte escaped, and KISS around it.
    pub const MAX_LEN: usize = 2 * crate::ax25::MAX_FRAME_LEN + 3;

    /// If these bytes spend airtime, the budget with that charged. Store it before writing them.
    pub fn budget_record(&self) -> Option<&[u8; Budget::RECORD_LEN]> {
        self.budget_record.as_ref()
    }

    /// What to write to the serial port or socket, whole.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }
}
