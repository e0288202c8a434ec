//! The distributed state machine.
//!
//! All nodes share one clock, so hibernating couplings listen at the same moment and a call for
//! help crosses any number of them at once. An election builds a new tree while the old one still
//! carries the traffic. Between elections each node checks its uplink every second, and mends it
//! by itself: through another relay, or through a standby that it calls awake.

mod children;
mod election;
mod neighbours;
mod pace;
mod receive;
mod schedule;
mod standby;
mod uplink;

use rand_core::Rng;

use crate::beacon::{
    ANSWERS, Beacon, BeaconKey, Heard, MAX_FRAME_LEN, NO_OFFER, Role, WIRE_VERSION, flag,
};
use crate::config::{Config, ConfigError};
use election::Election;
use neighbours::Neighbours;
use pace::Pace;
use standby::Standby;
use uplink::Uplink;

/// What a node wants from its host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Event {
    /// Switch the radio on.
    RadioOn,
    /// Switch the radio off, and sleep until [`Node::poll_timeout`].
    RadioOff,
    /// Start the routing daemon.
    StartRouting,
    /// Stop the routing daemon.
    StopRouting,
    /// The node has a way to a base.
    Connected,
    /// It no longer has. A responder's radio should tell its wearer.
    Disconnected,
    /// A node in earshot runs version 1 of the protocol, and the two cannot work together. It is
    /// told at most once a period.
    OlderVersionHeard,
}

/// Counters since the start. They wrap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Stats {
    /// Beacons sent.
    pub frames_sent: u32,
    /// Frames that were malformed, unauthenticated or old.
    pub frames_rejected: u32,
    /// Elections taken part in.
    pub elections: u32,
    /// Neighbours forgotten or not stored because the table was full.
    pub overflows: u32,
}

/// The state that events report.
#[derive(Clone, Copy, Debug, Default)]
struct Status {
    listening: bool,
    routing: bool,
    connected: bool,
    /// In this period.
    heard_older_version: bool,
}

/// A coupling, base or responder that remembers at most `N` neighbours.
///
/// After [`new`](Self::new) and after any input, drain [`poll_event`](Self::poll_event), broadcast
/// what [`poll_transmit`](Self::poll_transmit) gives, and call
/// [`handle_timeout`](Self::handle_timeout) at [`poll_timeout`](Self::poll_timeout). Time must keep
/// counting while the host sleeps; if it runs backwards, no time passes.
///
/// A coupling starts active, and hibernates once it has seen that nobody depends on it. A full
/// table keeps those who depend on this node, and then those with the cheapest way to a base.
// In this order, because a Cortex-M0 needs more code to reach a field far from the start.
#[repr(C)]
#[derive(Clone, Debug)]
pub struct Node<const N: usize = 32> {
    id: u16,
    role: Role,
    battery_percent: u8,
    status: Status,
    reported: Status,
    /// Its battery has fallen below the reserve since the last election.
    wants_relief: bool,
    /// It was not left out of the last election while somebody needed it.
    is_placed: bool,
    /// In this period.
    responders_heard: u8,
    /// Those who have asked for an answer since the last beacon, by their tickets, or 0.
    answers: [u16; ANSWERS],
    ticket: u16,

    now_ms: u64,
    config: Config,

    uplink: Uplink,
    election: Option<Election>,
    standby: Standby,
    pace: Pace,

    /// Network time less local time.
    clock_offset_ms: u64,
    period: u32,
    next_period_ms: u64,
    listening_since_ms: u64,
    listen_until_ms: u64,
    next_scan_period: u32,
    routing_since_ms: u64,
    route_until_ms: u64,
    /// Until then a new coupling stays active, and keeps its way to a base awake, needed or not.
    new_until_ms: u64,
    /// Until then somebody depends on this node, in the table or not.
    needed_until_ms: u64,
    unlisted_child_until_ms: u64,

    jitter: u32,
    key: Option<BeaconKey>,
    heard: Heard,
    stats: Stats,
    neighbours: Neighbours<N>,
}

impl<const N: usize> Node<N> {
    /// A node with a full battery. `id` must be unique in the network. With a `key` it signs its
    /// beacons and ignores all that are not signed with the same one.
    // Inlined, so that the node is built in place and not copied on the stack.
    #[inline(always)]
    pub fn new(
        now_ms: u64,
        id: u16,
        role: Role,
        config: Config,
        key: Option<BeaconKey>,
        rng: &mut impl Rng,
    ) -> Result<Self, ConfigError> {
        const { assert!(N >= 4, "the table holds two parents, a child and an offer") };
        config.validate()?;
        let new_until_ms =
            now_ms.saturating_add((config.listen_period_ms + config.election_ms()).into());
        let jitter = rng.next_u32();
        Ok(Self {
            id,
            role,
            config,
            key,
            jitter,
            battery_percent: 100,
            wants_relief: false,
            now_ms,
            clock_offset_ms: 0,
            period: 0,
            next_period_ms: now_ms,
            pace: Pace::new(now_ms, jitter),
            listening_since_ms: now_ms,
            listen_until_ms: 0,
            next_scan_period: 0,
            routing_since_ms: now_ms,
            route_until_ms: new_until_ms,
            new_until_ms,
            needed_until_ms: 0,
            unlisted_child_until_ms: 0,
            neighbours: Neighbours::default(),
            heard: Heard::default(),
            responders_heard: 0,
            answers: [0; ANSWERS],
            ticket: (jitter >> 16) as u16 | 1,
            uplink: Uplink::new(id, now_ms),
            standby: Standby::default(),
            is_placed: false,
            election: None,
            status: Status {
                listening: true,
                routing: true,
                connected: role == Role::Base,
                heard_older_version: false,
            },
            reported: Status::default(),
            stats: Stats::default(),
        })
    }

