//! A session's frames in records, paced so that no buffer on the way holds up an urgent report.

use super::pacer::Pacer;
use super::{Session, SessionError, Side};
use crate::codec::{EncodeError, Reader};
use crate::storage::Storage;
use crate::wire::{Frame, MAX_FRAME_LEN, tag};

/// Follows the first frame of a peer that knows version 2. Version 1 takes it for the length of a
/// frame that has yet to come, and so ignores the rest of the record.
const VERSION_2_MARK: [u8; 2] = [0xff; 2];
/// A version 1 peer acknowledges nothing, so its records cannot follow the link's rate.
const UNPACED_RECORD_LEN: usize = 2048;
/// Less than this is not worth a piece of a chunk, nor an acknowledgement.
const SMALL_LEN: usize = 160;
/// This much is worth a packet of its own to acknowledge. It is less than the shortest full record.
const ACKNOWLEDGED_LEN: usize = 480;
const MIN_SILENCE_MS: u64 = 15_000;
const UNMEASURED_SILENCE_MS: u64 = 30_000;

/// A [`Session`] over a link that carries whole records, reliably, in order and in private.
///
/// It speaks version 2 of the protocol, or version 1 to a peer that knows no other. Unlike a bare
/// session it measures the link, so every record may go straight into a deep buffer. Give it each
/// record from the peer. Then, and every 100 ms, call [`Channel::poll_transmit`] until it has nothing.
/// Call [`Channel::close`] when the link ends.
pub struct Channel {
    session: Session,
    pacer: Pacer,
    records_received: u32,
    unacknowledged_len: usize,
    arrived_ms: u64,
    has_spoken: bool,
}

impl Channel {
    /// The longest record.
    pub const MAX_RECORD_LEN: usize = 2 * MAX_FRAME_LEN + 64;

    /// Takes a session that has not begun.
    pub fn new(mut session: Session) -> Self {
        // The responder waits to hear which version the initiator knows.
        session.version_2 = session.side == Side::Initiator;
        Self {
            session,
            pacer: Pacer::new(),
            records_received: 0,
            unacknowledged_len: 0,
            arrived_ms: 0,
            has_spoken: false,
        }
    }

    /// The session, for its state and events.
    pub fn session(&mut self) -> &mut Session {
        &mut self.session
    }

    /// Whether records are held back to the link's rate. To a version 1 peer they are not.
    pub fn is_paced(&self) -> bool {
        self.session.version_2
    }

    /// After how long a silence the link should be dropped.
    pub fn silence_ms(&self) -> u64 {
        let measured = |trip_ms: u64| MIN_SILENCE_MS.max(Session::KEEPALIVE_MS + 4 * trip_ms);
        self.pacer.round_trip_ms().map_or(UNMEASURED_SILENCE_MS, measured)
    }

    /// Takes the peer's next record.
    pub fn handle_record<S: Storage>(
        &mut self,
        now_ms: u64,
        record: &[u8],
        storage: &mut S,
    ) -> Result<(), SessionError<S::Error>> {
        let mut unread = Reader(record);
        while !unread.0.is_empty() {
            let len = unread.uint(2).map_err(SessionError::Decode)?;
            let frame = unread.bytes(len as usize).map_err(SessionError::Decode)?;
            if self.session.peer().is_none() {
                let rest = unread.0.strip_prefix(&VERSION_2_MARK);
                self.session.agree_on_version(rest.is_some());
                unread.0 = rest.unwrap_or(unread.0);
                // The answer to the first record acknowledges it, which measures the round trip.
                self.unacknowledged_len = SMALL_LEN;
            }
            if frame.first() == Some(&tag::ACK) {
                self.handle_ack(now_ms, frame)?;
            } else {
                self.session.handle_frame(now_ms, frame, storage)?;
            }
        }
        self.records_received = self.records_received.wrapping_add(1);
        self.unacknowledged_len = self.unacknowledged_len.saturating_add(record.len());
        self.arrived_ms = now_ms;
        if self.pacer.is_ignored() {
            return Err(SessionError::Protocol("it acknowledges nothing"));
        }
        Ok(())
    }

    fn handle_ack<E>(&mut self, now_ms: u64, frame: &[u8]) -> Result<(), SessionError<E>> {
        let frames = match Frame::decode(frame).map_err(SessionError::Decode)? {
            Frame::Ack { records, arrived_ms } => {
                self.pacer.handle_ack(now_ms, records, arrived_ms)
            }
            _ => None,
        };
        self.session.frames_stored =
            frames.ok_or(SessionError::Protocol("it acknowledged what was not sent"))?;
        Ok(())
    }

    /// Writes the next record into a buffer of at least [`Channel::MAX_RECORD_LEN`] and returns its
    /// length.
    pub fn poll_transmit<S: Storage>(
        &mut self,
        now_ms: u64,
        buffer: &mut [u8],
        storage: &mut S,
    ) -> Result<Option<usize>, SessionError<S::Error>> {
        if buffer.len() < Self::MAX_RECORD_LEN {
            return Err(EncodeError::BufferTooSmall.into());
        }
        self.session.handle_timeout(now_ms, storage)?;
        let paced = self.is_paced();
        let target = if paced { self.pacer.record_len() } else { Some(UNPACED_RECORD_LEN) };
        let (target, mut len) = (target.unwrap_or(0), 0);
        // What tells of urgent reports does not wait for the window.
        while len < target || self.session.outbox.has_express() && len < MAX_FRAME_LEN {
            let whole_chunks = !paced || target == MAX_FRAME_LEN;
            let limit = target.saturating_sub(len).max(SMALL_LEN);
            self.session.frame_limit = if whole_chunks { MAX_FRAME_LEN } else { limit };
            let room = &mut buffer[len + 2..];
            let Some(frame_len) = self.session.poll_transmit(now_ms, room, storage)? else { break };
            len = close_frame(buffer, len, frame_len);
            if !core::mem::replace(&mut self.has_spoken, true) && paced {
                buffer[len..][..2].copy_from_slice(&VERSION_2_MARK);
                len += 2;
            }
        }
        let due_len = if len > 0 { SMALL_LEN } else { ACKNOWLEDGED_LEN };
        if paced && self.unacknowledged_len >= due_len && !self.session.outbox.has_express() {
            // The peer takes it as proof that what it sent, and we did not decline, is stored.
            storage.commit().map_err(SessionError::Storage)?;
            let (records, arrived_ms) = (self.records_received, self.arrived_ms as u32);
            let frame_len = Frame::Ack { records, arrived_ms }.encode(&mut buffer[len + 2..])?;
            (len, self.unacknowledged_len) = (close_frame(buffer, len, frame_len), 0);
        }
        if paced && len > 0 {
            self.pacer.handle_sent(now_ms, len, self.session.quiet.sent);
        }
        Ok((len > 0).then_some(len))
    }

    /// Keeps the part of a chunk that had arrived, so that even the shortest contacts add up.
    pub fn close<S: Storage>(&mut self, storage: &mut S) -> Result<(), S::Error> {
        self.session.scraps.keep(storage)?;
        self.session.note_passed_on(storage)?;
        storage.commit()
    }
}

/// Puts the length before the frame that follows `start`, and returns where that ends.
fn close_frame(record: &mut [u8], start: usize, frame_len: usize) -> usize {
    record[start..][..2].copy_from_slice(&(frame_len as u16).to_be_bytes());
    start + 2 + frame_len
}

impl core::fmt::Debug for Channel {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Channel").field("session", &self.session).finish_non_exhaustive()
    }
}
