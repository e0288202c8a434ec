//! What is noted as a simulation runs.

use serde::Serialize;

use crate::event::Event;

const TIMELY_S: f64 = 2.0;

/// One reading of vital signs.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reading {
    /// When it was taken.
    pub time_s: f64,
    /// How long it took to reach any base station, if it did.
    pub delay_s: Option<f64>,
}

impl Reading {
    /// Whether it arrived within 2 s.
    pub fn is_timely(&self) -> bool {
        self.delay_s.is_some_and(|delay_s| delay_s <= TIMELY_S)
    }
}

/// A node's event.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LoggedEvent {
    /// When it was raised.
    pub time_s: f64,
    /// The address of the node that raised it.
    pub node: u16,
    /// What it was.
    pub event: Event,
}
