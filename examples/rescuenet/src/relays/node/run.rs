//! A running node: its beacons, its proof of traffic, and what it tells of both.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use relay_iaa::{
    Beacon, BeaconKey, DecodeError, Event, MAX_FRAME_LEN, Node, Remedy, Role, Traffic,
};

use super::carrier::{Carrier, Datagram, HardwareAddress};
use super::daemon::{self, Daemon};
use super::echo::Echo;
use super::signal::Signals;
use super::suspects::Suspects;
use crate::host::clock::Steady;
use crate::output;

/// A host has the memory for any crowd.
pub const NEIGHBOURS: usize = 128;
/// A fault that goes on is told again after this long.
const REMINDER: Duration = Duration::from_secs(60);
const MAX_FAULTS_REMEMBERED: usize = 256;
/// A base expects traffic for this long after a beacon has named it as parent.
const CHILD_KEPT_MS: u64 = 5000;
/// A driver knows a neighbour only a moment after the radio has joined, and forgets it on leaving.
const UNMEASURED_TOLD_MS: u64 = 2000;
/// Daemons take some seconds to find a way. After this long, its lack is worth a word.
const NO_TRAFFIC_TOLD_MS: u64 = 15_000;
const NO_TRAFFIC: &str = "the relays are there, but no traffic passes to a base and back: check the \
    routing daemons, that this node and the base have addresses, that the base runs this release, and \
    whether it needs --base-address";

/// Tells each fault at once, and then once a minute.
#[derive(Default)]
pub struct Faults(HashMap<String, Instant>);

impl Faults {
    fn tell(&mut self, fault: String) {
        self.0.retain(|_, told| told.elapsed() < REMINDER);
        if self.0.len() < MAX_FAULTS_REMEMBERED && !self.0.contains_key(&fault) {
            output::message(format_args!("warning: {fault}"));
            self.0.insert(fault, Instant::now());
        }
    }

    pub fn check(&mut self, outcome: Result<()>) {
        if let Err(fault) = outcome {
            self.tell(format!("{fault:#}"));
        }
    }
}

#[derive(Default)]
pub struct Memory {
    /// By id, where its last beacon came from.
    addresses: HashMap<u16, HardwareAddress>,
    /// By id, since when its beacons have had no strength.
    unmeasured_ms: HashMap<u16, u64>,
    /// When a beacon last named this node as its parent.
    child_ms: Option<u64>,
    /// What was last printed.
    state: String,
    no_traffic_since_ms: Option<u64>,
}

pub struct Run {
    pub id: u16,
    pub role: Role,
    pub key: Option<BeaconKey>,
    /// From the date at the start, so that recordings of an earlier run are old.
    pub clock: Steady,
    pub node: Node<NEIGHBOURS>,
    pub traffic: Traffic,
    pub carrier: Carrier,
    pub echo: Echo,
    pub signals: Signals,
    pub faults: Faults,
    pub suspects: Suspects,
    pub memory: Memory,
}

impl Run {
    /// Does what is due, and returns how long it may wait.
    pub fn step(&mut self, daemon: &mut Daemon) -> Duration {
        let (now_ms, mut frame) = (self.clock.now_ms(), [0; MAX_FRAME_LEN]);
        self.node.handle_timeout(now_ms);
        let len = self.node.poll_transmit(now_ms, &mut frame);
        while let Some(event) = self.node.poll_event() {
            if event == Event::OlderVersionHeard {
                let text =
                    "a node in range runs version 1 of the protocol, and cannot work with this one";
                self.faults.tell(text.to_owned());
            }
        }
        // A radio takes time to join its network, and must have done so when the window opens.
        let mut next_ms = self.node.poll_timeout().unwrap_or(now_ms);
        let wake_ms = next_ms.saturating_sub(daemon.radio_lead().as_millis() as u64);
        let wants_radio = self.node.is_listening() || now_ms >= wake_ms;
        if !wants_radio {
            next_ms = wake_ms;
            self.memory.unmeasured_ms.clear();
        }
        daemon.want(self.node.is_active(), wants_radio);
        // Others must not lean on a node whose daemon is not running yet, or whose radio is still off.
        if let Some(len) = len.filter(|_| daemon.is_ready()) {
            self.faults.check(self.carrier.send(&frame[..len]));
            self.faults.check(self.echo.follow(self.carrier.index()));
        }
        self.watch_traffic(now_ms, daemon);
        let next_ms = next_ms.min(self.traffic.poll_timeout().unwrap_or(u64::MAX));
        Duration::from_millis(next_ms.saturating_sub(self.clock.now_ms()))
    }

