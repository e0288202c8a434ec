//! KISS framing, from Chepponis and Karn, *The KISS TNC*. A frame is a type byte and its data.

use crate::ax25;
use crate::link::{Bytes, count};

const FEND: u8 = 0xC0;
const FESC: u8 = 0xDB;
const TFEND: u8 = 0xDC;
const TFESC: u8 = 0xDD;

/// The type of a frame that goes on the air, through a modem's first port.
pub(super) const DATA: u8 = 0x00;

/// Appends a frame. `Bytes` has room for the longest, and no type that we send needs an escape.
pub(super) fn encode(out: &mut Bytes, kind: u8, data: &[u8]) {
    let mut put = |bytes: &[u8]| {
        let _ = out.extend_from_slice(bytes);
    };
    put(&[FEND, kind]);
    for &byte in data {
        match byte {
            FEND => put(&[FESC, TFEND]),
            FESC => put(&[FESC, TFESC]),
            _ => put(&[byte]),
        }
    }
    put(&[FEND]);
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum State {
    /// Waiting for a frame to start: at first, and after damage.
    #[default]
    Hunting,
    InFrame,
    Escaped,
    /// The buffer holds a whole frame, until the next byte.
    Complete,
}

#[derive(Debug, Default)]
pub(super) struct Decoder {
    buffer: heapless::Vec<u8, { 1 + ax25::MAX_FRAME_LEN }>,
    state: State,
}

impl Decoder {
    /// Takes a byte, and says whether it ended a frame.
    pub fn push(&mut self, byte: u8, damaged: &mut u32) -> bool {
        if self.state == State::Complete {
            self.buffer.clear();
            self.state = State::InFrame;
        }
        self.state = match (self.state, byte) {
            (State::InFrame, FEND) if !self.buffer.is_empty() => State::Complete,
            (state, FEND) => {
                if state == State::Escaped {
                    count(damaged);
                }
                self.buffer.clear();
                State::InFrame
            }
            (State::InFrame, FESC) => State::Escaped,
            (State::InFrame, _) => self.store(byte, damaged),
            (State::Escaped, TFEND) => self.store(FEND, damaged),
            (State::Escaped, TFESC) => self.store(FESC, damaged),
            (State::Escaped, _) => {
                count(damaged);
                State::Hunting
            }
            (State::Hunting | State::Complete, _) => State::Hunting,
        };
        self.state == State::Complete
    }

    fn store(&mut self, byte: u8, damaged: &mut u32) -> State {
        if self.buffer.push(byte).is_err() {
            count(damaged);
            return State::Hunting;
        }
        State::InFrame
    }

    /// The frame that has just ended, with its type first.
    pub fn frame(&self) -> &[u8] {
        &self.buffer
    }
}
