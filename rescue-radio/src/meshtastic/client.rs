//! The host's end of a Meshtastic link.
//!
//! The firmware drops packets without a word when its queue is full and when it restarts. So the
//! radio holds at most two of ours, of which only an SOS can be the second, and each stays in our
//! queue until a heartbeat's answer shows the radio's queue empty.

use rand_core::Rng;

use super::framing::Decoder;
use super::from_radio::{self, FromRadio, QueueStatus};
use super::packet::{Content, NodeId, Packet};
use super::radio::Radio;
use super::to_radio::{self, Outgoing, Port};
use crate::airtime::ConfigError;
use crate::budget::{Budget, Priority};
use crate::link::{Alarm, Event, Outcome, Queued, SendError, Stats, Ticket, Transmit, count};
use crate::outbox::{Head, Outbox};

const MAX_IN_RADIO: u32 = 2;
/// How long the radio has to answer.
const ANSWER_MS: u64 = 5_000;
/// Heartbeats keep the port open, which closes after 15 quiet minutes, and show the radio's queue.
const IDLE_HEARTBEAT_MS: u64 = 30_000;
const BUSY_HEARTBEAT_MS: u64 = 250;
/// A radio passes on its own telemetry every minute. One that passes on nothing for this long may
/// have restarted unseen, and stays silent until the next handshake.
const QUIET_MS: u64 = 300_000;
const STALL_MS: u64 = 60_000;
/// Keeps our ids clear of 0 and of the small numbers that ask for part of a handshake.
const ID_BIT: u32 = 1 << 31;
const PERCENT_OF_HOUR_MS: f32 = 36_000.0;

/// How a [`Client`] sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Config {
    /// The index of the radio's channel to send on, from 0 to 7. The default is 0.
    pub channel: u8,
    /// How many relays a packet may pass, from 0 to 7. The default is 3.
    pub hop_limit: u8,
}

impl Default for Config {
    fn default() -> Self {
        Self { channel: 0, hop_limit: 3 }
    }
}

/// ```text
/// Start -> Handshake -> Probe -> Idle -> Heartbeat -> Idle
///                                     -> Packet    -> Idle
/// ```
/// A reboot or a missing answer leads back to `Start`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
enum State {
    Start,
    /// Reading the radio's settings, up to the message with this id.
    Handshake(u32),
    /// The radio's queue is not yet known.
    Probe,
    Idle,
    /// Waiting for the answer to a heartbeat.
    Heartbeat,
    /// Waiting for the answer to the packet with this id.
    Packet(u32, Port),
}

/// A Meshtastic radio's host, with a queue of `N` packets.
///
/// Give [`handle_bytes`](Self::handle_bytes) all that is read. After that, after a
/// [`send`](Self::send), and at [`poll_timeout`](Self::poll_timeout), call
/// [`poll_transmit`](Self::poll_transmit) and [`poll_event`](Self::poll_event) until each gives
/// `None`. Time is monotonic milliseconds, on the budget's clock.
#[derive(Debug)]
pub struct Client<const N: usize = 8> {
    config: Config,
    decoder: Decoder,
    outbox: Outbox<Outgoing, N>,
    state: State,
    /// When the state ends by itself.
    deadline_ms: u64,
    now_ms: u64,
    last_id: u32,
    radio: Option<Radio>,
    /// What the handshake under way has shown.
    next_radio: Radio,
    /// The most packets of ours that can be in the radio.
    in_radio: u32,
    handed_ms: u64,
    answered_ms: Option<u64>,
    heard_ms: u64,
    port_open_ms: [u64; Port::ALL.len()],
}

impl<const N: usize> Client<N> {
    /// A client on a port that has just been opened. The mesh drops a packet whose id it has seen,
    /// so `rng` must not repeat itself after a restart.
    pub fn new(config: Config, budget: Budget, rng: &mut impl Rng) -> Result<Self, ConfigError> {
        if config.channel > 7 || config.hop_limit > 7 {
            return Err(ConfigError::ChannelOrHops);
        }
        Ok(Self {
            config,
            decoder: Decoder::default(),
            outbox: Outbox::new(budget),
            state: State::Start,
            deadline_ms: 0,
            now_ms: 0,
            last_id: rng.next_u32(),
            radio: None,
            next_radio: Radio::UNKNOWN,
            // An earlier run may have left some.
            in_radio: MAX_IN_RADIO,
            handed_ms: 0,
            answered_ms: None,
            heard_ms: 0,
            port_open_ms: [0; Port::ALL.len()],
        })
    }

    /// Queues a payload. It is sent once: repeat it until the far end answers.
    pub fn send(
        &mut self,
        to: NodeId,
        port: Port,
        payload: &[u8],
        priority: Priority,
    ) -> Result<Queued, SendError> {
        let max = to_radio::max_payload_len(to);
        match heapless::Vec::from_slice(payload) {
            Ok(payload) if (1..=max).contains(&payload.len()) => {
                self.outbox.push(Outgoing { to, port, payload }, priority)
            }
            _ => Err(SendError::Length { min: 1, max }),
        }
    }

