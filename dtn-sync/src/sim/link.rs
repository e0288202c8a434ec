//! One contact: two channels, and one queue for the air that both directions share.

use std::collections::VecDeque;
use std::vec::Vec;

use rand::rngs::Xoshiro256PlusPlus;

use super::Contact;
use super::shelf::Shelf;
use crate::identity::Identity;
use crate::importance::ConfigError;
use crate::session::{Channel, Config, Session, Side};

/// A Noise record's length and tag.
const RECORD_OVERHEAD_BYTES: usize = 18;
/// The headers of Ethernet, IPv4 and TCP with time stamps, which is what `tc` counts.
const PACKET_OVERHEAD_BYTES: usize = 66;
const SEGMENT_BYTES: usize = 1448;
/// TCP's three packets with their options, and two messages of Noise, each acknowledged.
const HANDSHAKE_BYTES: usize = 7 * PACKET_OVERHEAD_BYTES + 2 * 8 + 2 * 49;
/// Each socket's buffer.
const MAX_QUEUED_BYTES: usize = 192 << 10;
/// Lost whenever the air had fallen silent.
const TURN_ROUND_S: f64 = 0.005;

pub(super) struct Link {
    pub contact: Contact,
    pub channels: [Channel; 2],
    /// The records' own bytes, without the packets around them.
    pub sent_bytes: u64,
    /// Records and their senders. The first is in the air.
    queue: VecDeque<(usize, Vec<u8>)>,
    queued_bytes: [usize; 2],
    /// What the air has yet to carry before the first record arrives.
    owed_bytes: f64,
}

/// A record's packets, and TCP's acknowledgement of every second one.
fn cost_bytes(record: &[u8]) -> f64 {
    let len = record.len() + RECORD_OVERHEAD_BYTES;
    len as f64 + 1.5 * (len.div_ceil(SEGMENT_BYTES) * PACKET_OVERHEAD_BYTES) as f64
}

impl Link {
    pub fn open(
        contact: Contact,
        nodes: &[Identity],
        config: &Config,
        rng: &mut Xoshiro256PlusPlus,
    ) -> Result<Self, ConfigError> {
        let mut channel = |end: usize, side| {
            let mut session =
                Session::new(nodes[contact.nodes[end]].clone(), side, config.clone(), rng)?;
            session.trust_peer();
            Ok(Channel::new(session))
        };
        Ok(Self {
            contact,
            channels: [channel(0, Side::Initiator)?, channel(1, Side::Responder)?],
            sent_bytes: 0,
            queue: VecDeque::new(),
            queued_bytes: [0; 2],
            owed_bytes: HANDSHAKE_BYTES as f64,
        })
    }

    /// The second from `start_ms`, at `rate` bytes a second. `None` if a session failed.
    pub fn carry(
        &mut self,
        shelves: &mut [Shelf<'_>],
        start_ms: u64,
        rate: f64,
        buffer: &mut [u8],
    ) -> Option<()> {
        let mut spent_bytes = 0.0;
        let now_ms = |spent_bytes: f64| start_ms + (spent_bytes / rate * 1000.0) as u64;
        loop {
            if self.owed_bytes > 0.0 {
                let paid_bytes = self.owed_bytes.min(rate - spent_bytes);
                (spent_bytes, self.owed_bytes) =
                    (spent_bytes + paid_bytes, self.owed_bytes - paid_bytes);
                if self.owed_bytes > 0.0 {
                    // With nothing queued it is the handshake that is still in the air.
                    return if self.queue.is_empty() {
                        Some(())
                    } else {
                        self.fill(shelves, start_ms + 1000, buffer)
                    };
                }
            }
            if let Some((from, record)) = self.queue.pop_front() {
                self.queued_bytes[from] -= record.len();
                let shelf = &mut shelves[self.contact.nodes[1 - from]];
                self.channels[1 - from].handle_record(now_ms(spent_bytes), &record, shelf).ok()?;
            }
            let turn_round_bytes = if self.queue.is_empty() { TURN_ROUND_S * rate } else { 0.0 };
            self.fill(shelves, now_ms(spent_bytes), buffer)?;
            let Some((_, record)) = self.queue.front() else { return Some(()) };
            self.owed_bytes = cost_bytes(record) + turn_round_bytes;
        }
    }

    /// Queues all that the channels will send, taking from each in turn.
    fn fill(&mut self, shelves: &mut [Shelf<'_>], now_ms: u64, buffer: &mut [u8]) -> Option<()> {
        let mut drained = [false; 2];
        for from in [0, 1].into_iter().cycle() {
            if drained == [true; 2] {
                break;
            } else if drained[from] || self.queued_bytes[from] >= MAX_QUEUED_BYTES {
                drained[from] = true;
                continue;
            }
            let shelf = &mut shelves[self.contact.nodes[from]];
            match self.channels[from].poll_transmit(now_ms, buffer, shelf).ok()? {
                Some(len) => {
                    self.queued_bytes[from] += len;
                    self.sent_bytes += (len + RECORD_OVERHEAD_BYTES) as u64;
                    self.queue.push_back((from, buffer[..len].to_vec()));
                }
                None => drained[from] = true,
            }
        }
        Some(())
    }
}
