//! One Meshtastic radio, with the faults of firmware 2.7.26. `docs/formats/radio.md` lists them.

use alloc::collections::{BTreeMap, BTreeSet, VecDeque};
use alloc::vec::Vec;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::serial::{self, AirPacket, Request};
use crate::heard::Signal;
use crate::link::{Bytes, count};
use crate::meshtastic::NodeId;
use crate::meshtastic::fields::{port, priority};
use crate::meshtastic::framing::{self, Decoder};
use crate::meshtastic::protobuf::Writer;

const QUEUE_LEN: usize = 16;
const HOUR_MS: u64 = 3_600_000;
const HOST_TIMEOUT_MS: u64 = 15 * 60_000;
const TELEMETRY_MS: u64 = 60_000;
/// The time to sense a carrier on LongFast. A sender waits up to 8 slots, and a relay 16 to 48.
pub(super) const SLOT_MS: u64 = 28;
const SEND_SLOTS: core::ops::Range<u64> = 1..9;
const RELAY_SLOTS: core::ops::Range<u64> = 16..48;
// The firmware's error codes.
const TOO_LARGE: u32 = 7;
const DUTY_CYCLE_LIMIT: u32 = 9;
const RATE_LIMIT_EXCEEDED: u32 = 38;

/// A simulated radio's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NodeConfig {
    /// Its number.
    pub id: NodeId,
    /// It repeats what it hears. The role CLIENT_MUTE does not.
    pub relays: bool,
    /// A radio with no region does not transmit.
    pub has_region: bool,
    /// The share of an hour past which it drops packets.
    pub duty_cycle_percent: u8,
    /// The bits of each angle that its positions keep.
    pub precision_bits: u8,
    /// The charge that it reports.
    pub battery_percent: u8,
    /// It drops a payload that it has heard before, whatever the packet's id, as some meshes do.
    pub drops_identical: bool,
}

impl NodeConfig {
    /// A stock radio in Europe, on the default channel.
    pub fn new(id: NodeId) -> Self {
        Self {
            id,
            relays: true,
            has_region: true,
            duty_cycle_percent: 10,
            precision_bits: 13,
            battery_percent: 100,
            drops_identical: false,
        }
    }
}

/// What a real radio would not tell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct NodeStats {
    /// Its transmissions, its own and relayed.
    pub transmissions: u32,
    /// Their airtime.
    pub airtime_ms: u64,
    /// The most airtime in any hour.
    pub peak_hour_ms: u64,
    /// Packets that it dropped and told nobody.
    pub lost_in_silence: u32,
    /// The most packets of its own that waited at once.
    pub peak_queued: usize,
    /// Frames from its host that did not read.
    pub damaged: u32,
}

/// A broadcast as a stock app makes it, with none of a client's care.
#[derive(Clone, Copy, Debug)]
pub struct StockPacket<'a> {
    /// Its port's number.
    pub port: u32,
    /// Its bytes.
    pub payload: &'a [u8],
    /// 64 is ordinary, and 110 an alert.
    pub priority: u32,
    /// The radio reports success when it hears any relay repeat it.
    pub want_ack: bool,
}

/// A simulated radio in a [`Mesh`](super::Mesh).
#[derive(Debug)]
pub struct Node {
    /// Its settings, which may be changed at any time.
    pub config: NodeConfig,
    stats: NodeStats,
    rng: Xoshiro256PlusPlus,
    now_ms: u64,
    decoder: Decoder,
    output: Vec<u8>,
    /// When the host last wrote, while it has a session.
    host_ms: Option<u64>,
    telemetry_ms: u64,
    /// Most urgent first, then oldest.
    queue: Vec<AirPacket>,
    send_at_ms: u64,
    seen: BTreeSet<(NodeId, u32)>,
    seen_payloads: BTreeSet<Vec<u8>>,
    awaiting_ack: BTreeSet<u32>,
    port_used_ms: BTreeMap<u32, u64>,
    /// The start and length of each transmission in the last hour.
    hour: VecDeque<(u64, u32)>,
}

impl Node {
    pub(super) fn new(config: NodeConfig, seed: u64, now_ms: u64) -> Self {
        Self {
            config,
            stats: NodeStats::default(),
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            now_ms,
            decoder: Decoder::default(),
            output: Vec::new(),
            host_ms: None,
            telemetry_ms: now_ms + TELEMETRY_MS,
            queue: Vec::new(),
            send_at_ms: 0,
            seen: BTreeSet::new(),
            seen_payloads: BTreeSet::new(),
            awaiting_ack: BTreeSet::new(),
            port_used_ms: BTreeMap::new(),
            hour: VecDeque::new(),
        }
    }

