//! Proof that traffic passes between a node and a base, which beacons cannot give: they do not go
//! through the routing daemons, and a daemon that hangs forwards nothing.

use rand_core::Rng;
use subtle::ConstantTimeEq;

use crate::beacon::{BeaconKey, DecodeError, MAX_FRAME_LEN, Role};

/// The first byte of a frame of version 1. No beacon starts so, so neither's tag fits the other.
const QUESTION: u8 = 0x81;
const ANSWER: u8 = 0xc1;
const BODY_LEN: usize = 13;
const TAG_LEN: usize = 8;

/// An answer counts for this long from its question. A responder's is as short-lived as a beacon's.
/// Couplings are many, and nobody waits on their word, so they ask less often.
const RESPONDER_VALID_MS: u64 = 4500;
const COUPLING_VALID_MS: u64 = 12_000;
/// A question is asked this often until it is answered.
const TICK_MS: u64 = 500;
/// How long daemons get to find a way that the beacons have found. `babeld` takes about 10 s.
const FIRST_WAIT_MS: u64 = 20_000;
const LONGEST_WAIT_MS: u64 = 3_600_000;

/// What to try when there is a way and no traffic passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Remedy {
    /// Restart this node's routing daemon.
    RestartDaemon,
    /// Keep the parent's beacons from the node for a few periods, so that it finds another, and
    /// then while traffic passes by that one. The node would go back to it otherwise.
    AvoidParent,
}

/// Watches whether traffic passes, beside a [`Node`](crate::Node) whose host runs a routing daemon.
///
/// Tell it the node's state with [`handle_way`](Self::handle_way), after any change and at
/// [`poll_timeout`](Self::poll_timeout). Send its questions to a base, and a base's answers back,
/// as any other traffic goes. Say "connected" only while [`is_passing`](Self::is_passing).
#[derive(Clone, Debug)]
pub struct Traffic {
    role: Role,
    key: Option<BeaconKey>,
    /// Drawn at each start, so that no other node's answer, or earlier run's, is taken.
    ticket: u32,
    now_ms: u64,
    next_question_ms: u64,
    has_way: bool,
    /// When the newest answered question was asked. For a base, when the last question came.
    proven_ms: Option<u64>,
    /// Since when there has been a way, and no traffic and no remedy.
    failing_since_ms: u64,
    wait_ms: u64,
    next_remedy: Remedy,
}

impl Traffic {
    /// With a `key`, it signs its frames and ignores all that are not signed with the same one.
    pub fn new(role: Role, key: Option<BeaconKey>, rng: &mut impl Rng) -> Self {
        Self {
            role,
            key,
            ticket: rng.next_u32(),
            now_ms: 0,
            next_question_ms: 0,
            has_way: false,
            proven_ms: None,
            failing_since_ms: 0,
            wait_ms: FIRST_WAIT_MS,
            next_remedy: Remedy::RestartDaemon,
        }
    }

    /// Takes the time, and whether traffic should pass: the node is connected by its beacons, or is
    /// a base that is some node's parent. If time runs backwards, none passes.
    pub fn handle_way(&mut self, now_ms: u64, has_way: bool) {
        self.now_ms = self.now_ms.max(now_ms);
        let is_new = !core::mem::replace(&mut self.has_way, has_way);
        if is_new || self.is_passing() {
            self.failing_since_ms = self.now_ms;
        }
    }

    /// Whether there is a way, and traffic has lately passed along it both ways.
    pub fn is_passing(&self) -> bool {
        self.has_way && self.is_proof_younger_than(self.valid_ms())
    }

    fn valid_ms(&self) -> u64 {
        if self.role == Role::Responder { RESPONDER_VALID_MS } else { COUPLING_VALID_MS }
    }

    fn is_proof_younger_than(&self, age_ms: u64) -> bool {
        self.proven_ms.is_some_and(|proven_ms| self.now_ms - proven_ms < age_ms)
    }

