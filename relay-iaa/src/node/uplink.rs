//! The link to the parent: evidence that it works, and changing it without an election.
//!
//! A node asks, and its parent answers; only an answer shows that the link works both ways. Each
//! beacon also carries the newest time at a base that has come down its way. No descendant can
//! know a newer one, so taking only a parent that does makes no loop.

use super::Node;
use super::election::FULL_BATTERY_COST;
use super::neighbours::{DB, Neighbour};
use crate::beacon::{Beacon, Role, flag};

/// What a node does after so long with no answer, in tenths of the beacon interval.
const ASK_AFTER: u32 = 7;
const SEEK_AFTER: u32 = 17;
const CALL_AFTER: u32 = 23;
const LOST_AFTER: u32 = 45;
/// In the same unit: the gap between questions, how long offers are gathered, and how long the
/// chosen one has to start routing.
const ASKING_GAP: u32 = 1;
const IDLE_ASKING_GAP: u32 = 4;
const GATHERING: u32 = 1;
const WISHING: u32 = 5;
/// A link that has fallen by this is fading, and another must be that much better to replace it.
const LEVEL_STEP: i32 = 3 * DB;
/// How long a responder is still expected to move after its link last faded.
const WARY_PERIODS: u8 = 20;

/// Our own id stands for nobody, as on the wire.
#[derive(Clone, Debug)]
pub(super) struct Uplink {
    pub parent: u16,
    pub is_parent_connected: bool,
    /// The parent is a standby that has a way to a base.
    pub is_parent_offering: bool,
    /// What the link and a standby parent's own way cost.
    pub price: u32,
    /// It is 0 while there has been no answer.
    answered_ms: u64,
    /// When it was last asked for and found in order.
    connected_ms: u64,
    heartbeat_ms: u64,
    heartbeat_came_ms: u64,
    /// The parent that the election gave, to go back to, and when it last was the parent.
    elected: u16,
    elected_ms: u64,
    choice: Option<Choice>,
    /// The parent's best level, of those when it was chosen and at each period since.
    best_level: i32,
    /// For this many more periods a responder that has moved takes a strong link, not a cheap one.
    wary_periods: u8,
    /// A responder's link works, but is fading.
    is_weak: bool,
}

/// The best of those who have answered a search.
#[derive(Clone, Copy, Debug)]
struct Choice {
    id: u16,
    price: u32,
    /// Until then a better one may come. From then on it is wished for.
    decided_ms: u64,
}

impl Uplink {
    pub fn new(id: u16, now_ms: u64) -> Self {
        Self {
            parent: id,
            is_parent_connected: false,
            is_parent_offering: false,
            price: 0,
            answered_ms: 0,
            connected_ms: now_ms,
            heartbeat_ms: 0,
            heartbeat_came_ms: now_ms,
            elected: id,
            elected_ms: now_ms,
            choice: None,
            best_level: 0,
            wary_periods: 0,
            is_weak: false,
        }
    }

    pub fn is_wary(&self) -> bool {
        self.wary_periods > 0
    }

    /// From now on, only a parent with a newer heartbeat than this will do.
    pub fn outdo(&mut self, heartbeat_ms: u64) {
        self.heartbeat_ms = self.heartbeat_ms.max(heartbeat_ms);
    }
}

impl<const N: usize> Node<N> {
    pub(super) fn threshold(&self) -> i32 {
        i32::from(self.config.min_rssi_dbm) * DB
    }

    pub(super) fn comfortable_level(&self) -> i32 {
        self.threshold() + i32::from(self.config.follow_margin_db) * DB
    }

    pub(super) fn heartbeat_ms(&self) -> u64 {
        if self.role == Role::Base { self.clock_ms() } else { self.uplink.heartbeat_ms }
    }

    #[cfg_attr(target_os = "none", inline(never))]
    fn since(&self, then_ms: u64) -> u32 {
        u32::try_from(self.now_ms.saturating_sub(then_ms)).unwrap_or(u32::MAX)
    }

    pub(super) fn has_parent(&self) -> bool {
        self.uplink.parent != self.id
    }

    fn is_unanswered_for(&self, tenths: u32) -> bool {
        !self.has_parent()
            || self.uplink.answered_ms == 0
            || self.since(self.uplink.answered_ms) >= self.config.tenths_ms(tenths)
    }

    pub(super) fn is_link_up(&self) -> bool {
        !self.is_unanswered_for(LOST_AFTER)
    }

    fn wants_uplink(&self) -> bool {
        self.role != Role::Base && (self.holds_parent() || self.is_standing_by())
    }

    pub(super) fn is_asking(&self) -> bool {
        self.wants_uplink() && (self.is_unanswered_for(ASK_AFTER) || self.wish() != self.id)
    }