    /// Takes what the host writes to the serial port.
    pub fn write(&mut self, mut input: &[u8]) {
        let id = self.config.id;
        let reads = |message: &[u8]| serial::decode(message, id).is_some();
        while self.decoder.advance(&mut input, &mut self.stats.damaged, reads) {
            self.host_ms = self.host_ms.map(|_| self.now_ms);
            match serial::decode(self.decoder.message(), id) {
                Some(Request::Config(config_id)) => {
                    self.host_ms = Some(self.now_ms);
                    for message in serial::handshake(id, self.config.has_region, config_id) {
                        self.tell_host(&message);
                    }
                }
                Some(Request::Heartbeat) => self.tell_queue(0, 0),
                Some(Request::Send(packet)) => self.handle_host_packet(packet),
                Some(Request::Other) | None => {}
            }
        }
    }

    /// Gives what the radio has written to the serial port.
    pub fn read(&mut self) -> Vec<u8> {
        core::mem::take(&mut self.output)
    }

    /// Sends a packet as its owner's app would.
    pub fn send(&mut self, stock: StockPacket<'_>) {
        let StockPacket { port, payload, priority, want_ack } = stock;
        let packet = self.own_packet(port, payload);
        self.handle_host_packet(AirPacket { priority, want_ack, ..packet });
    }

    /// Broadcasts its position, to the channel's precision.
    pub fn send_position(&mut self, latitude_e7: i32, longitude_e7: i32) {
        let position = serial::exact_position(latitude_e7, longitude_e7);
        let packet = self.own_packet(port::POSITION, position.as_bytes());
        self.originate(packet);
    }

    /// Restarts it. Its queue and its host's session are lost.
    pub fn reboot(&mut self) {
        self.stats.lost_in_silence += self.queue.len() as u32;
        self.queue.clear();
        self.seen.clear();
        self.awaiting_ack.clear();
        self.port_used_ms.clear();
        self.decoder = Decoder::default();
        self.host_ms = None;
        self.output.extend(b"INFO  | ??:??:?? 0 Booted\r\n");
        self.tell_host(&serial::rebooted());
    }

    /// Its counters.
    pub fn stats(&self) -> NodeStats {
        self.stats
    }

    fn own_packet(&mut self, port: u32, payload: &[u8]) -> AirPacket {
        AirPacket::broadcast(self.config.id, self.rng.random_range(1..=u32::MAX), port, payload)
    }

    fn handle_host_packet(&mut self, packet: AirPacket) {
        let AirPacket { id, port, .. } = packet;
        let spacing_ms = match port {
            port::TEXT => 2_000,
            port::POSITION | port::WAYPOINT | port::ALERT | port::TELEMETRY => 10_000,
            _ => 0,
        };
        if self.port_used_ms.get(&port).is_some_and(|at_ms| self.now_ms < at_ms + spacing_ms) {
            self.tell_queue(0, id);
            if port == port::TEXT {
                self.tell_routing(id, RATE_LIMIT_EXCEEDED);
            } else {
                count(&mut self.stats.lost_in_silence);
            }
            return;
        }
        self.port_used_ms.insert(port, self.now_ms);
        let error = if packet.len().is_none() {
            TOO_LARGE
        } else if self.is_over_duty_cycle() {
            DUTY_CYCLE_LIMIT
        } else {
            self.originate(packet);
            0
        };
        self.tell_queue(error, id);
    }

    fn originate(&mut self, mut packet: AirPacket) {
        if packet.port == port::POSITION {
            serial::round_position(&mut packet.payload, self.config.precision_bits.into());
        }
        if packet.want_ack {
            self.awaiting_ack.insert(packet.id);
        }
        self.seen.insert((packet.from, packet.id));
        self.enqueue(packet);
    }

    fn enqueue(&mut self, packet: AirPacket) {
        if !self.config.has_region || self.is_over_duty_cycle() {
            count(&mut self.stats.lost_in_silence);
            return;
        }
        let place = self.queue.partition_point(|other| other.priority >= packet.priority);
        self.queue.insert(place, packet);
        if self.queue.len() > QUEUE_LEN {
            self.queue.pop();
            count(&mut self.stats.lost_in_silence);
        }
        if place == 0 {
            self.back_off();
        }
        let own = self.queue.iter().filter(|packet| packet.from == self.config.id).count();
        self.stats.peak_queued = self.stats.peak_queued.max(own);
    }

