//! Choosing a link, and giving up on one.

use super::event::Event;
use super::link::{Health, LinkStatus};
use super::storage::Storage;
use super::{Tracker, bump};
use crate::fix::{Bearer, Coverage};

const FIRST_IP_REST_MS: u32 = 1000;
/// Longer, because a text that fails may still be charged to the budget.
const FIRST_SMS_REST_MS: u32 = 15_000;

impl<S: Storage> Tracker<S> {
    /// Says how a link stands. Call it whenever that changes.
    pub fn handle_link(&mut self, now_ms: u64, bearer: Bearer, status: LinkStatus) {
        let min_rssi_dbm = match bearer {
            Bearer::Wifi => self.config.min_wifi_rssi_dbm,
            Bearer::Gprs => self.config.min_gprs_rssi_dbm,
            Bearer::Sms => i8::MIN,
        };
        let was = self.health(bearer).status;
        if bearer == Bearer::Sms && was.busy && status.connected && !status.busy {
            self.confirm_sms();
        }
        if status.connected && !was.connected {
            self.beacon.handle_connection(now_ms, bearer);
        }
        self.health_mut(bearer).update(status, min_rssi_dbm);
        self.handle_timeout(now_ms);
    }

    /// Says that a link has failed, so that what was sent over it lately may be lost.
    pub fn handle_link_failure(&mut self, now_ms: u64, bearer: Bearer) {
        let unsent_text = bearer == Bearer::Sms && self.rewind_sms();
        // Headquarters closes idle connections, which says nothing against the link.
        if unsent_text || (self.route == Some(bearer) && !self.in_flight.is_empty()) {
            self.rest(now_ms, bearer);
        }
        self.beacon.awaited.take_if(|(awaited, _)| *awaited == bearer);
        self.handle_link(now_ms, bearer, LinkStatus::default());
    }

    /// Lets time pass. Calling it early or often does no harm.
    pub fn handle_timeout(&mut self, now_ms: u64) {
        self.now_ms = self.now_ms.max(now_ms);
        self.clock = self.clock.or(self.counters.last_time.map(|time| (time, now_ms)));
        let overdue = self.in_flight.first().is_some_and(|sent| sent.deadline_ms <= self.now_ms);
        if let Some(bearer) = self.route.filter(|_| overdue) {
            self.beacon.awaited.take_if(|(awaited, _)| *awaited == bearer);
            self.stall(bearer);
        }
        self.tend_beacon();
        let route = self.best_route();
        if overdue || route != self.route {
            self.in_flight.clear();
            (self.cursor, self.wanted) = (0, None);
        }
        if route != self.route {
            self.route = route;
            self.emit(Event::LinkChanged(route));
        }
    }

    /// When to call [`Self::handle_timeout`] if nothing else happens first.
    pub fn poll_timeout(&self) -> Option<u64> {
        let rests = self.links.iter().map(|link| link.rest_until_ms);
        let ack = self.in_flight.first().map(|sent| sent.deadline_ms);
        let statuses = Bearer::ALL.into_iter().filter_map(|bearer| self.status_due_ms(bearer));
        let answer = self.beacon.awaited.map(|(_, by_ms)| by_ms);
        let others = [ack, answer, self.sms_deadline_ms()].into_iter().flatten();
        rests.chain(statuses).chain(others).filter(|&at| at > self.now_ms).min()
    }

    /// The links that are connected and have not failed since they last delivered.
    pub(super) fn coverage(&self) -> Coverage {
        let is_up = |&bearer: &Bearer| {
            let link = self.health(bearer);
            let unprovable = bearer == Bearer::Sms || !self.config.acknowledge;
            link.status.connected && (link.failures == 0 || unprovable)
        };
        Bearer::ALL.into_iter().filter(is_up).fold(Coverage::default(), Coverage::with)
    }

    fn best_route(&self) -> Option<Bearer> {
        let usable = Bearer::ALL.into_iter().filter(|&bearer| {
            self.health(bearer).is_usable(self.now_ms)
                && (bearer != Bearer::Sms || self.sms_left() > 0)
        });
        usable.min_by_key(|&bearer| self.health(bearer).weak)
    }

    /// The link looks connected, but headquarters does not answer over it.
    pub(super) fn stall(&mut self, bearer: Bearer) {
        self.rest(self.now_ms, bearer);
        self.health_mut(bearer).needs_reset = true;
        self.emit(Event::LinkStalled(bearer));
    }

    fn rest(&mut self, now_ms: u64, bearer: Bearer) {
        let first_ms = if bearer == Bearer::Sms { FIRST_SMS_REST_MS } else { FIRST_IP_REST_MS };
        let max_ms = self.config.max_backoff_ms;
        self.health_mut(bearer).fail(now_ms, first_ms, max_ms);
        bump(&mut self.stats.link_failures);
    }

    pub(super) fn health(&self, bearer: Bearer) -> &Health {
        &self.links[bearer as usize]
    }

    pub(super) fn health_mut(&mut self, bearer: Bearer) -> &mut Health {
        &mut self.links[bearer as usize]
    }
}