    pub(super) fn is_seeking(&self) -> bool {
        let uplink = &self.uplink;
        let leads_nowhere = !uplink.is_parent_connected && !uplink.is_parent_offering;
        self.wants_uplink()
            && (self.is_unanswered_for(SEEK_AFTER) || leads_nowhere || uplink.is_weak)
    }

    /// Those further down wait: it is for the node at the break to mend it.
    pub(super) fn needs_a_standby(&self) -> bool {
        let is_broken = self.is_unanswered_for(CALL_AFTER)
            && (self.has_parent() || self.role == Role::Responder);
        self.role != Role::Base && self.is_needed() && (is_broken || self.uplink.is_weak)
    }

    /// How long to wait before asking again. A search that has long been in vain slows down.
    pub(super) fn asking_gap_ms(&self) -> u32 {
        let uplink = &self.uplink;
        let is_recent = self.since(uplink.connected_ms) < self.config.patience_ms()
            || self.is_standing_by()
            || self.role == Role::Responder;
        let is_pressing =
            self.is_unanswered_for(ASK_AFTER) || uplink.choice.is_some() || !self.status.connected;
        match self.is_asking() || self.is_seeking() {
            true if is_recent && is_pressing && (self.is_needed() || self.is_standing_by()) => {
                self.config.tenths_ms(ASKING_GAP)
            }
            true => self.config.tenths_ms(IDLE_ASKING_GAP),
            false => u32::MAX,
        }
    }

    /// Who is asked to become the parent: the best answer to a search, or the elected one again.
    pub(super) fn wish(&self) -> u16 {
        let uplink = &self.uplink;
        let is_away = uplink.elected != uplink.parent
            && self.since(uplink.elected_ms) < self.config.patience_ms();
        match uplink.choice {
            _ if !self.holds_parent() => self.id,
            Some(choice) if !self.is_before(&choice.decided_ms) => choice.id,
            _ if is_away => uplink.elected,
            _ => self.id,
        }
    }

    fn wanted_level(&self) -> i32 {
        let is_in_use =
            self.uplink.is_weak && !self.is_unanswered_for(SEEK_AFTER) && self.status.connected;
        let parent = self.neighbours.get(self.uplink.parent).filter(|_| is_in_use);
        parent.map_or(self.threshold(), |parent| parent.level() + LEVEL_STEP)
    }

    pub(super) fn wanted_dbm(&self) -> i8 {
        (self.wanted_level() / DB).clamp(i8::MIN.into(), 0) as i8
    }

    /// Takes in a beacon from a neighbour that forwards, and that we hear well enough.
    pub(super) fn hear_uplink(&mut self, beacon: &Beacon, link: &Neighbour) {
        let answers_us = beacon.answers.contains(&self.ticket);
        if beacon.sender == self.uplink.parent {
            return self.follow_parent(beacon, answers_us);
        }
        let makes_no_loop = self.role == Role::Responder
            || (beacon.heartbeat_ms > self.uplink.heartbeat_ms && beacon.parent != self.id);
        if !answers_us || !makes_no_loop || !self.wants_uplink() {
            return;
        }
        let has_a_way = beacon.is_connected() || beacon.has(flag::OFFERING);
        if beacon.sender == self.wish() && beacon.is_connected() {
            self.adopt(beacon);
        } else if has_a_way && self.is_seeking() && link.level() >= self.wanted_level() {
            self.consider(beacon, link);
        }
    }

    fn consider(&mut self, beacon: &Beacon, link: &Neighbour) {
        let price = self.margin_price(link, FULL_BATTERY_COST).saturating_add(beacon.offer.into());
        if self.is_standing_by() || !self.has_parent() && beacon.is_connected() {
            // Nothing is lost by taking the first that comes, and a standby wakes nobody by it.
            if !self.is_link_up() || price < self.uplink.price {
                self.adopt(beacon);
                self.uplink.price = price;
            }
            return;
        }
        let decided_ms = match self.uplink.choice {
            None => self.tenths_after(&self.now_ms, GATHERING),
            Some(best) if self.is_before(&best.decided_ms) && price < best.price => best.decided_ms,
            Some(_) => return,
        };
        self.uplink.choice = Some(Choice { id: beacon.sender, price, decided_ms });
        self.send_within(self.config.tenths_ms(GATHERING));
    }

