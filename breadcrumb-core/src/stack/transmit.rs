//! Choosing the next frame, waiting for its acknowledgement, and backing off.

use linkest::Dbm;

use super::{Control, Flight, Polled, Stack};
use crate::deadline::{after, earlier};
use crate::node::{Transmit, count};
use crate::wire::frame::{Header, TAG_LEN, airtime_us};
use crate::wire::packet::{self, Advert, Body, CHAIN_TIMEOUT_MS, NO_ROUTE, Role};
use crate::wire::{BROADCAST, MAX_FRAME_LEN, Writer};

/// Two missed heartbeats from a parent that is silent too: ask it, as acknowledgements carry news.
const ASK_PARENT_AFTER_MS: u16 = 1100;

/// Long enough for a wearer in a crowd to send two readings a frame.
const CROWDED_PAUSE_MS: u16 = 850;

impl<const N: usize, const Q: usize, const H: usize> Stack<N, Q, H> {
    #[inline(never)]
    pub fn handle_timeout(&mut self, now_ms: u64) {
        self.routes.note_time(now_ms);
        let mut dropped = self.queue.expire(now_ms);
        if self.flight.ack_by_ms.take_if(|ack_by_ms| now_ms >= *ack_by_ms).is_some() {
            count(&mut self.stats.retries);
            dropped += self.queue.fail(self.flight.token, self.confirmed_delivery);
            self.routes.rate_attempt(self.flight.to, None, &self.power);
            if self.role != Role::Base {
                self.routes.choose_parent(now_ms);
            }

            let span_ms = if self.queue.room() < Q { 4 } else { 200 };
            self.next_data_ms = self.jittered(now_ms, span_ms);
        }
        self.stats.messages_dropped = self.stats.messages_dropped.wrapping_add(dropped);
        self.asks_parent = self.confirmed_delivery
            && self.role != Role::Base
            && self.routes.age_ms(now_ms) > ASK_PARENT_AFTER_MS
            && self.routes.parent_silence_ms(now_ms) > ASK_PARENT_AFTER_MS.into();
    }

    pub(super) fn handle_ack(&mut self, now_ms: u64, heard: Dbm) {
        self.queue.release(self.flight.token);
        if self.flight.ack_by_ms.take().is_some() {
            self.routes.rate_attempt(self.flight.to, Some(heard), &self.power);
            self.asks_parent = false;
            // The next hop is about to forward what it just got, and would not hear us.

            let pause_ms =
                if self.is_in_crowd && self.queue.room() + 2 > Q { CROWDED_PAUSE_MS } else { 8 };
            self.next_data_ms = self.jittered(after(now_ms, pause_ms), 8);
        }
    }

    /// Takes turns between neighbours, so that one that is gone cannot block the rest.
    fn data_destination(&self) -> Option<u16> {
        if self.flight.ack_by_ms.is_some() {
            return None;
        }
        let parent = self.routes.parent();
        let mut waiting = parent.filter(|_| self.asks_parent);
        for record in self.queue.records() {
            match self.history.next_hop(record, parent) {
                Some(hop) if hop != self.flight.to => return Some(hop),
                hop => waiting = hop.or(waiting),
            }
        }
        waiting
    }

    #[inline(never)]
    pub fn poll_timeout(&self) -> Option<u64> {
        let data_ms = self.data_destination().map(|_| self.next_data_ms);
        let send_ms = earlier(self.next_control().map(|(_, due_ms)| due_ms), data_ms);
        let send_ms = send_ms.map(|due_ms| due_ms.max(self.hold_until_ms));
        earlier(earlier(send_ms, self.flight.ack_by_ms), self.routes.stale_at_ms())
    }

    /// The index and time of the first control frame that may go. While an acknowledgement is awaited,
    /// only answers may: the radio cannot listen as it sends.
    fn next_control(&self) -> Option<(usize, u64)> {
        let mut first = None;
        for (index, &Control { due_ms, .. }) in self.controls.iter().enumerate() {
            let may_go = due_ms == 0 || self.flight.ack_by_ms.is_none();
            if may_go && first.is_none_or(|(_, first_ms)| due_ms < first_ms) {
                first = Some((index, due_ms));
            }
        }
        first
    }

