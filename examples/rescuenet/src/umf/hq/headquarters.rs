//! What a running headquarters shares between its threads.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Instant;

use anyhow::Result;
use umf::hq::{Database, Rescuer, Server, Text};
use umf::{NodeId, UtcTime};

use super::callout::Scope;
use super::journal::{Event, Journal};
use super::stranger::Stranger;
use super::trails::Trails;
use crate::output;
use crate::web::lock;

/// Whoever holds several locks takes them in the order of these fields.
pub struct Headquarters {
    pub journal: Mutex<Journal>,
    /// With a connection of its own, so that drawing tracks does not hold up commits.
    pub trails: Mutex<Trails>,
    pub server: Server<Database>,
    pub desk: Mutex<Desk>,
    pub silent_after_ms: u64,
    /// The address that phones reach the page at, if it is not the coordinator's.
    pub public_url: Option<String>,
    pub database_path: PathBuf,
}

/// What the workers have found.
#[derive(Default)]
pub struct Desk {
    /// How the modem, the roster file and each forwarder are doing.
    pub services: BTreeMap<String, Result<String, String>>,
    /// The roster's secrets.
    pub phone_ids: BTreeMap<NodeId, String>,
    pub phones_refused: u64,
    pub last_phone_refusal: Option<String>,
    pub stranger: Stranger,
    pub kept_texts: Vec<Text>,
    /// The last jump of this machine's clock, and when it was noticed.
    pub clock_step: Option<ClockStep>,
}

/// The roster at one instant, and whom of it the map is about.
pub struct Picture {
    pub now: UtcTime,
    pub scope: Scope,
    pub rescuers: Vec<Rescuer>,
}

impl Headquarters {
    pub fn picture(&self) -> Picture {
        let scope = lock(&self.journal).scope();
        let rescuers = self.server.receiver().rescuers().cloned().collect();
        Picture { now: UtcTime::now(), scope, rescuers }
    }

    pub fn record(&self, event: Event) -> Result<()> {
        lock(&self.journal).record(vec![event])
    }

    pub fn name_of(&self, node: NodeId) -> Option<String> {
        self.server.receiver().rescuer(node).map(|rescuer| rescuer.member.name.clone())
    }

    /// Records a service's state, and tells the terminal when it fails or recovers.
    pub fn set_service(&self, name: &str, status: Result<String, String>) {
        let before = lock(&self.desk).services.insert(name.to_owned(), status.clone());
        if before.is_none_or(|before| before.is_ok() != status.is_ok()) {
            match status {
                Ok(text) => output::message(format_args!("{name}: {text}")),
                Err(text) => output::message(format_args!("warning: {name}: {text}")),
            }
        }
    }
}

/// A jump of this machine's clock.
#[derive(Clone, Copy)]
pub struct ClockStep {
    pub step_ms: i64,
    /// It was allowed for, so no age has grown by it.
    pub corrected: bool,
    pub at: Instant,
}

impl Picture {
    /// Those whose marker is on the map.
    pub fn located(&self) -> impl Iterator<Item = &Rescuer> {
        self.rescuers.iter().filter(|rescuer| self.scope.marker(rescuer, self.now).is_some())
    }

    pub fn since_ms(&self, time: UtcTime) -> u64 {
        (self.now.unix_ms() - time.unix_ms()).max(0).unsigned_abs()
    }
}
