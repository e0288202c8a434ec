//! Short frames that go before any content.

use alloc::collections::VecDeque;
use alloc::vec;
use alloc::vec::Vec;

use crate::codec::Record;
use crate::wire::{Frame, Holding};

pub(super) const HOLDINGS_PER_FRAME: usize = 512;
const SHORT_LISTS_LEN: usize = 256;
const MAX_HOLDING_LEN: usize = 9;
/// More than the answer to the largest difference that the sketch can find.
const MAX_BYTES: usize = 16 << 20;

/// A frame that is a tag and a list.
pub(super) fn list<T: Record>(tag: u8, records: impl IntoIterator<Item = T>) -> Vec<u8> {
    let mut frame = vec![tag];
    records.into_iter().for_each(|record| record.write(&mut frame));
    frame
}

#[derive(Default)]
pub(super) struct Outbox {
    /// What an urgent report may be waiting for.
    express: VecDeque<Vec<u8>>,
    frames: VecDeque<Vec<u8>>,
    bytes: usize,
}

impl Outbox {
    pub fn push(&mut self, frame: &Frame<'_>) {
        self.push_bytes(frame.to_vec());
    }

    pub fn push_bytes(&mut self, frame: Vec<u8>) {
        self.bytes += frame.len();
        self.frames.push_back(frame);
    }

    pub fn push_express(&mut self, frame: Vec<u8>) {
        self.bytes += frame.len();
        self.express.push_back(frame);
    }

    pub fn push_holdings(&mut self, tag: u8, holdings: &[Holding]) {
        for part in holdings.chunks(HOLDINGS_PER_FRAME) {
            self.push_bytes(list(tag, part.iter().copied()));
        }
    }

    /// The next frame. A list that can be split is cut to about `limit` bytes.
    pub fn pop(&mut self, limit: usize) -> Option<Vec<u8>> {
        if let Some(frame) = self.express.pop_front() {
            self.bytes -= frame.len();
            return Some(frame);
        }
        let mut frame = self.frames.pop_front()?;
        self.bytes -= frame.len();
        if let Ok(Frame::Have(mut holdings) | Frame::News(mut holdings)) = Frame::decode(&frame)
            && frame.len() > limit
        {
            let head = list(frame[0], holdings.by_ref().take(limit / MAX_HOLDING_LEN));
            let rest = list(frame[0], holdings);
            self.bytes += rest.len();
            self.frames.push_front(rest);
            frame = head;
        }
        Some(frame)
    }

    /// Whether all that waits is ordinary, and more than a slow link carries in a moment.
    pub fn holds_long_lists(&self) -> bool {
        self.express.is_empty() && self.bytes > SHORT_LISTS_LEN
    }

    pub fn has_express(&self) -> bool {
        !self.express.is_empty()
    }

    pub fn is_empty(&self) -> bool {
        self.express.is_empty() && self.frames.is_empty()
    }

    pub fn is_overflowing(&self) -> bool {
        self.bytes > MAX_BYTES
    }
}
