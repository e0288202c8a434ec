//! What outlives a restart of the post.

use std::prelude::rust_2024::*;

use super::chain::Relay;
use super::numbers::Cursor;
use super::responder::Responder;
use crate::event::evacuation::Evacuation;

/// A [`Post`](super::Post)'s state, to store with the `serde` feature.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Memory {
    pub(super) saved_ms: u64,
    pub(super) evacuation: Option<Evacuation>,
    pub(super) responders: Vec<Responder>,
    pub(super) relays: Vec<Relay>,
    pub(super) cursors: Vec<Cursor>,
}

impl Memory {
    /// When it was taken. A restored post's time must start there or later.
    pub fn saved_ms(&self) -> u64 {
        self.saved_ms
    }

    /// Says that the clock does not show how long ago that was, as when it has been set back.
    /// The order's age is then unknown, so an old all-clear cannot pass for a new one.
    pub fn doubt_clock(&mut self) {
        if let Some(order) = &mut self.evacuation {
            order.age_ms = None;
        }
    }
}