    fn follow_parent(&mut self, beacon: &Beacon, answers_us: bool) {
        let uplink = &mut self.uplink;
        (uplink.is_parent_connected, uplink.is_parent_offering) =
            (beacon.is_connected(), beacon.has(flag::OFFERING));
        if answers_us {
            uplink.answered_ms = self.now_ms;
        }
        if beacon.heartbeat_ms > uplink.heartbeat_ms {
            (uplink.heartbeat_ms, uplink.heartbeat_came_ms) = (beacon.heartbeat_ms, self.now_ms);
        }
    }

    fn adopt(&mut self, beacon: &Beacon) {
        if self.uplink.is_weak {
            // It has moved on, and has nothing to go back to.
            self.uplink.elected = beacon.sender;
        }
        let best_level = self.neighbours.get(beacon.sender).map_or(0, Neighbour::level);
        let uplink = &mut self.uplink;
        (uplink.parent, uplink.choice, uplink.best_level) = (beacon.sender, None, best_level);
        uplink.heartbeat_came_ms = self.now_ms;
        self.follow_parent(beacon, true);
        self.announce();
    }

    pub(super) fn adopt_elected(&mut self, beacon: &Beacon) {
        self.uplink.elected = beacon.sender;
        self.adopt(beacon);
        // An accepted claim names only an id, so a responder that was cut off waits for an answer.
        if self.role == Role::Responder && !self.status.connected {
            self.uplink.answered_ms = 0;
        }
        // Its whole way has just been confirmed, though it may not yet have said so.
        self.uplink.is_parent_connected = true;
    }

    pub(super) fn drop_uplink(&mut self) {
        (self.uplink.parent, self.uplink.elected, self.uplink.choice) = (self.id, self.id, None);
    }

    /// Once a period, so that a moment's fading does not count as a walk.
    pub(super) fn review_uplink(&mut self) {
        self.uplink.wary_periods = self.uplink.wary_periods.saturating_sub(1);
        if let Some(parent) = self.neighbours.get(self.uplink.parent) {
            self.uplink.best_level = self.uplink.best_level.max(parent.level());
        }
    }

    pub(super) fn wants_election(&self) -> bool {
        let uplink = &self.uplink;
        let is_cut_off = self.since(uplink.connected_ms) >= self.config.tenths_ms(LOST_AFTER);
        let is_patched =
            uplink.elected != self.id && self.since(uplink.elected_ms) >= self.config.patience_ms();
        self.role != Role::Base
            && self.is_needed()
            && (is_cut_off || is_patched || self.wants_relief || !self.is_placed)
    }

    pub(super) fn advance_uplink(&mut self) {
        let wishing_ms = self.config.tenths_ms(WISHING);
        let is_over =
            |choice: &Choice| self.since(choice.decided_ms) >= wishing_ms || !self.is_seeking();
        if self.uplink.choice.as_ref().is_some_and(is_over) {
            self.uplink.choice = None;
        }
        if self.role == Role::Responder && self.config.follow_margin_db > 0 {
            self.watch_for_a_walk();
        }
        if self.uplink.parent == self.uplink.elected {
            self.uplink.elected_ms = self.now_ms;
        }
        let gap_ms = self.asking_gap_ms();
        if gap_ms != u32::MAX {
            self.send_within(gap_ms);
            self.schedule_call();
        }
    }

    fn watch_for_a_walk(&mut self) {
        let Some(level) = self.neighbours.get(self.uplink.parent).map(Neighbour::level) else {
            return;
        };
        let (fading, comfortable) = (self.neighbours.fading(), self.comfortable_level());
        let has_fallen =
            level < comfortable && level + LEVEL_STEP + fading <= self.uplink.best_level;
        let least = self.threshold()
            + fading / 2
            + if self.uplink.is_wary() { (comfortable - self.threshold()) / 3 } else { fading / 4 };
        if has_fallen {
            self.uplink.wary_periods = WARY_PERIODS;
        }
        self.uplink.is_weak = level < least;
    }

    pub(super) fn uplink_deadlines_ms(&self) -> [u64; 3] {
        let watches = self.has_parent() && self.status.routing;
        [ASK_AFTER, CALL_AFTER, LOST_AFTER].map(|tenths| {
            if watches { self.tenths_after(&self.uplink.answered_ms, tenths) } else { 0 }
        })
    }

    pub(super) fn update_status(&mut self) {
        self.update_power();
        // A restart can leave a loop, in which the heartbeat stops.
        let is_beating = self.since(self.uplink.heartbeat_came_ms) < self.child_timeout_ms();
        let has_a_way = self.is_link_up() && self.uplink.is_parent_connected && is_beating;
        let connected = self.role == Role::Base || (self.status.routing && has_a_way);
        if connected {
            self.uplink.connected_ms = self.now_ms;
        }
        if connected != self.status.connected {
            self.status.connected = connected;
            if self.status.routing {
                self.announce();
            }
        }
    }
}
