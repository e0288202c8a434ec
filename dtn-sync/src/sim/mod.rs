//! Seeded scenarios that run the real [`Channel`](crate::session::Channel) and
//! [`Connector`](crate::con::Connector).
//!
//! Every report is addressed to one box, the *sink*. Links are half duplex, a node's links share
//! its bandwidth, and records queue for it and pay for Noise, TCP, IP and any turn-round. Sizes are
//! real, but content is not kept, and hashes and signatures are sent without being checked.

mod campus;
mod engine;
mod link;
mod outcome;
mod shelf;
mod trace;
mod wifi;

use std::vec::Vec;

pub use campus::Campus;
pub use outcome::Outcome;
pub use trace::{Trace, TraceError};
pub use wifi::{Connectivity, LinkLayer};

use crate::geo::Location;
use crate::identity::Role;
use crate::message::Label;

/// A time when two nodes have a link.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Contact {
    nodes: [usize; 2],
    start_s: u32,
    end_s: u32,
    /// The share of the full bandwidth that the signal allows.
    quality: f64,
}

/// A report that some node makes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// When it is made, in seconds from the start. It is negative for one that is made before.
    pub created_s: i64,
    /// Where.
    pub location: Location,
    /// Its type.
    pub kind: Label,
    /// The length of its content.
    pub size_bytes: u32,
    author: usize,
}

impl Report {
    /// A report for [`Scenario::from_trace`], which chooses its author.
    pub fn new(created_s: i64, location: Location, kind: Label, size_bytes: u32) -> Self {
        Self { created_s, location, kind, size_bytes, author: 0 }
    }
}

/// Nodes, their contacts and their reports.
#[derive(Clone, Debug)]
pub struct Scenario {
    /// What a node can send and receive in all, in bytes a second.
    pub bandwidth_bytes_per_s: f64,
    seed: u64,
    roles: Vec<Role>,
    sink: usize,
    /// In order of starting.
    contacts: Vec<Contact>,
    /// In order of creation.
    reports: Vec<Report>,
    duration_s: u32,
}

impl Scenario {
    /// The reports, in order of creation.
    pub fn reports(&self) -> &[Report] {
        &self.reports
    }

    /// How long it lasts.
    pub fn duration_s(&self) -> u32 {
        self.duration_s
    }
}
