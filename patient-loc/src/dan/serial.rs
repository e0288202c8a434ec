//! Frames on the serial line from a radio to the monitor station, in SLIP (RFC 1055).
//!
//! A packet is one frame as it was heard, or [`HEARTBEAT`]. There is no checksum, as a damaged
//! frame fails its own authentication.

use super::error::DecodeError;
use super::frame::MAX_FRAME_LEN;

/// What a radio sends every second, so that a quiet site is not taken for a dead radio.
pub const HEARTBEAT: &[u8] = &[0];

const END: u8 = 0xc0;
const ESC: u8 = 0xdb;
const ESC_END: u8 = 0xdc;
const ESC_ESC: u8 = 0xdd;

/// The bytes to write for a packet. The first ends any noise that came before.
pub fn encode(packet: &[u8]) -> impl Iterator<Item = u8> {
    let escaped = packet.iter().flat_map(|&byte| match byte {
        END => [Some(ESC), Some(ESC_END)],
        ESC => [Some(ESC), Some(ESC_ESC)],
        _ => [Some(byte), None],
    });
    [END].into_iter().chain(escaped.flatten()).chain([END])
}

/// Finds the packets in a stream of bytes, wherever it joins.
#[derive(Debug, Default)]
pub struct Decoder {
    packet: heapless::Vec<u8, MAX_FRAME_LEN>,
    is_escaped: bool,
    is_spoilt: bool,
    is_over: bool,
}

impl Decoder {
    /// Takes a byte. Gives a packet at its end, or one error for each that is too long or wrongly
    /// escaped, as at the wrong baud rate.
    pub fn handle_byte(&mut self, byte: u8) -> Option<Result<&[u8], DecodeError>> {
        if self.is_over {
            *self = Self::default();
        }
        let byte = match (core::mem::take(&mut self.is_escaped), byte) {
            (was_escaped, END) => {
                self.is_over = true;
                let packet =
                    if was_escaped { Err(DecodeError::Malformed) } else { Ok(&self.packet[..]) };
                return (!self.is_spoilt && packet != Ok(&[])).then_some(packet);
            }
            (false, ESC) => {
                self.is_escaped = true;
                return None;
            }
            (false, byte) => Some(byte),
            (true, ESC_END) => Some(END),
            (true, ESC_ESC) => Some(ESC),
            (true, _) => None,
        };
        let is_bad = byte.is_none_or(|byte| self.packet.push(byte).is_err());
        (is_bad && !core::mem::replace(&mut self.is_spoilt, true))
            .then_some(Err(DecodeError::Malformed))
    }
}