    /// Tells a coupling how full its battery is. Call it about once a minute while it is awake.
    pub fn set_battery_percent(&mut self, percent: u8) {
        let reserve = self.config.reserve_percent;
        self.wants_relief |= percent < reserve && self.battery_percent >= reserve;
        self.battery_percent = percent.min(100);
    }

    /// Does what is due. Calling it early does no harm.
    pub fn handle_timeout(&mut self, now_ms: u64) {
        self.now_ms = self.now_ms.max(now_ms);
        if !self.is_before(&self.next_period_ms) {
            self.begin_period();
        }
        self.advance_election();
        self.update_status();
        self.advance_uplink();
    }

    /// Writes a beacon to broadcast, if one is due, and returns its length.
    pub fn poll_transmit(&mut self, now_ms: u64, frame: &mut [u8; MAX_FRAME_LEN]) -> Option<usize> {
        if now_ms < self.pace.next_beacon_ms {
            return None;
        }
        self.handle_timeout(now_ms);
        if !self.status.listening
            || self.is_before(&self.pace.next_beacon_ms)
            || self.yields_the_channel()
        {
            return None;
        }
        let len = self.beacon().encode(self.key.as_ref(), frame);
        self.answers = [0; ANSWERS];
        self.schedule_next_beacon();
        count(&mut self.stats.frames_sent);
        Some(len)
    }

    fn beacon(&self) -> Beacon {
        let election = self.election.as_ref();
        let flags = [
            (flag::CONNECTED, self.takes_children()),
            (flag::ELECTING, election.is_some()),
            (flag::SETTLED, election.is_some_and(|election| election.is_settled)),
            (flag::ASKING, self.is_asking()),
            (flag::SEEKING, self.is_seeking()),
            (flag::CALLING, self.is_calling()),
            (flag::STANDING_BY, self.is_standing_by()),
            (flag::OFFERING, self.is_offering()),
        ];
        Beacon {
            version: WIRE_VERSION,
            role: self.role,
            flags: flags
                .iter()
                .fold(0, |all, &(flag, is_set)| if is_set { all | flag } else { all }),
            sender: self.id,
            clock_ms: self.clock_ms(),
            parent: if self.holds_parent() { self.uplink.parent } else { self.id },
            claim: self.claim(),
            cost: election.map_or(NO_OFFER, |election| election.cost),
            hops: election.map_or(0, |election| election.hops),
            heard: self.heard,
            sequence: self.stats.frames_sent as u8,
            wish: self.wish(),
            heartbeat_ms: self.heartbeat_ms(),
            wanted_dbm: self.wanted_dbm(),
            offer: self.standby_price(),
            ticket: self.ticket,
            answers: self.answers,
        }
    }

    /// The next change that the host has not been told of. None is ever lost to a full queue.
    pub fn poll_event(&mut self) -> Option<Event> {
        let (status, reported) = (self.status, &mut self.reported);
        if status.listening && !reported.listening {
            reported.listening = true;
            Some(Event::RadioOn)
        } else if status.routing != reported.routing {
            reported.routing = status.routing;
            Some(if status.routing { Event::StartRouting } else { Event::StopRouting })
        } else if status.connected != reported.connected {
            reported.connected = status.connected;
            Some(if status.connected { Event::Connected } else { Event::Disconnected })
        } else if reported.listening && !status.listening {
            reported.listening = false;
            Some(Event::RadioOff)
        } else {
            let was_told =
                core::mem::replace(&mut reported.heard_older_version, status.heard_older_version);
            (status.heard_older_version && !was_told).then_some(Event::OlderVersionHeard)
        }
    }

    /// When to call [`handle_timeout`](Self::handle_timeout) and
    /// [`poll_transmit`](Self::poll_transmit) next. There always is such a time.
    pub fn poll_timeout(&self) -> Option<u64> {
        let election_ms = self.election.as_ref().map_or(0, |election| election.next_step_ms);
        let mut next_ms = self.next_period_ms.min(self.pace.next_beacon_ms);
        let deadlines_ms =
            [self.listen_until_ms, self.route_until_ms, election_ms, self.standby_deadline_ms()];
        for deadline_ms in deadlines_ms.into_iter().chain(self.uplink_deadlines_ms()) {
            if deadline_ms > self.now_ms {
                next_ms = next_ms.min(deadline_ms);
            }
        }
        Some(next_ms)
    }

    /// Whether the routing daemon should be running. A coupling that is not active is hibernating.
    pub fn is_active(&self) -> bool {
        self.status.routing
    }

    /// Whether the radio should be on.
    pub fn is_listening(&self) -> bool {
        self.status.listening
    }

    /// Whether the node is active and has a way to a base.
    pub fn is_connected(&self) -> bool {
        self.status.connected
    }

    /// The next hop towards a base, while there is a way.
    pub fn parent(&self) -> Option<u16> {
        Some(self.uplink.parent).filter(|&parent| parent != self.id && self.status.connected)
    }

    /// Counters since the start.
    pub fn stats(&self) -> Stats {
        self.stats
    }
}

fn count(counter: &mut u32) {
    *counter = counter.wrapping_add(1);
}
