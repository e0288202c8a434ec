//! When a crumb or base station announces itself.

use super::{Heard, Stack};
use crate::deadline::after;
use crate::wire::BROADCAST;
use crate::wire::packet::{Body, Role};

/// How often a base station's news floods the chain.
const HEARTBEAT_MS: u16 = 500;
/// A crumb beacons on each heartbeat, so this only runs when heartbeats fail.
const IDLE_INTERVAL_MS: u16 = 800;
const MIN_INTERVAL_MS: u16 = 40;
const PROBE_LIFE_MS: u16 = 2500;
const REPLY_SPAN_MS: u16 = 30;

#[derive(Debug)]
pub(crate) struct Beacons {
    pub height_report_dbm: Option<i8>,
    next_ms: u64,
    earliest_ms: u64,
    probed_until_ms: u64,
    probe_interval_ms: u16,
    announced_cost: u16,
    announced_parent: Option<u16>,
    sequence: u8,
}

impl Beacons {
    pub const fn new(probe_interval_ms: u16) -> Self {
        Self {
            height_report_dbm: None,
            next_ms: 0,
            earliest_ms: 0,
            probed_until_ms: 0,
            probe_interval_ms,
            announced_cost: 0,
            announced_parent: None,
            sequence: 0,
        }
    }

    pub fn next_ms(&self) -> u64 {
        self.next_ms
    }

    pub fn handle<const N: usize, const Q: usize, const H: usize>(
        &mut self,
        now_ms: u64,
        heard: &Heard,
        stack: &mut Stack<N, Q, H>,
    ) {
        let mut prompted = heard.is_news;
        match heard.body {
            Body::Probe { shared: true } => {
                prompted |= now_ms >= self.probed_until_ms || heard.advert.role == Role::Joining;
                self.probed_until_ms = after(now_ms, PROBE_LIFE_MS);
            }
            Body::Probe { shared: false } => {
                let due_ms = stack.jittered(after(now_ms, 1u8), REPLY_SPAN_MS);
                stack.send_control(due_ms, heard.from, self.body());
            }
            // Whoever just proved itself has ignored our beacons so far.
            Body::Handshake { .. } => prompted |= stack.role == Role::Joining,
            _ => {}
        }
        if prompted {
            self.hasten(now_ms, stack);
        }
    }

    fn hasten<const N: usize, const Q: usize, const H: usize>(
        &mut self,
        now_ms: u64,
        stack: &mut Stack<N, Q, H>,
    ) {
        self.next_ms =
            self.next_ms.min(stack.jittered(after(now_ms, 1u8).max(self.earliest_ms), 20));
    }

    pub fn handle_timeout<const N: usize, const Q: usize, const H: usize>(
        &mut self,
        now_ms: u64,
        stack: &mut Stack<N, Q, H>,
    ) {
        // A repair goes faster when neighbours learn of a detour before they try the old way.
        let route = (stack.routes.parent(), stack.routes.cost());
        if route.0 != self.announced_parent && route.1.abs_diff(self.announced_cost) > 32 {
            (self.announced_parent, self.announced_cost) = route;
            self.hasten(now_ms, stack);
        }
        if now_ms < self.next_ms {
            return;
        }
        (self.announced_parent, self.announced_cost) = route;
        self.sequence = self.sequence.wrapping_add(1);
        stack.send_control(now_ms, BROADCAST, self.body());
        let unprobed_ms = if stack.role == Role::Base { HEARTBEAT_MS } else { IDLE_INTERVAL_MS };
        let probed = now_ms < self.probed_until_ms || stack.role == Role::Joining;
        let interval_ms =
            if probed { self.probe_interval_ms.min(unprobed_ms) } else { unprobed_ms };
        self.next_ms =
            stack.jittered(after(now_ms, interval_ms - interval_ms / 16), interval_ms / 8);
        self.earliest_ms = after(now_ms, MIN_INTERVAL_MS);
    }

    fn body(&self) -> Body {
        Body::Beacon { sequence: self.sequence, height_report_dbm: self.height_report_dbm }
    }
}
