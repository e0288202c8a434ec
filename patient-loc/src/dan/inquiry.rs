//! Version 1 of the exchange: each tag asks with a random number, and its neighbours echo it.

use heapless::Vec;
use rand_core::CryptoRng;

use super::beacon::Beacon;
use super::error::DecodeError;
use super::frame::{Body, jittered};
use super::wire::Reader;

/// How many requests one answer covers.
const CHALLENGES: usize = 11;

pub enum Message {
    Ask(u32),
    Answer(Beacon, Vec<u32, CHALLENGES>),
}

impl Message {
    pub fn write(&self) -> Body {
        let mut body = Body::default();
        match self {
            Self::Ask(challenge) => {
                body.put(&[1]);
                body.put(&challenge.to_le_bytes());
            }
            Self::Answer(beacon, challenges) => {
                body.put(&[2]);
                beacon.write(&mut body);
                challenges.iter().for_each(|challenge| body.put(&challenge.to_le_bytes()));
            }
        }
        body
    }

    pub fn read(reader: &mut Reader) -> Result<Self, DecodeError> {
        match reader.u8()? {
            1 => Ok(Self::Ask(reader.u32()?)),
            2 => {
                let (beacon, mut challenges) = (Beacon::read(reader)?, Vec::new());
                while !reader.0.is_empty() {
                    challenges.push(reader.u32()?).or(Err(DecodeError::Malformed))?;
                }
                Ok(Self::Answer(beacon, challenges))
            }
            _ => Err(DecodeError::Malformed),
        }
    }
}

/// The requests that a node has yet to answer.
#[derive(Debug, Default)]
pub struct Owed {
    challenges: Vec<u32, CHALLENGES>,
    due_ms: u64,
}

impl Owed {
    /// Returns false if there is no room for it.
    pub fn add(
        &mut self,
        now_ms: u64,
        challenge: u32,
        period_ms: u32,
        rng: &mut impl CryptoRng,
    ) -> bool {
        if self.challenges.contains(&challenge) {
            return true;
        } else if self.challenges.is_empty() {
            self.due_ms = jittered(now_ms, 0, period_ms / 2, rng);
        }
        let has_room = self.challenges.push(challenge).is_ok();
        if self.challenges.is_full() {
            // Its neighbours have just filled up too, so they still take turns.
            self.due_ms = self.due_ms.min(jittered(now_ms, 0, period_ms / 64, rng));
        }
        has_room
    }

    pub fn due_ms(&self) -> Option<u64> {
        (!self.challenges.is_empty()).then_some(self.due_ms)
    }

    pub fn answer(&mut self, now_ms: u64, beacon: Beacon) -> Option<Message> {
        (now_ms >= self.due_ms()?)
            .then(|| Message::Answer(beacon, core::mem::take(&mut self.challenges)))
    }
}
