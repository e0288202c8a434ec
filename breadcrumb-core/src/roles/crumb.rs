use rand_core::Rng;

use crate::config::{Config, ConfigError};
use crate::deadline::after;
use crate::event::Event;
use crate::node::{Node, delegate_to_stack};
use crate::security::Security;
use crate::stack::{Beacons, Heard, Stack};
use crate::wire::packet::{Body, Role};
use crate::wire::{BROADCAST, DecodeError};

/// It listens this long before it reports what it hears, and then repeats the report as long again.
const LISTEN_MS: u16 = 1500;
const QUEUE_LEN: usize = 24;

/// A dropped relay that knows at most `N` neighbours. Start it when it leaves the dispenser.
///
/// It joins the chain, reports how well it hears it from the floor, and forwards both ways. It holds
/// 24 messages for up to 3 s; beyond that the oldest gives way, and its sender repeats it.
/// See [`Node`] for how to run it.
#[derive(Debug)]
#[repr(C)] // Small fields first, within reach of a Cortex-M0's short offsets.
pub struct Crumb<const N: usize = 16> {
    redundancy: u8,
    started_ms: Option<u64>,
    beacons: Beacons,
    stack: Stack<N, QUEUE_LEN, 32>,
}

impl<const N: usize> Crumb<N> {
    /// `id` must be unique in the network. Without `security`, frames are sent in the clear.
    #[inline(always)]
    pub fn new(
        id: u16,
        config: Config,
        security: Option<Security>,
        rng: &mut impl Rng,
    ) -> Result<Self, ConfigError> {
        config.validate(id)?;
        Ok(Self {
            stack: Stack::new(id, Role::Joining, &config, security, rng.next_u32()),
            beacons: Beacons::new(config.probe_interval_ms),
            started_ms: None,
            redundancy: config.drop.redundancy,
        })
    }

    /// The neighbour that vitals are forwarded to.
    pub fn parent(&self) -> Option<u16> {
        self.stack.routes.parent()
    }

    #[inline(never)]
    fn hear(&mut self, now_ms: u64, heard: &Heard) {
        self.beacons.handle(now_ms, heard, &mut self.stack);
        self.stack.acknowledge(now_ms, heard);
        for record in heard.records.clone() {
            if self.stack.accept(heard.from, &record) {
                self.stack.enqueue(now_ms, record);
            }
        }
    }

    fn join(&mut self, now_ms: u64) {
        let started_ms = *self.started_ms.get_or_insert_with(|| {
            self.stack.send_control(now_ms, BROADCAST, Body::Probe { shared: true });
            now_ms
        });
        if now_ms >= after(started_ms, 2 * LISTEN_MS) {
            (self.stack.role, self.beacons.height_report_dbm) = (Role::Crumb, None);
        } else if now_ms >= after(started_ms, LISTEN_MS) && self.beacons.height_report_dbm.is_none()
        {
            self.beacons.height_report_dbm =
                self.stack.routes.height_report(self.redundancy).map(|level| level.rounded());
        }
    }
}

impl<const N: usize> Node for Crumb<N> {
    delegate_to_stack!();

    #[inline(never)]
    fn handle_frame_in_place(
        &mut self,
        now_ms: u64,
        frame: &mut [u8],
        rssi_dbm: i8,
    ) -> Result<(), DecodeError> {
        if let Some(heard) = &self.stack.handle_frame(now_ms, frame, rssi_dbm)? {
            self.hear(now_ms, heard);
        }
        Ok(())
    }

    #[inline(never)]
    fn handle_timeout(&mut self, now_ms: u64) {
        if self.stack.role == Role::Joining {
            self.join(now_ms);
        }
        self.stack.handle_timeout(now_ms);
        self.beacons.handle_timeout(now_ms, &mut self.stack);
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.stack.poll_chain_event()
    }

    fn poll_timeout(&self) -> Option<u64> {
        Some(self.stack.poll_timeout().unwrap_or(u64::MAX).min(self.beacons.next_ms()))
    }
}
