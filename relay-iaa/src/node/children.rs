//! Who depends on this node, and how long it routes for them.

use super::neighbours::{DB, Neighbour};
use super::{Node, count};
use crate::beacon::{Beacon, Role, flag};

/// A neighbour is remembered for this many periods, since a hibernating one is heard once in each.
const MEMORY_PERIODS: u32 = 4;

impl<const N: usize> Node<N> {
    /// Far longer than a child waits for its parent: to hibernate by mistake would cut somebody off.
    pub(super) fn child_timeout_ms(&self) -> u32 {
        2 * self.config.patience_ms()
    }

    pub(super) fn is_needed(&self) -> bool {
        self.role == Role::Responder || self.is_before(&self.needed_until_ms)
    }

    fn soon_ms(&self) -> u64 {
        self.after(2 * u32::from(self.config.beacon_interval_ms))
    }

    /// A coupling that is about to hibernate attracts nobody.
    pub(super) fn takes_children(&self) -> bool {
        self.status.connected
            && (self.role != Role::Coupling || self.soon_ms() < self.route_until_ms)
    }

    /// A coupling that nobody needs lets its parent go.
    pub(super) fn holds_parent(&self) -> bool {
        self.is_needed() || self.soon_ms() < self.new_until_ms
    }

    /// Answers a child that asks, and a seeker that this node could carry.
    pub(super) fn answer(&mut self, beacon: &Beacon, link: &Neighbour) {
        let is_asked = beacon.has(flag::ASKING) && [beacon.parent, beacon.wish].contains(&self.id);
        // One standby may lean on another, but not on a third.
        let has_a_way = self.takes_children()
            || (self.is_offering()
                && (self.uplink.is_parent_connected || !beacon.has(flag::STANDING_BY)));
        let is_sought = beacon.has(flag::SEEKING)
            && has_a_way
            && self.is_of_use(beacon, link)
            && (beacon.role == Role::Responder || self.heartbeat_ms() >= beacon.heartbeat_ms);
        if (is_asked || is_sought) && self.role != Role::Responder {
            // An asker that finds no room asks again.
            if let Some(slot) =
                self.answers.iter_mut().find(|slot| [0, beacon.ticket].contains(slot))
            {
                *slot = beacon.ticket;
            }
            self.send_soon();
        }
    }

    pub(super) fn is_of_use(&self, beacon: &Beacon, link: &Neighbour) -> bool {
        link.level() >= i32::from(beacon.wanted_dbm) * DB
    }

    pub(super) fn remember(&mut self, neighbour: Neighbour) {
        let is_child = neighbour.is_child;
        let mut children_changed = is_child;
        if let Some(entry) = self.neighbours.get_mut(neighbour.id) {
            children_changed |= entry.is_child;
            *entry = neighbour;
        } else {
            let keep = [self.uplink.parent, self.claim(), self.wish()];
            let (had_room, is_stored) = self.neighbours.admit(neighbour, keep);
            if !had_room {
                count(&mut self.stats.overflows);
            }
            if is_child && !is_stored {
                self.unlisted_child_until_ms = self.after(self.child_timeout_ms());
            }
        }
        if children_changed {
            self.update_need();
        }
    }

    fn update_need(&mut self) {
        let was_needed = self.is_needed();
        let children = self.neighbours.entries.iter().filter(|neighbour| neighbour.is_child);
        let silence_ms = children.map(|child| (self.now_ms as u32).wrapping_sub(child.heard_ms));
        let left_ms = self.child_timeout_ms().saturating_sub(silence_ms.min().unwrap_or(u32::MAX));
        self.needed_until_ms = self.after(left_ms).max(self.unlisted_child_until_ms);
        if was_needed || self.is_needed() {
            // No daemon leans for long on a relay that has only just started.
            let routed_ms = self.now_ms.saturating_sub(self.routing_since_ms);
            let handover_ms =
                if self.status.routing { routed_ms.min(self.config.handover_ms.into()) } else { 0 };
            self.route_until_ms =
                self.needed_until_ms.saturating_add(handover_ms).max(self.new_until_ms);
        }
        if was_needed != self.is_needed() {
            self.announce();
        }
    }

    pub(super) fn forget_the_silent(&mut self) {
        let (now_ms, child_timeout_ms) = (self.now_ms as u32, self.child_timeout_ms());
        let memory_ms = MEMORY_PERIODS * self.config.listen_period_ms;
        self.neighbours.entries.retain_mut(|entry| {
            let silence_ms = now_ms.wrapping_sub(entry.heard_ms);
            entry.is_child &= silence_ms < child_timeout_ms;
            silence_ms < memory_ms
        });
    }
}
