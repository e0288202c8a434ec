//! Standing in for a relay within seconds.
//!
//! Hibernating couplings near the route all listen for the same few milliseconds of each second.
//! One that hears a call stays awake, finds itself a parent and offers itself. It starts routing
//! only if the caller chooses it.

use super::Node;
use super::election::FULL_BATTERY_COST;
use super::neighbours::Neighbour;
use crate::beacon::{Beacon, Role, flag};

/// In tenths of the beacon interval: how long a standby waits for the call to be repeated, when it
/// passes the call on, the longest that it stays awake unchosen, and its rest after that.
const WAITING: u32 = 4;
const PASS_ON_AFTER: u32 = 3;
const LONGEST_SPELL: u32 = 30;
const REST: u32 = 60;
/// A coupling that hears nothing of the route for this many periods stops standing by.
const WATCH_PERIODS: u32 = 2;
/// In a crowd, about this many couplings take up each call.
const VOLUNTEERS: u32 = 16;
/// Each time this much more of its battery is gone, a standby costs as much as one more.
const PERCENT_PER_COUPLING: u32 = 2;
const CALLS_IN_A_WINDOW: u32 = 4;

#[derive(Clone, Debug, Default)]
pub(super) struct Standby {
    watch_until_ms: u64,
    since_ms: u64,
    pub until_ms: u64,
    rest_until_ms: u64,
    /// The caller has lost its link, and is not itself a standby.
    may_pass_on: bool,
}

impl<const N: usize> Node<N> {
    /// How far into the time between two standby windows it is.
    fn standby_phase_ms(&self) -> Option<u32> {
        self.phase_ms().checked_rem(self.config.standby_period_ms.into())
    }

    fn watch_phase_ms(&self) -> Option<u32> {
        self.standby_phase_ms().filter(|_| self.is_before(&self.standby.watch_until_ms))
    }

    pub(super) fn is_in_standby_window(&self) -> bool {
        self.watch_phase_ms()
            .is_some_and(|phase_ms| phase_ms < self.config.standby_window_ms.into())
    }

    pub(super) fn standby_deadline_ms(&self) -> u64 {
        let Some(phase_ms) = self.watch_phase_ms().filter(|_| !self.status.routing) else {
            return 0;
        };
        let (window_ms, period_ms) = (self.config.standby_window_ms, self.config.standby_period_ms);
        let edge_ms = u32::from(if phase_ms < window_ms.into() { window_ms } else { period_ms });
        if self.is_standing_by() {
            self.standby.until_ms
        } else {
            self.after(edge_ms.saturating_sub(phase_ms))
        }
    }

    pub(super) fn is_standing_by(&self) -> bool {
        self.is_before(&self.standby.until_ms) && !self.is_needed()
    }

    pub(super) fn is_offering(&self) -> bool {
        let has_a_way = self.uplink.is_parent_connected || self.uplink.is_parent_offering;
        self.is_standing_by() && !self.takes_children() && self.is_link_up() && has_a_way
    }

    /// What it costs to wake this standby and whatever it leans on.
    pub(super) fn standby_price(&self) -> u16 {
        let price = if self.is_offering() {
            self.uplink.price.saturating_add(self.standby_weight())
        } else {
            0
        };
        u16::try_from(price).unwrap_or(u16::MAX)
    }

    fn standby_weight(&self) -> u32 {
        let used = 100 - u32::from(self.battery_percent.min(100));
        FULL_BATTERY_COST + FULL_BATTERY_COST * used / PERCENT_PER_COUPLING
    }

    pub(super) fn is_calling(&self) -> bool {
        let waited = self.now_ms >= self.tenths_after(&self.standby.since_ms, PASS_ON_AFTER);
        let passes_on =
            self.is_standing_by() && self.standby.may_pass_on && waited && !self.is_link_up();
        self.config.standby_period_ms != 0 && (self.needs_a_standby() || passes_on)
    }

    /// A caller sends several beacons in each standby window.
    pub(super) fn schedule_call(&mut self) {
        let Some(phase_ms) = self.standby_phase_ms().filter(|_| self.is_calling()) else { return };
        let (window_ms, period_ms) =
            (u32::from(self.config.standby_window_ms), u32::from(self.config.standby_period_ms));
        let gap_ms = window_ms / CALLS_IN_A_WINDOW;
        let wait_ms = gap_ms / 2 + self.random_below(gap_ms);
        let is_too_late = phase_ms + wait_ms >= window_ms;
        self.send_within(
            wait_ms + if is_too_late { period_ms.saturating_sub(phase_ms) } else { 0 },
        );
    }

    /// Takes in a beacon that we hear well enough.
    pub(super) fn hear_as_standby(&mut self, beacon: &Beacon, link: &Neighbour) {
        if self.role != Role::Coupling || self.config.standby_period_ms == 0 {
            return;
        } else if beacon.is_connected() || beacon.role == Role::Responder {
            self.standby.watch_until_ms = self.after(WATCH_PERIODS * self.config.listen_period_ms);
        }
        let is_spent = self.battery_percent < self.config.reserve_percent;
        if !beacon.has(flag::CALLING)
            || self.is_needed()
            || is_spent
            || !self.is_of_use(beacon, link)
        {
            return;
        }
        if !self.is_before(&self.standby.until_ms) && !self.volunteer(beacon) {
            return;
        }
        if beacon.role != Role::Responder && !self.has_parent() {
            self.uplink.outdo(beacon.heartbeat_ms);
        }
        let end_ms = self.tenths_after(&self.standby.since_ms, LONGEST_SPELL);
        self.standby.until_ms = self.tenths_after(&self.now_ms, WAITING).min(end_ms);
        if self.standby.until_ms == end_ms {
            self.standby.rest_until_ms = self.tenths_after(&self.now_ms, REST);
        }
    }

    fn volunteer(&mut self, beacon: &Beacon) -> bool {
        if self.is_before(&self.standby.rest_until_ms) {
            return false;
        } else if self.neighbours.entries.is_full() && self.random_below(4 * N as u32) >= VOLUNTEERS
        {
            self.standby.rest_until_ms = self.after(self.config.standby_window_ms.into());
            return false;
        }
        self.standby.since_ms = self.now_ms;
        self.standby.may_pass_on =
            !beacon.has(flag::STANDING_BY) && beacon.wanted_dbm <= self.config.min_rssi_dbm;
        self.send_soon();
        true
    }
}