    fn back_off(&mut self) {
        let is_relayed = self.queue.first().is_some_and(|packet| packet.from != self.config.id);
        let slots = if is_relayed { RELAY_SLOTS } else { SEND_SLOTS };
        self.send_at_ms = self.now_ms + SLOT_MS * self.rng.random_range(slots);
    }

    pub(super) fn handle_air(&mut self, packet: AirPacket, signal: Signal) {
        let own_id = self.config.id;
        if packet.from == own_id {
            if self.awaiting_ack.remove(&packet.id) {
                self.tell_routing(packet.id, 0);
            }
            return;
        }
        if !self.seen.insert((packet.from, packet.id)) {
            // Another node has relayed it, so this one need not.
            self.queue.retain(|queued| (queued.from, queued.id) != (packet.from, packet.id));
            return;
        }
        if self.config.drops_identical && !self.seen_payloads.insert(packet.payload.clone()) {
            count(&mut self.stats.lost_in_silence);
            return;
        }
        if self.host_ms.is_some() && [own_id, NodeId::BROADCAST].contains(&packet.to) {
            self.output.extend(b"DEBUG | ??:??:?? 1 [Router] Forwarding to phone\r\n");
            self.tell_host(&packet.for_host(Some(signal)));
        }
        if self.config.relays && packet.to != own_id && packet.hop_limit > 0 {
            // Priority is not sent on the air.
            let priority = priority::DEFAULT;
            self.enqueue(AirPacket { hop_limit: packet.hop_limit - 1, priority, ..packet });
        }
    }

    pub(super) fn handle_timeout(&mut self, now_ms: u64) {
        self.now_ms = now_ms;
        while self.hour.front().is_some_and(|(start_ms, _)| start_ms + HOUR_MS <= now_ms) {
            self.hour.pop_front();
        }
        self.host_ms = self.host_ms.filter(|at_ms| now_ms < at_ms + HOST_TIMEOUT_MS);
        if now_ms >= self.telemetry_ms {
            self.telemetry_ms = now_ms + TELEMETRY_MS;
            let tx_percent = 100.0 * self.hour_ms() as f32 / HOUR_MS as f32;
            let metrics = serial::device_metrics(self.config.battery_percent, tx_percent);
            let packet = self.own_packet(port::TELEMETRY, metrics.as_bytes());
            if self.host_ms.is_some() {
                self.tell_host(&packet.for_host(None));
            }
        }
    }

    pub(super) fn poll_air(&mut self, is_busy: impl Fn() -> bool) -> Option<AirPacket> {
        if self.queue.is_empty() || self.now_ms < self.send_at_ms {
            return None;
        }
        if is_busy() {
            self.back_off();
            return None;
        }
        let packet = self.queue.remove(0);
        self.back_off();
        self.hour.push_back((self.now_ms, packet.airtime_ms()));
        count(&mut self.stats.transmissions);
        self.stats.airtime_ms += u64::from(packet.airtime_ms());
        self.stats.peak_hour_ms = self.stats.peak_hour_ms.max(self.hour_ms());
        Some(packet)
    }

    pub(super) fn poll_timeout(&self) -> u64 {
        if self.queue.is_empty() {
            self.telemetry_ms
        } else {
            self.send_at_ms.min(self.telemetry_ms)
        }
    }

    fn hour_ms(&self) -> u64 {
        self.hour.iter().map(|&(_, airtime_ms)| u64::from(airtime_ms)).sum()
    }

    fn is_over_duty_cycle(&self) -> bool {
        self.hour_ms() * 100 > HOUR_MS * u64::from(self.config.duty_cycle_percent)
    }

    fn tell_queue(&mut self, result: u32, packet_id: u32) {
        let free = QUEUE_LEN - self.queue.len();
        self.tell_host(&serial::queue_status(result, free, QUEUE_LEN, packet_id));
    }

    fn tell_routing(&mut self, request_id: u32, error: u32) {
        let packet = self.own_packet(port::ROUTING, serial::routing(error).as_bytes());
        self.tell_host(&AirPacket { to: self.config.id, request_id, ..packet }.for_host(None));
    }

    fn tell_host(&mut self, message: &Writer) {
        let mut frame = Bytes::new();
        framing::encode(&mut frame, message);
        self.output.extend(frame);
    }
}
