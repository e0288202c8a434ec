//! What all three roles share: channel access, routes towards a base station, and hop-by-hop delivery.

mod beacon;
mod history;
mod link;
mod queue;
mod receive;
mod routes;
mod transmit;

use heapless::Vec;
use linkest::PowerConfig;

pub(crate) use beacon::Beacons;
pub(crate) use link::nth_strongest;
pub(crate) use receive::Heard;

use crate::config::Config;
use crate::deadline::after;
use crate::event::Event;
use crate::node::{Stats, count};
use crate::security::{Peers, Security};
use crate::wire::content::Content;
use crate::wire::packet::{Body, Role};
use crate::wire::record::{Record, age_units};
use history::History;
use queue::Queue;
use routes::Routes;

/// A record that has gone this far is in a loop.
const MAX_HOPS: u8 = 100;

/// A frame without records, waiting for its time.
#[derive(Clone, Copy, Debug)]
struct Control {
    due_ms: u64,
    to: u16,
    body: Body,
    echo: Option<u32>,
    /// How many more times to send it, for a link on which one copy is likely to be lost.
    repeats: u8,
}

/// The last data frame.
#[derive(Clone, Copy, Debug)]
struct Flight {
    to: u16,
    token: u8,
    /// `None` once it is acknowledged or given up.
    ack_by_ms: Option<u64>,
}

#[derive(Clone, Copy, Debug)]
enum Polled {
    Control(Control),
    Data,
}

/// `N` routing neighbours, `Q` queued records and a history of `H`.
#[derive(Debug)]
#[repr(C)] // Small fields first, within reach of a Cortex-M0's short offsets.
pub(crate) struct Stack<const N: usize, const Q: usize, const H: usize> {
    pub role: Role,
    pub confirmed_delivery: bool,
    /// So many wearers share the channel that this one must save frames.
    pub is_in_crowd: bool,
    ack_wait_ms: u8,
    max_frame_len: u8,
    sequence: u8,
    busy_in_a_row: u8,

    asks_parent: bool,
    reported_up: bool,
    pub id: u16,
    pan_id: u16,
    serial: u16,
    random: u32,
    power: PowerConfig,
    flight: Flight,
    /// Nothing is sent before this: the radio or the channel is in use.
    hold_until_ms: u64,
    next_data_ms: u64,
    next_challenge_ms: u64,
    pub stats: Stats,
    polled: Option<Polled>,
    pub security: Option<Security>,
    controls: Vec<Control, 8, u8>,
    pub routes: Routes<N>,
    history: History<H>,
    peers: Peers,
    queue: Queue<Q>,
}

impl<const N: usize, const Q: usize, const H: usize> Stack<N, Q, H> {
    /// `id` and `config` must have passed [`Config::validate`].
    // Inlined and unable to fail, it is built in place: a node costs its size once rather than twice.
    #[inline(always)]
    pub fn new(
        id: u16,
        role: Role,
        config: &Config,
        security: Option<Security>,
        seed: u32,
    ) -> Self {
        let random = seed ^ u32::from(id);
        Self {
            id,
            role,
            security,
            stats: Stats::default(),
            routes: Routes::new(role == Role::Wearer),
            confirmed_delivery: config.confirmed_delivery,
            pan_id: config.pan_id,
            power: config.power,
            ack_wait_ms: config.ack_wait_ms,
            max_frame_len: config.max_frame_len,
            random,
            sequence: 0,
            serial: (random >> 16) as u16,
            history: History::default(),
            peers: Peers::default(),
            queue: Queue::default(),
            controls: Vec::new(),
            flight: Flight { to: id, token: 0, ack_by_ms: None },
            polled: None,
            hold_until_ms: 0,
            next_data_ms: 0,
            next_challenge_ms: 0,
            busy_in_a_row: 0,
            is_in_crowd: false,

            asks_parent: false,
            reported_up: false,
        }
    }

    /// A time from `earliest_ms` to just under `span_ms` later, to keep neighbours out of step.
    pub fn jittered(&mut self, earliest_ms: u64, span_ms: u16) -> u64 {
        self.random = self.random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        after(earliest_ms, ((self.random >> 16) * u32::from(span_ms)) >> 16)
    }

    pub fn send_control(&mut self, due_ms: u64, to: u16, body: Body) {
        self.push_control(Control { due_ms, to, body, echo: None, repeats: 0 });
    }

    /// A newer message of a kind replaces one that still waits for the same neighbour.
    fn push_control(&mut self, control: Control) {
        let same_kind =
            |body: &Body| core::mem::discriminant(body) == core::mem::discriminant(&control.body);
        let replaces = |old: &&mut Control| {
            old.to == control.to
                && same_kind(&old.body)
                && !matches!(old.body, Body::Coordination(_))
        };
        if let Some(old) = self.controls.iter_mut().find(replaces) {
            *old = control;
        } else if self.controls.push(control).is_err() {
            count(&mut self.stats.overflows);
        }
    }

    /// Starts a message of our own on its way to or from `wearer`.
    pub fn originate(&mut self, now_ms: u64, wearer: u16, age_ms: u32, content: Content) {
        self.serial = self.serial.wrapping_add(1);
        let (inward, serial, content) = (self.role == Role::Base, self.serial, content.encode());
        self.enqueue(
            now_ms,
            Record { inward, wearer, serial, hops: 0, age: age_units(age_ms), content },
        );
    }

    /// Notes the way back to a record's wearer, and says whether the record is more than a copy.
    pub fn accept(&mut self, from: u16, record: &Record) -> bool {
        let is_new = !self.queue.holds(record) && self.history.is_new(record);
        if !is_new {
            count(&mut self.stats.duplicates);
        } else if !record.inward && self.routes.parent() != Some(from) {
            self.history.note_way_back(record.wearer, from);
        }
        is_new
    }

    pub fn enqueue(&mut self, now_ms: u64, record: Record) {
        if record.hops >= MAX_HOPS || self.queue.push(now_ms, record) {
            count(&mut self.stats.messages_dropped);
        }
    }

    pub fn queue_room(&self) -> usize {
        self.queue.room()
    }

    pub fn is_connected(&self, now_ms: u64) -> bool {
        self.role == Role::Base || self.routes.is_fresh(now_ms)
    }

    /// The change in the connection that the application has not been told of.
    pub fn poll_chain_event(&mut self) -> Option<Event> {
        let is_up = self.routes.was_fresh();
        let changed = core::mem::replace(&mut self.reported_up, is_up) != is_up;
        changed.then_some(if is_up { Event::ChainUp } else { Event::ChainLost })
    }
}
