//! Frames out of a byte stream.

use super::{MAX_MESSAGE_LEN, mac};
use crate::ascii::{fields_after, fields_after_leading, is_field_byte};

/// Room for the longest frame name and its `#`, so that a frame is found right after an overrun.
const NAME_ROOM: usize = 5;

/// Cuts a stream into frames, however it was segmented and whether or not it has line ends.
///
/// A frame ends at a line end, at any other byte that no field holds, or where the next begins. So
/// the last frame of a stream without line ends comes out of [`Self::pause`] or [`Self::finish`].
/// A frame has the right name and number of fields, but may still fail to decode.
#[derive(Clone, Debug, Default)]
pub struct Splitter {
    frame: heapless::Vec<u8, { MAX_MESSAGE_LEN + NAME_ROOM }>,
    /// Where the last `#` is.
    field_start: usize,
    /// How many more `#` the frame needs; `None` until its name is read.
    missing: Option<u8>,
    /// The frame was handed out, and is dropped by the next call.
    spent: bool,
    discarded: u64,
}

impl Splitter {
    /// An empty splitter.
    pub fn new() -> Self {
        Self::default()
    }

    /// Consumes `input` up to the end of the next frame. `None` means that it is all consumed.
    pub fn next_frame(&mut self, input: &mut &[u8]) -> Option<&[u8]> {
        self.drop_spent();
        while let Some((&byte, rest)) = input.split_first() {
            if is_field_byte(byte) {
                self.push(byte);
            } else if byte == b'#' && self.start_if_named() {
                self.open_field();
            } else if self.is_whole() {
                return Some(self.hand_out());
            } else if byte == b'#' {
                self.missing = self.missing.and_then(|missing| missing.checked_sub(1));
                if self.missing.is_none() {
                    self.discard();
                }
                self.open_field();
            } else {
                self.discard();
                self.discarded += u64::from(!byte.is_ascii_whitespace());
            }
            *input = rest;
        }
        None
    }

    /// Call when the stream has gone quiet: gives the held frame if it looks finished.
    pub fn pause(&mut self) -> Option<&[u8]> {
        self.drop_spent();
        let finished = matches!(self.last_field(), b"online" | b"offline")
            || mac::split(&self.frame).is_some();
        (finished && self.is_whole()).then(|| self.hand_out())
    }

    /// Call when the stream has ended: gives the held frame if it has all its fields.
    pub fn finish(&mut self) -> Option<&[u8]> {
        self.drop_spent();
        if self.is_whole() {
            return Some(self.hand_out());
        }
        self.discard();
        None
    }

    /// How many bytes were part of no frame. Line ends between frames do not count.
    pub fn discarded_bytes(&self) -> u64 {
        self.discarded
    }

    fn is_whole(&self) -> bool {
        self.missing == Some(0) && self.frame.len() <= MAX_MESSAGE_LEN
    }

    fn last_field(&self) -> &[u8] {
        self.frame.get(self.field_start + 1..).unwrap_or_default()
    }

    /// If the field just read is a frame name, a frame starts there and all before it was cut short.
    fn start_if_named(&mut self) -> bool {
        let leading = fields_after_leading(self.last_field()).filter(|_| self.field_start == 0);
        let Some(fields) = fields_after(self.last_field()).or(leading) else { return false };
        let (mut index, start) = (0, self.field_start);
        self.frame.retain(|_| {
            index += 1;
            index > start
        });
        self.discarded += start as u64;
        self.missing = Some(fields - 1);
        true
    }

    fn open_field(&mut self) {
        if self.frame.len() > MAX_MESSAGE_LEN {
            self.discard();
        }
        self.field_start = self.frame.len();
        // There is room: `NAME_ROOM` is spare.
        let _ = self.frame.push(b'#');
    }

    fn push(&mut self, byte: u8) {
        if self.frame.is_empty() || self.frame.push(byte).is_err() {
            self.discard();
            self.discarded += 1;
        }
    }

    fn hand_out(&mut self) -> &[u8] {
        self.spent = true;
        &self.frame
    }

    fn drop_spent(&mut self) {
        if core::mem::take(&mut self.spent) {
            self.frame.clear();
            self.discard();
        }
    }

    fn discard(&mut self) {
        self.discarded += self.frame.len() as u64;
        self.frame.clear();
        (self.field_start, self.missing) = (0, None);
    }
}
