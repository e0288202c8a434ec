//! The data frames that a checker and a responder exchange.

use super::{CHECKER, RESPONDER};
use crate::hal::Received;
use crate::wire::frame::Header;
use crate::wire::{MAX_FRAME_LEN, Reader, Writer};

/// The first byte of the payload, which holds the version. No node takes it for its own.
const DISPATCH: u8 = 0x21;
pub(super) const MIN_LEN: u8 = 18;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Probe {
    pub pan_id: u16,
    pub is_answer: bool,
    pub serial: u8,
    pub len: u8,
    pub answer_len: u8,
    /// How many answers are yet to come.
    pub answers: u8,
    /// In an answer, how strong the question was and whether it was intact.
    pub heard_dbm: i8,
    pub was_intact: bool,
}

impl Probe {
    /// Frames are padded with bytes that depend on the serial, so that in time every value occurs.
    pub fn encode<'a>(&self, frame: &'a mut [u8; MAX_FRAME_LEN]) -> &'a [u8] {
        let (source, destination) =
            if self.is_answer { (RESPONDER, CHECKER) } else { (CHECKER, RESPONDER) };
        let (sequence, pan_id) = (self.serial, self.pan_id);
        let frame = frame.get_mut(..self.len.into()).unwrap_or_default();
        let out = &mut Writer::new(frame);
        Header { sequence, pan_id, destination, source, counter: None }.encode(out);
        out.bytes(&[DISPATCH, self.len, self.answer_len, self.answers]);
        out.bytes(&[self.heard_dbm as u8, self.was_intact.into()]);
        while out.room() > 0 {
            out.u8(self.serial.wrapping_add((out.len() as u8).wrapping_mul(37)));
        }
        frame
    }

    /// The probe at the start of a reception, and whether all of it is as it was sent.
    pub fn decode(frame: &[u8; MAX_FRAME_LEN], received: Received) -> Option<(Self, bool)> {
        let mut input = Reader(frame.get(..received.len).unwrap_or(frame));
        let header = Header::decode(&mut input).ok()?;
        let [DISPATCH, len, answer_len, answers, heard_dbm, was_intact] = input.array().ok()?
        else {
            return None;
        };
        let probe = Self {
            pan_id: header.pan_id,
            is_answer: header.source == RESPONDER,
            serial: header.sequence,
            len,
            answer_len,
            answers,
            heard_dbm: heard_dbm as i8,
            was_intact: was_intact != 0,
        };
        Some((probe, frame.get(..received.len) == Some(probe.encode(&mut [0; MAX_FRAME_LEN]))))
    }
}
