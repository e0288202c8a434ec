mod backlog;
mod deploy;

use coord_uf::Coordinator;
use heapless::Deque;
use rand_core::Rng;

use crate::config::{Config, ConfigError};
use crate::deadline::{after, earlier};
use crate::event::{Event, Order};
use crate::hardware::hal::DropOutcome;
use crate::node::{Node, count};
use crate::recent::Recent;
use crate::roles::decision::{DropDecision, Peer};
use crate::security::Security;
use crate::stack::{Heard, Stack};
use crate::wire::content::Content;
use crate::wire::packet::{Body, Role};
use crate::wire::{BROADCAST, DecodeError};
use backlog::Backlog;
use deploy::Deployer;

/// The pace of drop decisions, and of catching up on the backlog.
const TICK_MS: u8 = 100;
/// With nothing else to send, a status keeps the base station's watch and the way back alive.
const KEEP_ALIVE_MS: u16 = 700;
/// A status can be lost, so it is repeated.
const STATUS_INTERVAL_MS: u16 = 10_000;
const SHARED_PROBE_INTERVAL_MS: u16 = 700;
/// More than a record's age can be out by.
const AGE_ERROR_MS: u16 = 1000;
/// More other wearers in earshot than this are a crowd.
const SMALL_TEAM: u32 = 4;
const QUEUE_LEN: usize = 8;
/// Without receipts the base station is told to keep its whole window open for latecomers.
const BEST_EFFORT_BACKLOG: u8 = 100;

/// A reading longer than [`MAX_VITALS_LEN`](crate::MAX_VITALS_LEN).
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("a reading has at most 16 bytes")]
#[non_exhaustive]
pub struct VitalsTooLong;

/// Events that wait for the application. When it is full, the newcomer is counted and lost.
#[derive(Debug, Default)]
struct Events {
    queue: Deque<Event, 6>,
    lost: u32,
}

impl Events {
    fn push(&mut self, event: Event) {
        if self.queue.push_back(event).is_err() {
            count(&mut self.lost);
        }
    }
}

/// The unit on a responder's belt: it sends vitals, takes orders and decides when to drop a crumb.
///
/// It knows at most `N` crumbs and `N` teammates, and keeps up to `Q` readings (at most 128) until a
/// base station confirms them. Beyond that the oldest is lost and counted.
/// See [`Node`] for how to run it.
#[derive(Debug)]
#[repr(C)] // Small fields first, within reach of a Cortex-M0's short offsets.
pub struct Wearer<const N: usize = 10, const Q: usize = 48> {
    shared_probes: bool,
    last_order: u16,
    /// An all-clear sent before this was overtaken by an evacuation.
    all_clear_from_ms: u64,
    session: u16,
    /// A bit for each wearer heard in the last two seconds, by address.
    wearers_heard: u32,
    probe_interval_ms: u16,
    now_ms: u64,
    next_tick_ms: u64,
    next_measure_ms: u64,
    next_probe_ms: u64,
    next_status_ms: u64,
    keep_alive_ms: u64,
    orders: Recent<u16, 4>,
    events: Events,
    /// It forwards nothing, so it needs no history.
    stack: Stack<N, QUEUE_LEN, 1>,
    deployer: Deployer<N>,
    decision: DropDecision<N>,
    backlog: Backlog<Q>,
}

impl<const N: usize, const Q: usize> Wearer<N, Q> {
    /// `id` must be unique in the network. Without `security`, frames are sent in the clear.
    ///
    /// `rng` must not repeat across restarts: base stations tell one run's readings from another's by it.
    #[inline(always)]
    pub fn new(
        id: u16,
        config: Config,
        security: Option<Security>,
        rng: &mut impl Rng,
    ) -> Result<Self, ConfigError> {
        const { assert!(Q >= 1 && Q <= 128, "a base station tracks 128 readings a wearer") };
        config.validate(id)?;
        let decision = DropDecision::new(config.drop)?;
        let seed = rng.next_u32();
        let coordinator = Coordinator::new(id, config.coordination, rng)?;
        Ok(Self {
            stack: Stack::new(id, Role::Wearer, &config, security, seed),
            decision,
            deployer: Deployer::new(coordinator, config.low_stock),
            backlog: Backlog::default(),
            events: Events::default(),
            orders: Recent::default(),
            last_order: 0,
            wearers_heard: 0,
            all_clear_from_ms: 0,
            session: rng.next_u32() as u16,
            probe_interval_ms: config.probe_interval_ms,
            shared_probes: config.shared_probes,
            now_ms: 0,
            next_tick_ms: 0,
            next_measure_ms: 0,
            next_probe_ms: 0,
            next_status_ms: 0,
            keep_alive_ms: 0,
        })
    }

