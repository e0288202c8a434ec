//! The state machine. Each member plays two parts: it may run a round, and it may be told to drop.

mod duty;
mod group;
mod round;

use heapless::Vec;
use rand_core::Rng;

use crate::config::{Algorithm, Config, ConfigError};
use crate::message::{DecodeError, Kind, MAX_FRAME_LEN, Message, Need};
use crate::team::{Member, Team};
use crate::utility::Candidate;
use duty::Duty;
use round::Round;

/// What the coordinator wants from its owner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Event {
    /// Drop one crumb, then call [`Coordinator::handle_drop_result`].
    DropCrumb,
    /// Nobody in the group could drop a crumb.
    Unserved,
}

/// Counters since the start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Stats {
    /// Messages sent, group management included.
    pub frames_sent: u32,
    /// Winners that stayed silent or failed, and were passed over.
    pub winners_replaced: u32,
    /// Teammates forgotten and messages not sent because a table was full.
    pub overflows: u32,
}

/// One responder's part in choosing who drops, in a group of at most `N`.
///
/// Call [`request`](Self::request) as long as the link is weak and [`cancel`](Self::cancel) when it
/// is not. After any input, drain [`poll_transmit`](Self::poll_transmit) and broadcast what it gives,
/// drain [`poll_event`](Self::poll_event), and call [`handle_timeout`](Self::handle_timeout) at
/// [`poll_timeout`](Self::poll_timeout). Time must not run backwards.
///
/// One need gives one crumb unless a winner hears the command while the requester hears neither it
/// nor the new crumb for a second. Then two are dropped, which is the safe way to be wrong.
#[derive(Clone, Debug)]
#[repr(C)] // As released, and so part of the API.
pub struct Coordinator<const N: usize = 16> {
    crumbs: u8,
    handicap_db: u8,
    last_round: u8,
    drop_wanted: bool,
    unserved: bool,
    id: u16,
    config: Config,
    jitter: u32,
    stats: Stats,
    duty: Duty,
    /// Until then, somebody is already seeing to a crumb here.
    quiet_until_ms: u64,
    next_sync_ms: u64,
    round: Option<Round>,
    outbox: Vec<(u64, Message), 4>,
    team: Team<N>,
}

impl<const N: usize> Coordinator<N> {
    /// A coordinator with an empty dispenser; see [`set_crumbs`](Self::set_crumbs). `id` must be unique.
    pub fn new(id: u16, config: Config, rng: &mut impl Rng) -> Result<Self, ConfigError> {
        const { assert!(N >= 1, "the group includes this responder") };
        config.validate()?;
        let jitter = rng.next_u32();
        Ok(Self {
            id,
            config,
            crumbs: 0,
            handicap_db: 0,
            jitter,
            team: Team::default(),
            last_round: (jitter >> 24) as u8,
            round: None,
            duty: Duty::Free,
            quiet_until_ms: 0,
            next_sync_ms: u64::from(jitter & 0xff),
            outbox: Vec::new(),
            drop_wanted: false,
            unserved: false,
            stats: Stats::default(),
        })
    }

    /// Sets how many crumbs this responder can drop. A jammed dispenser has none.
    pub fn set_crumbs(&mut self, crumbs: u8) {
        self.crumbs = crumbs;
    }

    /// Marks this responder's spot as a poor one for a crumb: UF counts its benefit as `db` weaker.
    ///
    /// The paper has no such term, and so may pick somebody who is already out of the chain's reach.
    pub fn set_handicap_db(&mut self, db: u8) {
        self.handicap_db = db.min(127);
    }

    /// Asks for a crumb. It does nothing while one is already being seen to nearby.
    pub fn request(&mut self, now_ms: u64) {
        if let Duty::Carrying { need, .. } = self.duty {
            self.start_drop(now_ms, need);
        } else if self.round.is_none() && !self.duty.is_busy() && now_ms >= self.quiet_until_ms {
            self.open_round(now_ms);
        }
    }

    /// Withdraws this responder's request, because its link is good again.
    pub fn cancel(&mut self) {
        self.round.take_if(|round| round.need.requester == self.id);
    }

    /// Takes a teammate's message and the strength at which it arrived.
    pub fn handle_frame(
        &mut self,
        now_ms: u64,
        frame: &[u8],
        rssi_dbm: i8,
    ) -> Result<(), DecodeError> {
        let message = Message::decode(frame)?;
        let for_us = message.target == self.id && message.kind != Kind::Help;
        let in_our_round = self.round.is_some_and(|round| round.need == message.need);
        if message.sender == self.id
            || !(for_us || in_our_round || rssi_dbm >= self.config.group_rssi_dbm)
        {
            return Ok(());
        }
        self.note_teammate(now_ms, &message, rssi_dbm);
        match message.kind {
            Kind::Help => self.handle_help(now_ms, message.need),
            Kind::Offer | Kind::GroupOffer => _ = self.yield_to(now_ms, message.need),
            Kind::Drop if for_us => self.handle_command(now_ms, message.need),
            Kind::Drop | Kind::Accept => self.handle_underway(now_ms, &message),
            Kind::Done => self.finish(now_ms),
            Kind::Failed => self.handle_failure(now_ms, &message),
            Kind::Request if for_us => self.handle_member_request(now_ms, message.need),
            Kind::Sync => self.handle_sync(now_ms, message.sender),
            Kind::Request | Kind::Update => {}
        }
        Ok(())
    }