    /// Writes a question for a base, if one is due, and returns its length.
    pub fn poll_transmit(&mut self, frame: &mut [u8; MAX_FRAME_LEN]) -> Option<usize> {
        // Asking at a third of the proof's life leaves time for several to be lost.
        let is_wanted = self.has_way && !self.is_proof_younger_than(self.valid_ms() / 3);
        if self.role == Role::Base || !is_wanted || self.now_ms < self.next_question_ms {
            return None;
        }
        self.next_question_ms = self.now_ms.saturating_add(TICK_MS);
        Some(self.encode(QUESTION, self.ticket, self.now_ms, frame))
    }

    /// Takes a frame that came through the routes. A base writes its `answer`, and returns the length.
    pub fn handle_frame(
        &mut self,
        frame: &[u8],
        answer: &mut [u8; MAX_FRAME_LEN],
    ) -> Result<Option<usize>, DecodeError> {
        let (kind, ticket, asked_ms) = self.decode(frame)?;
        let (proven_ms, answer_len) = match (kind, self.role) {
            (QUESTION, Role::Base) => {
                (self.now_ms, Some(self.encode(ANSWER, ticket, asked_ms, answer)))
            }
            // A node that does not know the base's address asks everybody.
            (QUESTION, _) => return Ok(None),
            _ if ticket == self.ticket && asked_ms <= self.now_ms => (asked_ms, None),
            _ => return Err(DecodeError::Replayed),
        };
        if Some(proven_ms) > self.proven_ms {
            self.proven_ms = Some(proven_ms);
            self.wait_ms = FIRST_WAIT_MS;
            self.next_remedy = Remedy::RestartDaemon;
        }
        Ok(answer_len)
    }

    /// What to try now. Nobody knows whose fault it is, so the remedies take turns, and each round
    /// that does not help doubles the wait.
    ///
    /// If nothing has ever passed and yet the daemon `has_routes`, all is left alone: it may be
    /// forwarding well for others, while this node lacks an address or the base does not answer.
    pub fn poll_remedy(&mut self, has_routes: impl FnOnce() -> bool) -> Option<Remedy> {
        if !self.has_way || self.now_ms - self.failing_since_ms < self.wait_ms {
            return None;
        }
        self.failing_since_ms = self.now_ms;
        if self.proven_ms.is_none() && has_routes() {
            return None;
        }
        let remedy = self.next_remedy;
        if remedy == Remedy::RestartDaemon {
            self.next_remedy = Remedy::AvoidParent;
        } else {
            self.next_remedy = Remedy::RestartDaemon;
            self.wait_ms = (2 * self.wait_ms).min(LONGEST_WAIT_MS);
        }
        Some(remedy)
    }

    /// When to call [`handle_way`](Self::handle_way) and the `poll` methods next.
    pub fn poll_timeout(&self) -> Option<u64> {
        self.has_way.then(|| self.now_ms.saturating_add(TICK_MS))
    }

    fn encode(
        &self,
        kind: u8,
        ticket: u32,
        asked_ms: u64,
        frame: &mut [u8; MAX_FRAME_LEN],
    ) -> usize {
        let (body, rest) = frame.split_at_mut(BODY_LEN);
        body[0] = kind;
        body[1..5].copy_from_slice(&ticket.to_le_bytes());
        body[5..].copy_from_slice(&asked_ms.to_le_bytes());
        let Some(key) = &self.key else { return BODY_LEN };
        rest[..TAG_LEN].copy_from_slice(&key.tag(body).to_le_bytes());
        BODY_LEN + TAG_LEN
    }

    fn decode(&self, frame: &[u8]) -> Result<(u8, u32, u64), DecodeError> {
        let (body, tag) = frame.split_first_chunk::<BODY_LEN>().ok_or(DecodeError::Length)?;
        let [kind, a, b, c, d, asked_ms @ ..] = *body;
        if kind != QUESTION && kind != ANSWER {
            return Err(DecodeError::Version(kind));
        }
        let is_authentic = match &self.key {
            Some(key) => key.tag(body).to_le_bytes().ct_eq(tag).into(),
            None => tag.is_empty(),
        };
        if !is_authentic {
            return Err(DecodeError::Unauthenticated);
        }
        Ok((kind, u32::from_le_bytes([a, b, c, d]), u64::from_le_bytes(asked_ms)))
    }
}