    #[inline(never)]
    pub fn poll_transmit(
        &mut self,
        now_ms: u64,
        frame: &mut [u8; MAX_FRAME_LEN],
    ) -> Option<Transmit> {
        if self.polled.take().is_some() {
            self.busy_in_a_row = 0;
        }
        if now_ms < self.hold_until_ms {
            return None;
        }
        let (to, echo, body, polled) = match self
            .next_control()
            .filter(|&(_, due_ms)| due_ms <= now_ms)
        {
            Some((index, _)) => {
                let control = *self.controls.get(index)?;
                // As `swap_remove`, which would link 1.3 KB of `memmove` on a Cortex-M0.
                if let Some([gap, .., last]) = self.controls.get_mut(index..) {
                    core::mem::swap(gap, last);
                }
                self.controls.pop();
                if let Some(repeats) = control.repeats.checked_sub(1) {
                    self.push_control(Control { repeats, ..control });
                }
                (control.to, control.echo, control.body, Polled::Control(control))
            }
            None => {
                let to = self.data_destination().filter(|_| now_ms >= self.next_data_ms)?;
                self.flight =
                    Flight { to, token: self.flight.token.wrapping_add(1).max(1), ack_by_ms: None };
                (
                    to,
                    self.routes.echo_for(to),
                    Body::Data { token: self.flight.token },
                    Polled::Data,
                )
            }
        };
        let Some(len) = self.build(now_ms, to, echo, &body, frame) else {
            // The frame counters ran out.
            self.hold_until_ms = after(now_ms, 100u8);
            return None;
        };
        self.hold_until_ms = after(now_ms, (airtime_us(len) >> 10) + 2);
        self.polled = Some(polled);
        self.tally(&body, 1);
        let mut power_dbm = self.power.full_power_dbm();
        if matches!(polled, Polled::Data) {
            // On a poor link few answers come, and the time is better spent on more tries.
            let hurry = self.role != Role::Wearer
                && self.routes.is_poor(to)
                && !self.flight.token.is_multiple_of(4);
            self.flight.ack_by_ms = Some(after(
                self.hold_until_ms,
                if hurry { self.ack_wait_ms / 4 } else { self.ack_wait_ms },
            ));
            // A wearer's links change too fast for power control.
            if self.role != Role::Wearer {
                power_dbm = self.routes.power_dbm(to, &self.power);
            }
        }
        Some(Transmit { len, power_dbm })
    }

    fn tally(&mut self, body: &Body, change: i32) {
        self.stats.frames_sent = self.stats.frames_sent.wrapping_add_signed(change);
        if matches!(body, Body::Coordination(_)) {
            self.stats.coordination_frames_sent =
                self.stats.coordination_frames_sent.wrapping_add_signed(change);
        }
    }

    #[inline(never)]
    pub fn handle_channel_busy(&mut self, now_ms: u64) {
        match self.polled.take() {
            None => return,
            Some(Polled::Control(control)) => {
                self.tally(&control.body, -1);
                self.push_control(control);
            }
            Some(Polled::Data) => {
                self.tally(&Body::Data { token: self.flight.token }, -1);
                self.flight.ack_by_ms = None;
            }
        }

        self.busy_in_a_row = (self.busy_in_a_row + 1).min(3);
        self.hold_until_ms = self.jittered(after(now_ms, 1u8), 2 << self.busy_in_a_row);
    }

    fn advert(&self, now_ms: u64) -> Advert {
        let (role, parent) = (self.role, self.routes.parent().unwrap_or(BROADCAST));
        match role {
            Role::Base => Advert { role, cost: 0, age_ms: 0, route_age_ms: 0, parent },
            Role::Crumb | Role::Joining => Advert {
                role,
                cost: self.routes.cost(),
                age_ms: self.routes.age_ms(now_ms),
                route_age_ms: self.routes.route_age_ms(now_ms),
                parent,
            },
            Role::Wearer => Advert {
                role,
                cost: NO_ROUTE,
                age_ms: CHAIN_TIMEOUT_MS,
                route_age_ms: u16::MAX,
                parent,
            },
        }
    }

    fn build(
        &mut self,
        now_ms: u64,
        to: u16,
        echo: Option<u32>,
        body: &Body,
        frame: &mut [u8; MAX_FRAME_LEN],
    ) -> Option<usize> {
        let counter = match &mut self.security {
            Some(security) => Some(security.take_counter()?),
            None => None,
        };
        self.sequence = self.sequence.wrapping_add(1);
        let header = Header {
            sequence: self.sequence,
            pan_id: self.pan_id,
            destination: to,
            source: self.id,
            counter,
        };
        let out = &mut Writer::new(frame.get_mut(..usize::from(self.max_frame_len) - TAG_LEN)?);
        header.encode(out);
        let header_len = out.len();
        packet::encode(&self.advert(now_ms), echo, body, out);
        if let Body::Data { token } = *body {
            let (parent, history) = (self.routes.parent(), &self.history);
            self.queue.pack(
                now_ms,
                token,
                |record| history.next_hop(record, parent) == Some(to),
                out,
            );
        }
        let len = out.len();
        let Some(security) = &self.security else { return Some(len) };
        let (used, spare) = frame.split_at_mut_checked(len)?;
        let (clear, payload) = used.split_at_mut_checked(header_len)?;
        *spare.first_chunk_mut()? = security.seal(&header, clear, payload)?;
        Some(len + TAG_LEN)
    }
}
