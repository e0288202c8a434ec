//! The shared clock, and when to listen and to route.

use super::Node;
use crate::beacon::{Heard, Role};

/// Clocks that differ by more than this are not in step.
pub(super) const CLOCK_TOLERANCE_MS: u64 = 500;

impl<const N: usize> Node<N> {
    pub(super) fn clock_ms(&self) -> u64 {
        self.now_ms.wrapping_add(self.clock_offset_ms)
    }

    // A Cortex-M0 takes less flash to call this, and the next two, than to do them.
    #[cfg_attr(target_os = "none", inline(never))]
    pub(super) fn after(&self, wait_ms: u32) -> u64 {
        self.now_ms.saturating_add(wait_ms.into())
    }

    #[cfg_attr(target_os = "none", inline(never))]
    pub(super) fn is_before(&self, deadline_ms: &u64) -> bool {
        self.now_ms < *deadline_ms
    }

    /// So many tenths of the beacon interval after `then_ms`.
    #[cfg_attr(target_os = "none", inline(never))]
    pub(super) fn tenths_after(&self, then_ms: &u64, tenths: u32) -> u64 {
        then_ms.saturating_add(self.config.tenths_ms(tenths).into())
    }

    /// How far into the period it is.
    pub(super) fn phase_ms(&self) -> u32 {
        let left_ms = self.next_period_ms.saturating_sub(self.now_ms) as u32;
        self.config.listen_period_ms.saturating_sub(left_ms)
    }

    /// The local time at which the period is `phase_ms` old, or now if that has passed.
    pub(super) fn at_phase(&self, phase_ms: u32) -> u64 {
        self.after(phase_ms.saturating_sub(self.phase_ms()))
    }

    /// A number below `limit`, which must be under 2¹⁶.
    pub(super) fn random_below(&mut self, limit: u32) -> u32 {
        self.jitter = self.jitter.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (self.jitter >> 16).wrapping_mul(limit) >> 16
    }

    /// The clock that is furthest ahead wins, so network time never runs backwards.
    pub(super) fn follow_clock(&mut self, clock_ms: u64) {
        let ahead_ms = clock_ms.saturating_sub(self.clock_ms());
        self.clock_offset_ms = self.clock_offset_ms.wrapping_add(ahead_ms);
        self.next_period_ms = self.next_period_ms.saturating_sub(ahead_ms);
        if ahead_ms > CLOCK_TOLERANCE_MS {
            // Those who still keep the old time are awake now, and not at the next window.
            self.listen_until(self.after(self.config.listen_window_ms.into()));
            self.announce();
        }
    }

    pub(super) fn listen_until(&mut self, end_ms: u64) {
        self.listen_until_ms = self.listen_until_ms.max(end_ms);
    }

    pub(super) fn begin_period(&mut self) {
        let (period, phase_ms) = divide(self.clock_ms(), self.config.listen_period_ms);
        self.period = period;
        self.next_period_ms = self.after(self.config.listen_period_ms - phase_ms);
        (self.heard, self.responders_heard) = (Heard::default(), 0);
        (self.election, self.status.heard_older_version) = (None, false);
        self.forget_the_silent();
        self.review_uplink();

        let window_ms = u32::from(self.config.listen_window_ms);
        if phase_ms >= window_ms {
            return;
        }
        self.listen_until(self.at_phase(window_ms));
        // One beacon a window keeps the clocks of hibernating couplings together.
        let wait_ms = self.random_below(window_ms / 2);
        self.send_within(wait_ms);
        if self.is_rotation() || self.wants_election() {
            self.join_election();
        }
    }

    pub(super) fn is_rotation(&self) -> bool {
        self.period.checked_rem(self.config.rotation_periods.into()) == Some(0)
    }

    /// Works out from the timers whether to route and to listen.
    pub(super) fn update_power(&mut self) {
        let routing = self.role != Role::Coupling || self.is_before(&self.route_until_ms);
        let is_awake = routing
            || self.is_before(&self.listen_until_ms)
            || self.is_before(&self.standby.until_ms);
        let listening = is_awake || self.is_in_standby_window();
        if listening && !self.status.listening {
            self.listening_since_ms = self.now_ms;
        }
        if !self.status.routing {
            self.routing_since_ms = self.now_ms;
        }
        (self.status.routing, self.status.listening) = (routing, listening);
        if !routing && !self.is_standing_by() {
            self.drop_uplink();
        }
        if !is_awake {
            self.pace.fall_silent();
        }
    }
}

/// The quotient's low half and the remainder, for a divisor under 2³¹. It runs about once a period,
/// and saves a core without a divider 900 bytes of the compiler's routines.
fn divide(mut dividend: u64, divisor: u32) -> (u32, u32) {
    let mut remainder = 0;
    for _ in 0..u64::BITS {
        remainder = remainder << 1 | (dividend >> 63) as u32;
        dividend <<= 1;
        if remainder >= divisor {
            remainder -= divisor;
            dividend |= 1;
        }
    }
    (dividend as u32, remainder)
}
