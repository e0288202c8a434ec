//! The neighbour exchange: each time unit, a tag asks who is near and where they are.

use heapless::{Deque, Vec};
use nalgebra::Point3;
use rand_core::CryptoRng;

use super::frame::{self, Body, Channel, MAX_FRAME_LEN, Sealed};
use super::wire::Reader;
use super::{Address, Config, DecodeError, NetworkKey, Stats};
use crate::error::ConfigError;
use crate::geometry::{Estimate, SIGMAS_95};
use crate::published::Neighbour;
use crate::real::Elementary;
use crate::tracker::Anchor;

/// How many requests one answer covers.
const CHALLENGES: usize = 11;

/// What a node tells its neighbours about itself.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Beacon {
    /// Where it is, and how sure.
    pub estimate: Estimate,
    /// Its height.
    pub height_m: f32,
    /// The paper's closeness, which is 0 for an anchor alone.
    pub closeness: f32,
}

impl Beacon {
    /// A static anchor or a doctor with GPS.
    pub fn anchor(estimate: Estimate, height_m: f32) -> Self {
        Self { estimate, height_m, closeness: 0.0 }
    }

    /// A tag. `closeness` is its published filter's; with a `Tracker`, pass the radius.
    pub fn tag(estimate: Estimate, height_m: f32, closeness: f32) -> Self {
        let closeness = if closeness <= 0.0 { f32::MIN_POSITIVE } else { closeness };
        Self { estimate, height_m, closeness }
    }

    /// The sender, for a [`Tracker`](crate::Tracker).
    pub fn to_anchor(&self, id: u16) -> Anchor {
        let Estimate { position_m, radius_m } = self.estimate;
        Anchor {
            id,
            position_m: Point3::new(position_m.x, position_m.y, self.height_m),
            sigma_m: radius_m / SIGMAS_95 as f32,
            is_tag: self.closeness > 0.0,
        }
    }

    /// The sender, for a published filter.
    pub fn to_neighbour(&self, range_m: f32) -> Neighbour {
        Neighbour { position_m: self.estimate.position_m, closeness: self.closeness, range_m }
    }

    fn is_valid(&self) -> bool {
        self.estimate.is_valid() && self.height_m.is_modest() && self.closeness >= 0.0
    }
}

/// What an [`Exchange`] tells its firmware.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ExchangeEvent {
    /// A neighbour answered this round's request.
    Heard {
        /// Its short address.
        id: u16,
        /// What it said.
        beacon: Beacon,
        /// How strongly it was heard.
        rssi_dbm: i8,
    },
    /// The round is over: time for a published filter's `step`.
    RoundEnded,
}

enum Message {
    Ask(u32),
    Answer(Beacon, Vec<u32, CHALLENGES>),
}

impl Message {
    fn write(&self) -> Body {
        let mut body = Body::default();
        match self {
            Self::Ask(challenge) => {
                body.put(&[1]);
                body.put(&challenge.to_le_bytes());
            }
            Self::Answer(beacon, challenges) => {
                body.put(&[2]);
                body.estimate(&beacon.estimate);
                body.put(&beacon.height_m.to_le_bytes());
                body.put(&beacon.closeness.to_le_bytes());
                challenges.iter().for_each(|challenge| body.put(&challenge.to_le_bytes()));
            }
        }
        body
    }

    fn read(reader: &mut Reader) -> Result<Self, DecodeError> {
        match reader.u8()? {
            1 => Ok(Self::Ask(reader.u32()?)),
            2 => {
                let (estimate, height_m, closeness) =
                    (reader.estimate()?, reader.f32()?, reader.f32()?);
                let (beacon, mut challenges) =
                    (Beacon { estimate, height_m, closeness }, Vec::new());
                while !reader.0.is_empty() {
                    challenges.push(reader.u32()?).or(Err(DecodeError::Malformed))?;
                }
                beacon
                    .is_valid()
                    .then_some(Self::Answer(beacon, challenges))
                    .ok_or(DecodeError::Malformed)
            }
            _ => Err(DecodeError::Malformed),
        }
    }
}

/// One node's side of the exchange, hearing up to `N` neighbours a round. All frames are one-hop
/// broadcasts.
///
/// An answer echoes the random numbers of the requests it covers, so a recorded one is of no use
/// later. A node answers once it has a beacon, and asks unless that beacon is an anchor's.
#[derive(Debug)]
pub struct Exchange<R, const N: usize = 64> {
    id: u16,
    key: Option<NetworkKey>,
    period_ms: u32,
    rng: R,
    beacon: Option<Beacon>,
    /// This round's number, once its request has gone out.
    challenge: Option<u32>,
    round_ends_ms: u64,
    heard: Vec<u16, N>,
    to_answer: Vec<u32, CHALLENGES>,
    answer_due_ms: u64,
    events: Deque<ExchangeEvent, 4>,
    stats: Stats,
}

