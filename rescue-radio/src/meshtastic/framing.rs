//! Frames on the wire: `94 C3`, a big-endian length and a message, with log text between them.
//! There is no checksum, so a frame that does not read is searched for the start of another.

use super::protobuf::Writer;
use crate::link::{Bytes, count};

pub const START_1: u8 = 0x94;
pub const START_2: u8 = 0xC3;
const HEADER_LEN: usize = 4;
const MAX_MESSAGE_LEN: usize = 512;

/// Appends a frame.
pub fn encode(out: &mut Bytes, message: &Writer) {
    let [.., high, low] = message.as_bytes().len().to_be_bytes();
    let _ = out.extend_from_slice(&[START_1, START_2, high, low]);
    let _ = out.extend_from_slice(message.as_bytes());
}

#[derive(Debug, Default)]
pub struct Decoder {
    buffer: heapless::Vec<u8, { HEADER_LEN + MAX_MESSAGE_LEN }>,
    /// The length of the frame that was last given out, which is still at the front.
    frame_len: usize,
}

impl Decoder {
    /// Reads `input` up to the end of the next message that `reads` accepts, if there is one.
    pub fn advance(
        &mut self,
        input: &mut &[u8],
        damaged: &mut u32,
        reads: impl Fn(&[u8]) -> bool,
    ) -> bool {
        self.drop_frame();
        loop {
            let is_bad = match *self.buffer {
                [] | [START_1] | [START_1, START_2] | [START_1, START_2, _] => false,
                [START_1, START_2, high, low, ref rest @ ..] => {
                    let len = usize::from(u16::from_be_bytes([high, low]));
                    let message = rest.get(..len);
                    if message.is_some_and(&reads) {
                        self.frame_len = HEADER_LEN + len;
                        return true;
                    }
                    let is_damaged = message.is_some() || len > MAX_MESSAGE_LEN;
                    if is_damaged {
                        count(damaged);
                    }
                    is_damaged
                }
                _ => true,
            };
            if is_bad {
                self.buffer.remove(0);
            } else if let Some(&byte) = input.split_off_first() {
                // A full buffer holds a whole frame, which was dealt with above.
                let _ = self.buffer.push(byte);
            } else {
                return false;
            }
        }
    }

    /// The message that [`Decoder::advance`] has just found.
    pub fn message(&self) -> &[u8] {
        self.buffer.get(HEADER_LEN..self.frame_len).unwrap_or_default()
    }

    /// Gives up on an unfinished frame. Whole ones that it swallowed are still found.
    pub fn abandon(&mut self, damaged: &mut u32) {
        self.drop_frame();
        if !self.buffer.is_empty() {
            count(damaged);
            self.buffer.remove(0);
        }
    }

    fn drop_frame(&mut self) {
        self.buffer.drain(..core::mem::take(&mut self.frame_len));
    }
}
