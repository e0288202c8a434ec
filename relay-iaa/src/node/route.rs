//! The way to a base between elections, and who depends on this node.

use super::Node;
use crate::beacon::Role;

/// A link that has fallen by 3 dB is fading, and another must be that much better to replace it.
const LEVEL_STEP: i32 = 300;

/// How long a responder is still expected to move after its link last faded.
const WARY_PERIODS: u8 = 20;

impl<const N: usize> Node<N> {
    /// Twice a child's patience with its parent: to hibernate by mistake would cut somebody off.
    pub(super) fn child_timeout_ms(&self) -> u32 {
        2 * self.config.link_timeout_ms()
    }

    pub(super) fn comfortable_level(&self) -> i32 {
        (i32::from(self.config.min_rssi_dbm) + i32::from(self.config.follow_margin_db)) * 100
    }

    pub(super) fn is_needed(&self) -> bool {
        self.role == Role::Responder || self.now_ms < self.needed_until_ms
    }

    pub(super) fn update_need(&mut self) {
        let was_needed = self.is_needed();
        let children = self.neighbours.0.iter().filter(|neighbour| neighbour.is_child);
        let silence_ms = children.map(|child| (self.now_ms as u32).wrapping_sub(child.heard_ms));
        let left_ms = self.child_timeout_ms().saturating_sub(silence_ms.min().unwrap_or(u32::MAX));
        self.needed_until_ms = self.after(left_ms).max(self.unlisted_child_until_ms);
        if was_needed || self.is_needed() {
            let end_ms = self.needed_until_ms.saturating_add(self.config.handover_ms.into());
            self.route_until_ms = end_ms.max(self.new_until_ms);
        }
        if was_needed != self.is_needed() {
            self.announce();
        }
    }

    pub(super) fn forget_the_silent(&mut self) {
        let (now_ms, timeout_ms) = (self.now_ms as u32, self.child_timeout_ms());
        self.neighbours.forget(|entry| now_ms.wrapping_sub(entry.heard_ms) >= timeout_ms);
    }

    /// Once a period, so that a moment's fading does not count as a walk.
    pub(super) fn watch_parent(&mut self) {
        self.wary_periods =
            if self.is_moving { WARY_PERIODS } else { self.wary_periods.saturating_sub(1) };
        if let Some(parent) = self.neighbours.get(self.parent) {
            self.parent_level = self.parent_level.max(parent.level());
        }
    }

    pub(super) fn wants_election(&self) -> bool {
        self.role != Role::Base
            && self.is_needed()
            && (!self.status.connected || self.is_moving || self.wants_relief || !self.was_elected)
    }

    pub(super) fn adopt(&mut self, parent: u16) {
        (self.parent, self.has_had_parent) = (parent, true);
        self.parent_level = self.neighbours.get(parent).map_or(0, |parent| parent.level());
    }

    /// Only a node that no way to a base leads through may change parent without an election:
    /// a responder, or a coupling that has never had one.
    pub(super) fn consider_parent(&mut self, id: u16) {
        let Some(candidate) = self.neighbours.get(id).filter(|entry| entry.is_connected) else {
            return;
        };
        let is_stronger = self
            .neighbours
            .get(self.parent)
            .is_none_or(|parent| candidate.level() >= parent.level() + LEVEL_STEP);
        let changes = match self.role {
            Role::Base => false,
            Role::Coupling => !self.has_had_parent && self.status.routing,
            Role::Responder => !self.status.connected || (self.is_moving && is_stronger),
        };
        if changes {
            if self.is_moving {
                self.wary_periods = WARY_PERIODS;
            }
            self.adopt(id);
            self.announce();
        }
    }

    pub(super) fn update_status(&mut self) {
        self.update_power();
        let mut connected = self.role == Role::Base;
        if let Some(parent) = self.neighbours.get(self.parent).filter(|_| self.parent != self.id) {
            let is_up = parent.is_confirmed(self.now_ms as u32, self.config.link_timeout_ms());
            connected = is_up && parent.is_connected;
            let is_fading = parent.level() < self.comfortable_level()
                && parent.level() + LEVEL_STEP <= self.parent_level;
            let follows = self.role == Role::Responder && self.config.follow_margin_db > 0;
            self.is_moving = follows && (is_fading || !is_up);
        }
        if connected != self.status.connected {
            self.status.connected = connected;
            if self.status.listening {
                self.announce();
            }
        }
    }
}
