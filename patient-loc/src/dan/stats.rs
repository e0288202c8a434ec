//! What each machine counts.

use super::error::DecodeError;

/// A machine's counters since it was made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Stats {
    /// Frames sent.
    pub sent: u32,
    /// Frames acted on.
    pub accepted: u32,
    /// Frames that gave a [`DecodeError`].
    pub rejected: u32,
    /// Neighbours, requests or patients that a full table turned away.
    pub turned_away: u32,
}

impl Stats {
    /// Counts the outcome of a frame, which is `Ok(false)` if it was for someone else.
    pub(super) fn count(&mut self, outcome: Result<bool, DecodeError>) -> Result<(), DecodeError> {
        self.accepted = self.accepted.saturating_add(u32::from(outcome == Ok(true)));
        self.rejected = self.rejected.saturating_add(u32::from(outcome.is_err()));
        outcome.map(drop)
    }

    pub(super) fn count_sent(&mut self, len: Option<usize>) -> Option<usize> {
        self.sent = self.sent.saturating_add(u32::from(len.is_some()));
        len
    }

    pub(super) fn turn_away(&mut self) {
        self.turned_away = self.turned_away.saturating_add(1);
    }
}