    /// Queues a reading and returns its sequence number.
    pub fn send_vitals(&mut self, now_ms: u64, bytes: &[u8]) -> Result<u16, VitalsTooLong> {
        let (sequence, lost) =
            self.backlog.push(now_ms, bytes.try_into().map_err(|_| VitalsTooLong)?);
        if lost {
            count(&mut self.stack.stats.vitals_dropped);
        }
        if self.can_send() || !self.stack.confirmed_delivery {
            self.send_next_reading(now_ms);
        }
        Ok(sequence)
    }

    /// How many readings wait for a base station's confirmation.
    pub fn unconfirmed(&self) -> usize {
        self.backlog.unconfirmed()
    }

    /// Whether a base station can be reached.
    pub fn is_connected(&self, now_ms: u64) -> bool {
        self.stack.is_connected(now_ms)
    }

    /// The links and threshold that drops are decided on.
    pub fn decision(&self) -> &DropDecision<N> {
        &self.decision
    }

    fn can_send(&self) -> bool {
        self.stack.routes.parent().is_some() && self.stack.queue_room() > 0
    }

    fn send_next_reading(&mut self, now_ms: u64) {
        let Some(reading) = self.backlog.next_to_send(now_ms) else { return };
        let backlog =
            if self.stack.confirmed_delivery { reading.backlog } else { BEST_EFFORT_BACKLOG };
        let content = Content::Vitals {
            session: self.session,
            sequence: reading.sequence,
            backlog,
            bytes: reading.bytes,
        };
        self.stack.originate(now_ms, self.stack.id, reading.age_ms, content);
        self.keep_alive_ms = after(now_ms, KEEP_ALIVE_MS);
        if !self.stack.confirmed_delivery {
            self.backlog.pop();
        }
    }

    fn tick(&mut self, now_ms: u64) {
        self.next_tick_ms = self.stack.jittered(after(now_ms, TICK_MS - 10), 20);
        self.deployer.coordinator.set_handicap_db(self.decision.handicap_db(now_ms));
        self.deployer.handle_need(now_ms, self.decision.needs_crumb(now_ms));
        // Across a cut only new readings are tried; the backlog waits.
        if self.can_send() && self.is_connected(now_ms) && self.stack.queue_room() > QUEUE_LEN / 2 {
            self.send_next_reading(now_ms);
        }
        if self.can_send() && now_ms >= self.next_status_ms.min(self.keep_alive_ms) {
            let status = Content::Status {
                session: self.session,
                crumbs: self.deployer.crumbs(),
                last_order: self.last_order,
            };
            self.stack.originate(now_ms, self.stack.id, 0, status);
            self.next_status_ms = after(now_ms, STATUS_INTERVAL_MS);
            self.keep_alive_ms = after(now_ms, KEEP_ALIVE_MS);
        }
    }

    fn measure(&mut self, now_ms: u64) {
        let interval_ms = self.probe_interval_ms;
        self.next_measure_ms =
            self.stack.jittered(after(now_ms, interval_ms - interval_ms / 16), interval_ms / 8);
        self.decision.handle_probe(now_ms);
        if (now_ms ^ self.next_measure_ms) >> 11 != 0 {
            let others = core::mem::take(&mut self.wearers_heard).count_ones();
            self.stack.is_in_crowd = self.stack.confirmed_delivery && others > SMALL_TEAM;
        }
        if !self.shared_probes || now_ms >= self.next_probe_ms {
            self.next_probe_ms = after(now_ms, SHARED_PROBE_INTERVAL_MS);
            self.stack.send_control(now_ms, BROADCAST, Body::Probe { shared: self.shared_probes });
        }
    }

    #[inline(never)]
    fn hear(&mut self, now_ms: u64, heard: &Heard) -> Result<(), DecodeError> {
        if heard.advert.role == Role::Wearer {
            self.wearers_heard |= 1 << (heard.from % 32);
            self.decision.handle_teammate(now_ms, heard.rssi_dbm);
        }
        match heard.body {
            Body::Beacon { height_report_dbm, .. } => {
                self.handle_beacon(now_ms, heard, height_report_dbm)
            }
            Body::Coordination(message) => {
                if self.deployer.coordinator.handle_frame(now_ms, &message, heard.rssi_dbm).is_err()
                {
                    count(&mut self.stack.stats.frames_rejected);
                    return Err(DecodeError::Malformed);
                }
                self.coordinate(now_ms);
            }
            _ => self.stack.acknowledge(now_ms, heard),
        }
        let id = self.stack.id;
        for record in heard.records.clone().filter(|record| record.inward && record.wearer == id) {
            // Content of a kind from a later release is not for us to act on.
            if let Ok(content) = Content::decode(&record.content) {
                self.handle_content(now_ms, record.age_ms(), content);
            }
        }
        Ok(())
    }