    /// Withdraws a packet, with no event. Returns `false` if the radio has had it.
    pub fn cancel(&mut self, ticket: Ticket) -> bool {
        self.outbox.cancel(ticket)
    }

    /// Starts again on a port that was opened anew. The queue is kept.
    pub fn handle_reconnect(&mut self, now_ms: u64) {
        self.decoder = Decoder::default();
        self.start_again(now_ms);
    }

    /// Reads from the front of `input` up to the next packet. Call it until it gives `None`.
    ///
    /// The mesh's acknowledgements are not passed on, since any relay in range causes one.
    pub fn handle_bytes(&mut self, now_ms: u64, input: &mut &[u8]) -> Option<Packet<'_>> {
        self.handle_bytes_and_names(now_ms, input, |_, _| {})
    }

    /// As [`handle_bytes`](Self::handle_bytes), and gives `known` each [`Content::Name`] that the
    /// radio remembers, during the handshake. Those nodes may not have been heard for months.
    pub fn handle_bytes_and_names(
        &mut self,
        now_ms: u64,
        input: &mut &[u8],
        mut known: impl FnMut(NodeId, Content<'_>),
    ) -> Option<Packet<'_>> {
        self.now_ms = now_ms;
        // The decoder steps aside so that its message can be read while the rest changes.
        let mut decoder = core::mem::take(&mut self.decoder);
        let reads = |message: &[u8]| from_radio::decode(message).is_some();
        let mut is_packet = false;
        while !is_packet && decoder.advance(input, &mut self.outbox.stats.damaged, reads) {
            let message = from_radio::decode(decoder.message()).unwrap_or(FromRadio::Other);
            self.handle_message(now_ms, &message);
            match message {
                FromRadio::Packet(..) => is_packet = true,
                FromRadio::KnownName(id, name) => known(id, name),
                _ => {}
            }
        }
        self.decoder = decoder;
        match from_radio::decode(self.decoder.message())? {
            FromRadio::Packet(packet, _) => Some(packet),
            _ => None,
        }
    }

    fn handle_message(&mut self, now_ms: u64, message: &FromRadio<'_>) {
        // A long list of nodes takes its time.
        if matches!((self.state, message), (State::Handshake(_), FromRadio::KnownName(..))) {
            self.deadline_ms = now_ms.saturating_add(ANSWER_MS);
        }
        match *message {
            FromRadio::Packet(packet, tx_percent) => {
                self.heard_ms = now_ms;
                let is_own = self.radio.is_some_and(|radio| radio.id == packet.from)
                    && packet.signal.is_none()
                    && !packet.via_mqtt;
                if is_own && let Some(percent @ 0.0..=100.0) = tx_percent {
                    self.outbox.budget.observe_total(now_ms, (percent * PERCENT_OF_HOUR_MS) as u64);
                }
            }
            FromRadio::Routing { request_id, error } if error != 0 => {
                self.refuse(now_ms, request_id, error);
            }
            FromRadio::MyId(id) => self.next_radio.id = id,
            FromRadio::LoRa(config) => self.next_radio.handle_lora(config),
            FromRadio::Version(version) => self.next_radio.handle_version(version),
            FromRadio::ConfigComplete(id) if self.state == State::Handshake(id) => {
                self.radio = Some(self.next_radio);
                self.heard_ms = now_ms;
                self.enter(State::Probe, now_ms, 0);
            }
            FromRadio::Rebooted => {
                self.in_radio = 0;
                self.start_again(now_ms);
            }
            FromRadio::Queue(status) => self.handle_queue(now_ms, status),
            _ => {}
        }
    }

    fn handle_queue(&mut self, now_ms: u64, status: QueueStatus) {
        match self.state {
            // A refusal may still follow this answer, so it does not show that the packet has left.
            State::Packet(id, port) if status.packet_id == id => {
                self.port_open_ms[port as usize] = now_ms.saturating_add(port.spacing_ms());
                if status.result != 0 {
                    self.refuse(now_ms, id, status.result);
                }
            }
            State::Heartbeat if status.packet_id == 0 => {
                if self.answered_ms.is_none() {
                    self.handed_ms = now_ms;
                }
                self.in_radio = self.in_radio.min(status.waiting);
                if self.in_radio == 0 {
                    self.outbox.finish_all(now_ms, Outcome::LeftRadio);
                }
            }
            _ => return,
        }
        self.answered_ms = Some(now_ms);
        let pause_ms = if self.in_radio > 0 { BUSY_HEARTBEAT_MS } else { IDLE_HEARTBEAT_MS };
        self.enter(State::Idle, now_ms, pause_ms);
    }

    fn refuse(&mut self, now_ms: u64, id: u32, code: u32) {
        count(&mut self.outbox.stats.radio_errors);
        self.outbox.finish(now_ms, id, Outcome::Refused(code));
    }

    /// The radio may have lost what it had.
    fn start_again(&mut self, now_ms: u64) {
        if let State::Packet(_, port) = self.state {
            self.port_open_ms[port as usize] = now_ms.saturating_add(port.spacing_ms());
        }
        self.outbox.requeue(now_ms);
        self.answered_ms = None;
        self.enter(State::Start, now_ms, 0);
    }

    fn enter(&mut self, state: State, now_ms: u64, for_ms: u64) {
        trace!("meshtastic: {} becomes {}", self.state, state);
        self.state = state;
        self.deadline_ms = now_ms.saturating_add(for_ms);
    }

    /// The next bytes for the radio.
    pub fn poll_transmit(&mut self, now_ms: u64) -> Option<Transmit> {
        self.now_ms = now_ms;
        if let Some(transmit) = self.poll_packet(now_ms) {
            return Some(transmit);
        }
        if now_ms < self.deadline_ms {
            return None;
        }
        let is_quiet = now_ms.saturating_sub(self.heard_ms) > QUIET_MS;
        match self.state {
            State::Start => {}
            State::Idle if is_quiet => {}
            State::Probe | State::Idle => {
                self.enter(State::Heartbeat, now_ms, ANSWER_MS);
                return Some(Transmit { bytes: to_radio::heartbeat(), budget_record: None });
            }
            State::Handshake(_) | State::Heartbeat | State::Packet(..) => {
                self.decoder.abandon(&mut self.outbox.stats.damaged);
                self.start_again(now_ms);
            }
        }
        let id = self.next_id();
        count(&mut self.outbox.stats.handshakes);
        self.next_radio = Radio::UNKNOWN;
        self.enter(State::Handshake(id), now_ms, ANSWER_MS);
        Some(Transmit { bytes: to_radio::want_config(id), budget_record: None })
    }

    fn poll_packet(&mut self, now_ms: u64) -> Option<Transmit> {
        let head = self.head(now_ms).filter(|head| self.has_room(head.priority))?;
        let id = self.next_id();
        let outgoing = self.outbox.take(now_ms, head, id)?;
        self.in_radio += 1;
        self.handed_ms = now_ms;
        self.enter(State::Packet(id, outgoing.port), now_ms, ANSWER_MS);
        Some(Transmit {
            bytes: outgoing.encode(id, head.priority, self.config.channel, self.config.hop_limit),
            budget_record: Some(self.outbox.budget.record()),
        })
    }

    /// What became of a queued packet.
    pub fn poll_event(&mut self) -> Option<Event> {
        self.outbox.poll_event()
    }

    /// When to call [`poll_transmit`](Self::poll_transmit) if nothing else happens.
    pub fn poll_timeout(&self) -> u64 {
        let head = self.head(self.now_ms).filter(|head| self.has_room(head.priority));
        (self.port_open_ms.into_iter().filter(|&open_ms| open_ms > self.now_ms))
            .chain(head.map(|head| self.outbox.due_ms(self.now_ms, head)))
            .fold(self.deadline_ms, u64::min)
    }

    /// Why packets cannot go out. It is raised from the start, until the radio has answered.
    pub fn alarm(&self, now_ms: u64) -> Option<Alarm> {
        let is_fresh = |at_ms| now_ms.saturating_sub(at_ms) <= IDLE_HEARTBEAT_MS + 2 * ANSWER_MS;
        if !self.answered_ms.is_some_and(is_fresh) {
            Some(Alarm::NotAnswering)
        } else if !self.radio?.can_transmit {
            Some(Alarm::Misconfigured)
        } else if self.in_radio > 0 && now_ms.saturating_sub(self.handed_ms) > STALL_MS {
            Some(Alarm::Stalled)
        } else {
            self.outbox.duty_cycle_alarm(now_ms, self.head(now_ms)?)
        }
    }

    /// The radio, as of the last whole handshake.
    pub fn radio(&self) -> Option<Radio> {
        self.radio
    }

    /// How many packets of this priority have no outcome yet.
    pub fn pending(&self, priority: Priority) -> usize {
        self.outbox.pending(priority)
    }

    /// The airtime budget.
    pub fn budget(&self) -> &Budget {
        &self.outbox.budget
    }

    /// The counters.
    pub fn stats(&self) -> Stats {
        self.outbox.stats
    }

    fn head(&self, now_ms: u64) -> Option<Head> {
        let radio = self.radio.filter(|radio| radio.can_transmit)?;
        self.outbox.head(
            |packet| self.port_open_ms[packet.port as usize] <= now_ms,
            |packet| radio.airtime_ms(packet.to, packet.port, packet.payload.len()),
        )
    }

    fn has_room(&self, priority: Priority) -> bool {
        let places = match priority {
            Priority::Sos => MAX_IN_RADIO,
            Priority::Routine => MAX_IN_RADIO - 1,
        };
        self.state == State::Idle && self.in_radio < places
    }

    fn next_id(&mut self) -> u32 {
        self.last_id = self.last_id.wrapping_add(1);
        self.last_id | ID_BIT
    }
}