    fn watch_traffic(&mut self, now_ms: u64, daemon: &mut Daemon) {
        let is_base = self.role == Role::Base;
        let has_child =
            self.memory.child_ms.is_some_and(|then_ms| now_ms - then_ms < CHILD_KEPT_MS);
        let has_way = if is_base { has_child } else { self.node.is_connected() };
        self.traffic.handle_way(now_ms, has_way);
        self.echo.ask(&mut self.traffic);
        match (self.traffic.poll_remedy(|| self.echo.has_routes()), self.node.parent()) {
            (Some(Remedy::AvoidParent), Some(parent)) => {
                daemon::tell(&format!("avoiding {parent}, as no traffic passes"));
                self.suspects.add(parent, now_ms);
            }
            (Some(_), _) => daemon.restart(),
            (None, Some(parent)) if self.traffic.is_passing() => {
                self.suspects.traffic_passes(parent, now_ms);
            }
            (None, _) => {}
        }
        let state = match self.node.parent() {
            _ if is_base => "connected".to_owned(),
            Some(parent) if self.traffic.is_passing() => format!("connected through {parent}"),
            _ => "disconnected".to_owned(),
        };
        if state != self.memory.state {
            daemon::tell(&state);
            self.memory.state = state;
        }
        let since_ms = &mut self.memory.no_traffic_since_ms;
        if !has_way || self.traffic.is_passing() {
            *since_ms = None;
        } else if now_ms - *since_ms.get_or_insert(now_ms) > NO_TRAFFIC_TOLD_MS && !is_base {
            self.faults.tell(NO_TRAFFIC.to_owned());
        }
    }

    pub fn hear(&mut self, Datagram { address, frame }: &Datagram) -> Result<()> {
        let from = || format!("from {}", address.map(|byte| format!("{byte:02x}")).join(":"));
        let beacon = Beacon::decode(frame, self.key.as_ref()).with_context(from)?;
        let (sender, now_ms) = (beacon.sender(), self.clock.now_ms());
        ensure!(sender != self.id, "another node has this one's id {sender}, {}", from());
        if self.memory.addresses.insert(sender, *address).is_some_and(|before| before != *address) {
            self.faults.tell(format!("id {sender} now comes {}; two nodes may have it", from()));
        }
        if self.suspects.is_avoided(sender, now_ms) {
            return Ok(());
        }
        let rssi_dbm = match self.signals.of(sender, address, self.carrier.index()) {
            Ok(rssi_dbm) => rssi_dbm,
            Err(fault) => {
                let first_ms = *self.memory.unmeasured_ms.entry(sender).or_insert(now_ms);
                return if now_ms - first_ms < UNMEASURED_TOLD_MS { Ok(()) } else { Err(fault) };
            }
        };
        self.memory.unmeasured_ms.remove(&sender);
        self.faults.check(self.signals.compare(self.carrier.index()));
        if beacon.parent() == Some(self.id) {
            self.memory.child_ms = Some(now_ms);
        }
        match self.node.handle_frame(now_ms, frame, rssi_dbm) {
            // A node that has just started is behind until it hears the time, and an event tells of an old version.
            Err(DecodeError::Replayed | DecodeError::Version(_)) | Ok(()) => Ok(()),
            Err(fault) => Err(fault).with_context(from),
        }
    }
}