    fn note_teammate(&mut self, now_ms: u64, message: &Message, heard_dbm: i8) {
        let known = self.team.get_mut(message.sender);
        let leads = match message.kind {
            Kind::Sync => true,
            Kind::Update => false,
            _ => known.is_some_and(|member| member.leads),
        };
        let benefit_dbm = match message.kind {
            Kind::GroupOffer => message.rssi_dbm,
            Kind::Offer => heard_dbm.saturating_add(message.rssi_dbm),
            _ => heard_dbm,
        };
        let crumbs = if message.kind == Kind::Failed { 0 } else { message.crumbs };
        let candidate = Candidate::new(message.sender, crumbs, benefit_dbm);
        if self.team.note(Member { candidate, heard_dbm, heard_ms: now_ms, leads }) {
            self.stats.overflows = self.stats.overflows.saturating_add(1);
        }
    }

    /// Runs the timers that are due.
    pub fn handle_timeout(&mut self, now_ms: u64) {
        self.advance_duty(now_ms);
        self.advance_round(now_ms);
        if self.config.algorithm != Algorithm::Uf && now_ms >= self.next_sync_ms {
            self.sync_group(now_ms);
        }
    }

    /// Writes the next message to broadcast and returns its length.
    pub fn poll_transmit(&mut self, now_ms: u64, frame: &mut [u8; MAX_FRAME_LEN]) -> Option<usize> {
        let index = self.outbox.iter().position(|&(due_ms, _)| due_ms <= now_ms)?;
        let (_, mut message) = *self.outbox.get(index)?;
        // As `swap_remove`, whose `memmove` is 3% of a wearer on a Cortex-M0.
        if let Some([gap, .., last]) = self.outbox.get_mut(index..) {
            core::mem::swap(gap, last);
        }
        self.outbox.pop();
        message.crumbs = self.crumbs;
        message.rssi_dbm = match message.kind {
            Kind::Offer => self.handicapped(0),
            Kind::GroupOffer => self.handicapped(self.group_benefit_dbm(now_ms)),
            _ => 0,
        };
        *frame = message.encode();
        self.stats.frames_sent = self.stats.frames_sent.saturating_add(1);
        Some(MAX_FRAME_LEN)
    }

    /// The next thing for the owner to do or know.
    pub fn poll_event(&mut self) -> Option<Event> {
        if core::mem::take(&mut self.drop_wanted) {
            return Some(Event::DropCrumb);
        }
        core::mem::take(&mut self.unserved).then_some(Event::Unserved)
    }

    /// When to call [`handle_timeout`](Self::handle_timeout) and [`poll_transmit`](Self::poll_transmit) next.
    pub fn poll_timeout(&self) -> Option<u64> {
        let sync_ms = (self.config.algorithm != Algorithm::Uf).then_some(self.next_sync_ms);
        let timers = [sync_ms, self.round.map(|round| round.due_ms), self.duty.deadline_ms()];
        timers.into_iter().flatten().chain(self.outbox.iter().map(|&(due_ms, _)| due_ms)).min()
    }

    /// Counters since the start.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    fn handicapped(&self, dbm: i8) -> i8 {
        dbm.saturating_sub_unsigned(self.handicap_db)
    }

    /// Queues a message, unless the same one is waiting.
    fn send(&mut self, due_ms: u64, kind: Kind, need: Need, target: u16) {
        let message = Message { kind, sender: self.id, need, target, crumbs: 0, rssi_dbm: 0 };
        let waiting = self.outbox.iter().any(|(_, queued)| *queued == message);
        if !waiting && self.outbox.push((due_ms, message)).is_err() {
            self.stats.overflows = self.stats.overflows.saturating_add(1);
        }
    }

    /// A time within `span_ms` from now, so that answers to one broadcast do not collide.
    fn soon(&mut self, now_ms: u64, span_ms: u16) -> u64 {
        self.jitter = self.jitter.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        after(now_ms, (((self.jitter >> 16) * u32::from(span_ms)) >> 16) as u16)
    }

    /// A crumb is down nearby, so every request here starts afresh once it has been heard.
    fn finish(&mut self, now_ms: u64) {
        self.round = None;
        self.quiet_until_ms = after(now_ms, self.config.settle_ms);
    }
}

fn after(now_ms: u64, delay_ms: u16) -> u64 {
    now_ms.saturating_add(delay_ms.into())
}