    fn handle_beacon(&mut self, now_ms: u64, heard: &Heard, height_report_dbm: Option<i8>) {
        let peer = match heard.advert.role {
            Role::Wearer => return,
            Role::Base => Peer::Base,
            _ if !heard.advert.is_connected() => Peer::StrandedCrumb,
            Role::Crumb | Role::Joining => Peer::Crumb,
        };
        if !heard.is_broadcast {
            count(&mut self.stack.stats.probe_replies);
        }
        if heard.is_broadcast == self.shared_probes {
            self.decision.handle_reply(now_ms, heard.from, peer, heard.rssi_dbm);
            if heard.advert.role == Role::Joining {
                self.deployer.handle_joining_crumb(
                    now_ms,
                    heard.from,
                    heard.rssi_dbm,
                    &mut self.events,
                );
            }
        }
        if let Some(report_dbm) =
            height_report_dbm.filter(|_| self.deployer.claim_height_report(heard.from))
        {
            self.decision.handle_height_report(report_dbm);
        }
    }

    fn handle_content(&mut self, now_ms: u64, age_ms: u32, content: Content) {
        match content {
            Content::Receipt { session, next, beyond } if session == self.session => {
                self.backlog.confirm(next, beyond)
            }
            // If it was not overtaken after all, the base station repeats it.
            Content::Order { order: Order::AllClear, .. }
                if now_ms.saturating_sub(age_ms.into()) < self.all_clear_from_ms => {}
            Content::Order { id, order } => {
                // An order that finds no room is not confirmed, so it comes again.
                if !self.orders.contains(&id)
                    && self.events.queue.push_back(Event::Order(order)).is_ok()
                {
                    self.orders.write(id);
                    if order == Order::Evacuate {
                        self.all_clear_from_ms = after(now_ms, AGE_ERROR_MS);
                    }
                }
                if self.orders.contains(&id) {
                    (self.last_order, self.next_status_ms) = (id, 0);
                }
            }
            _ => {}
        }
    }

    fn coordinate(&mut self, now_ms: u64) {
        self.now_ms = now_ms;
        self.deployer.advance(now_ms, &mut self.events);
        let mut message = [0; coord_uf::MAX_FRAME_LEN];
        while self.deployer.coordinator.poll_transmit(now_ms, &mut message).is_some() {
            self.stack.send_control(now_ms, BROADCAST, Body::Coordination(message));
        }
        self.stack.stats.overflows =
            self.stack.stats.overflows.wrapping_add(core::mem::take(&mut self.events.lost));
    }
}

impl<const N: usize, const Q: usize> Node for Wearer<N, Q> {
    crate::node::delegate_to_stack!();

    #[inline(never)]
    fn handle_frame_in_place(
        &mut self,
        now_ms: u64,
        frame: &mut [u8],
        rssi_dbm: i8,
    ) -> Result<(), DecodeError> {
        match &self.stack.handle_frame(now_ms, frame, rssi_dbm)? {
            Some(heard) => self.hear(now_ms, heard),
            None => Ok(()),
        }
    }

    #[inline(never)]
    fn handle_timeout(&mut self, now_ms: u64) {
        self.stack.handle_timeout(now_ms);
        if now_ms >= self.next_measure_ms {
            self.measure(now_ms);
        }
        if now_ms >= self.next_tick_ms {
            self.tick(now_ms);
        }
        self.coordinate(now_ms);
    }

    fn poll_event(&mut self) -> Option<Event> {
        if self.deployer.take_drop_request(self.now_ms) {
            return Some(Event::DropCrumb);
        }
        self.events.queue.pop_front().or_else(|| self.stack.poll_chain_event())
    }

    fn poll_timeout(&self) -> Option<u64> {
        let own_ms = Some(self.next_tick_ms.min(self.next_measure_ms));
        earlier(
            earlier(own_ms, self.stack.poll_timeout()),
            self.deployer.coordinator.poll_timeout(),
        )
    }

    fn set_crumbs(&mut self, crumbs: u8) {
        if self.deployer.set_crumbs(crumbs, &mut self.events) {
            self.next_status_ms = 0;
        }
    }

    fn handle_drop_outcome(&mut self, now_ms: u64, outcome: DropOutcome) {
        self.deployer.handle_outcome(now_ms, outcome, &mut self.events);
        self.next_status_ms = 0;
    }
}
