//! Short frames that go before any content.

use alloc::collections::VecDeque;
use alloc::vec;
use alloc::vec::Vec;

use crate::codec::Record;
use crate::wire::{Frame, Holding};

pub(super) const HOLDINGS_PER_FRAME: usize = 512;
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
    frames: VecDeque<Vec<u8>>,
    bytes: usize,
}

impl Outbox {
    pub fn push(&mut self, frame: &Frame<'_>) {
        let mut bytes = Vec::new();
        frame.write(&mut bytes);
        self.push_bytes(bytes);
    }

    pub fn push_bytes(&mut self, frame: Vec<u8>) {
        self.bytes += frame.len();
        self.frames.push_back(frame);
    }

    pub fn push_holdings(&mut self, tag: u8, holdings: &[Holding]) {
        for part in holdings.chunks(HOLDINGS_PER_FRAME) {
            self.push_bytes(list(tag, part.iter().copied()));
        }
    }

    pub fn pop(&mut self) -> Option<Vec<u8>> {
        self.frames.pop_front().inspect(|frame| self.bytes -= frame.len())
    }

    pub fn is_empty(&self) -> bool {
        self.frames.is_empty()
    }

    pub fn is_overflowing(&self) -> bool {
        self.bytes > MAX_BYTES
    }
}