impl<R: CryptoRng, const N: usize> Exchange<R, N> {
    /// A node with the short address `id`.
    pub fn new(id: u16, key: NetworkKey, config: Config, rng: R) -> Result<Self, ConfigError> {
        config.validate()?;
        Ok(Self {
            id,
            key: Some(key),
            period_ms: config.exchange_period_ms,
            rng,
            beacon: None,
            challenge: None,
            round_ends_ms: 0,
            heard: Vec::new(),
            to_answer: Vec::new(),
            answer_due_ms: 0,
            events: Deque::new(),
            stats: Stats::default(),
        })
    }

    /// Sets what to answer with. `None`, or a beacon that is not finite, stops the answers.
    pub fn set_beacon(&mut self, beacon: Option<Beacon>) {
        self.beacon = beacon.filter(Beacon::is_valid);
        if self.beacon.is_none() {
            self.to_answer.clear();
        }
    }

    /// Zeroes the key. The node is silent from then on.
    pub fn wipe(&mut self) {
        (self.key, self.challenge) = (None, None);
    }

    fn asks(&self) -> bool {
        self.beacon.is_none_or(|beacon| beacon.closeness > 0.0)
    }

    fn announce(&mut self, event: ExchangeEvent) {
        if self.events.push_back(event).is_err() {
            self.stats.turn_away();
        }
    }

    /// Takes a frame from the radio, with the strength it arrived at.
    pub fn handle_frame(
        &mut self,
        now_ms: u64,
        frame: &[u8],
        rssi_dbm: i8,
    ) -> Result<(), DecodeError> {
        self.handle_timeout(now_ms);
        let outcome = self.hear(now_ms, frame, rssi_dbm);
        self.stats.count(outcome)
    }

    fn hear(&mut self, now_ms: u64, frame: &[u8], rssi_dbm: i8) -> Result<bool, DecodeError> {
        let Some(sealed) = Sealed::parse(frame, Channel::Exchange)? else { return Ok(false) };
        let message =
            sealed.open(&self.key.as_ref().ok_or(DecodeError::Wiped)?.0, Message::read)?;
        let id = u16::try_from(sealed.address.0).or(Err(DecodeError::Malformed))?;
        match message {
            _ if id == self.id => return Ok(false),
            Message::Ask(challenge)
                if self.beacon.is_some() && !self.to_answer.contains(&challenge) =>
            {
                if self.to_answer.is_empty() {
                    self.answer_due_ms =
                        frame::jittered(now_ms, 0, self.period_ms / 2, &mut self.rng);
                }
                if self.to_answer.push(challenge).is_err() {
                    self.stats.turn_away();
                }
                if self.to_answer.is_full() {
                    // Its neighbours have just filled up too, so they still take turns.
                    let soon_ms = frame::jittered(now_ms, 0, self.period_ms / 64, &mut self.rng);
                    self.answer_due_ms = self.answer_due_ms.min(soon_ms);
                }
            }
            Message::Answer(beacon, echoes)
                if self.challenge.is_some_and(|own| echoes.contains(&own)) =>
            {
                if self.heard.contains(&id) {
                    return Err(DecodeError::Stale);
                }
                match self.heard.push(id) {
                    Ok(()) => self.announce(ExchangeEvent::Heard { id, beacon, rssi_dbm }),
                    Err(_) => self.stats.turn_away(),
                }
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Ends the round when its time is up.
    pub fn handle_timeout(&mut self, now_ms: u64) {
        if now_ms >= self.round_ends_ms && self.challenge.take().is_some() {
            self.heard.clear();
            self.announce(ExchangeEvent::RoundEnded);
        }
    }

    /// Writes the next frame to broadcast, and returns its length.
    pub fn poll_transmit(
        &mut self,
        now_ms: u64,
        buffer: &mut [u8; MAX_FRAME_LEN],
    ) -> Option<usize> {
        self.handle_timeout(now_ms);
        let key = self.key.as_ref()?;
        let message = match self.beacon {
            Some(beacon) if !self.to_answer.is_empty() && now_ms >= self.answer_due_ms => {
                Message::Answer(beacon, core::mem::take(&mut self.to_answer))
            }
            _ if self.asks() && now_ms >= self.round_ends_ms => {
                let (period, jitter) = (self.period_ms, self.period_ms / 10);
                self.round_ends_ms =
                    frame::jittered(now_ms, period - jitter / 2, jitter, &mut self.rng);
                Message::Ask(*self.challenge.insert(self.rng.next_u32()))
            }
            _ => return None,
        };
        let header = (Channel::Exchange, Address(self.id.into()));
        self.stats.count_sent(frame::seal(header, message.write(), &key.0, &mut self.rng, buffer))
    }

    /// The next event.
    pub fn poll_event(&mut self) -> Option<ExchangeEvent> {
        self.events.pop_front()
    }

    /// When there is next something to do.
    pub fn poll_timeout(&self) -> Option<u64> {
        self.key.as_ref()?;
        let answer = (!self.to_answer.is_empty()).then_some(self.answer_due_ms);
        let round = (self.asks() || self.challenge.is_some()).then_some(self.round_ends_ms);
        answer.into_iter().chain(round).min()
    }

    /// The counters.
    pub fn stats(&self) -> Stats {
        self.stats
    }
}
