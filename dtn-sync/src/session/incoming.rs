//! What a session does with the peer's frames.

use super::reconcile::Phase;
use super::{Event, Session, SessionError, Side};
use crate::message::{Entry, MessageId, Progress};
use crate::storage::Storage;
use crate::transfer::{Outcome, Refusal};
use crate::wire::{Frame, Holding, tag};

impl Session {
    /// Takes the peer's next frame.
    pub fn handle_frame<S: Storage>(
        &mut self,
        now_ms: u64,
        bytes: &[u8],
        storage: &mut S,
    ) -> Result<(), SessionError<S::Error>> {
        let frame = Frame::decode(bytes).map_err(SessionError::Decode)?;
        if !matches!(frame, Frame::Idle(_)) {
            self.quiet.received = self.quiet.received.wrapping_add(1);
            (self.quiet.acknowledged, self.quiet.reported) = (None, false);
        }
        match (frame, self.peer()) {
            (Frame::Hello { node, summary_vector, salt, fingerprint }, None) => {
                let ours = match (self.side, self.fingerprint) {
                    (Side::Initiator, Some(ours)) if salt == self.table.salt => ours,
                    (Side::Responder, _) => {
                        self.table.salt = salt;
                        self.greet(now_ms, storage).map_err(SessionError::Storage)?
                    }
                    _ => return Err(SessionError::Protocol("both ends spoke first")),
                };
                self.table.peer = Some(node);
                self.emit(Event::Connected(node));
                let summary_vector = summary_vector || self.summary_vector;
                let (phase, mut context) = self.split(storage);
                *phase = Phase::start(&mut context, summary_vector, ours == fingerprint);
                self.push_unshared_urgent(storage).map_err(SessionError::Storage)?;
            }
            (_, None) => return Err(SessionError::Protocol("it did not say hello")),
            (Frame::Idle(count), _) => {
                (self.quiet.acknowledged, self.frames_stored) = (Some(count), count)
            }
            (Frame::Have(theirs), _) => drop(self.split(storage).1.compare(theirs)?),
            (Frame::News(theirs), _) => {
                let wanted = self.split(storage).1.compare(theirs)?;
                self.outbox.push_holdings(tag::HAVE, &wanted);
            }
            (Frame::Counts(mut counts), _) => {
                counts
                    .try_for_each(|count| storage.merge_count(&count))
                    .map_err(SessionError::Storage)?;
            }
            (Frame::Decline { id, full }, _) => {
                self.handle_decline(id, full, storage).map_err(SessionError::Storage)?
            }
            (Frame::Urgent(theirs), _) => self.handle_urgent(theirs, storage)?,
            (Frame::UrgentSketch(theirs), _) => self.handle_urgent_sketch(theirs, storage)?,
            (Frame::Status { room_kib, damaged, crowded }, _) => {
                let known = self.status.peer_room.replace(u64::from(room_kib) << 10).is_some();
                self.status.outdated |= known && u64::from(damaged) > self.stats.peer_damaged;
                (self.stats.peer_damaged, self.status.peer_crowded) = (damaged.into(), crowded);
            }
            (
                Frame::Scrap { holding: Holding { key, progress: Progress::Partial(chunk) }, len },
                _,
            ) => self.scraps.set_peer_len(key, chunk, len as usize),
            (Frame::Ask(id), _) => self.handle_ask(id, storage).map_err(SessionError::Storage)?,
            (Frame::Grant(id), _) => self.handle_grant(id, storage)?,
            (Frame::Piece { offset, bytes: piece }, _) => {
                self.stats.transfer_bytes_received += bytes.len() as u64;
                self.handle_piece(offset as usize, piece, storage)
                    .map_err(SessionError::Storage)?;
            }
            (
                Frame::Header { .. } | Frame::Resume { .. } | Frame::Chunk(_) | Frame::Receipt(..),
                _,
            ) => {
                self.stats.transfer_bytes_received += bytes.len() as u64;
                let outcome = self.receiver.handle_frame(storage, &frame);
                outcome
                    .and_then(|outcome| self.handle_outcome(outcome, storage))
                    .map_err(SessionError::Storage)?;
            }
            _ => {
                let (phase, mut context) = self.split(storage);
                phase.handle_frame(&mut context, frame)?;
            }
        }
        if self.outbox.is_overflowing() {
            return Err(SessionError::Protocol("it asks faster than it listens"));
        }
        Ok(())
    }

    fn handle_piece<S: Storage>(
        &mut self,
        offset: usize,
        piece: &[u8],
        storage: &mut S,
    ) -> Result<(), S::Error> {
        let Some((entry, chunk)) = self.receiver.position() else { return Ok(()) };
        let is_last = offset.saturating_add(piece.len()) >= entry.layout().sealed_len(chunk);
        if chunk < entry.chunks_held {
            // The receiver passes over a chunk that it holds without looking at it.
            return if is_last {
                self.receiver.handle_frame(storage, &Frame::Chunk(&[])).map(drop)
            } else {
                Ok(())
            };
        }
        let Some(mut scrap) = self.scraps.take(entry.id, chunk, offset) else {
            self.receiver.abandon();
            self.refuse(entry.id, Refusal::Gap);
            return Ok(());
        };
        scrap.bytes.extend_from_slice(piece);
        if !is_last {
            self.scraps.put(scrap);
            return Ok(());
        }
        match self.receiver.handle_frame(storage, &Frame::Chunk(&scrap.bytes))? {
            // The fault may be in what an earlier peer left, so that is dropped and none is blamed.
            Outcome::Refused(id, Refusal::Forged) if scrap.inherited => {
                self.refuse(id, Refusal::Gap);
                storage.keep_scrap(id, chunk, &[])
            }
            outcome => self.handle_outcome(outcome, storage),
        }
    }

    fn handle_decline<S: Storage>(
        &mut self,
        id: MessageId,
        full: bool,
        storage: &mut S,
    ) -> Result<(), S::Error> {
        let index = self.table.find(self.table.key(id));
        if index.is_some_and(|index| self.table.slots[index].declined) {
            return Ok(());
        }
        *if full { &mut self.stats.peer_full } else { &mut self.stats.peer_declined } += 1;
        let Some(index) = index else { return Ok(()) };
        let slot = &mut self.table.slots[index];
        slot.declined = true;
        self.stats.messages_sent -= u64::from(slot.sent_at.take().is_some());
        if !full {
            // The peer checks all that we send, so it is the first to see that our copy has rotted.
            return self.suspect(id, storage);
        }
        self.smallest_refused_bytes = self.smallest_refused_bytes.min(slot.entry.size_bytes);
        let rank = self.table.turn(index).rank;
        self.best_refused = Some(self.best_refused.map_or(rank, |best| best.max(rank)));
        self.status.peer_room = self.status.peer_room.and(Some(0));
        Ok(())
    }

    pub(super) fn refuse(&mut self, id: MessageId, refusal: Refusal) {
        match refusal {
            Refusal::Full => self.stats.refused_full += 1,
            Refusal::Expired => self.stats.refused_expired += 1,
            Refusal::Forged => self.stats.refused_forged += 1,
            Refusal::Gap => {}
        }
        self.decline(id, refusal);
    }

    pub(super) fn decline(&mut self, id: MessageId, refusal: Refusal) {
        self.outbox.push_express(Frame::Decline { id, full: refusal == Refusal::Full }.to_vec());
    }

    fn handle_outcome<S: Storage>(
        &mut self,
        outcome: Outcome,
        storage: &mut S,
    ) -> Result<(), S::Error> {
        match outcome {
            Outcome::Nothing => {}
            Outcome::Advanced(entry) => {
                if entry.is_complete() {
                    self.stats.messages_received += 1;
                    self.emit(Event::Received(entry.id));
                    if self.stats.damaged > 0 {
                        self.refresh_status(storage)?;
                    }
                }
                self.level_with_peer(&entry, storage)?;
            }
            Outcome::Delivered(entry) => {
                self.emit(Event::Delivered(entry.id));
                if self.stats.damaged > 0 {
                    self.refresh_status(storage)?;
                }
                self.level_with_peer(&entry, storage)?;
            }
            Outcome::Ahead(entry) => {
                if let Some(index) = self.table.observe(&entry) {
                    self.outbox.push_holdings(tag::HAVE, &[self.table.slots[index].holding()]);
                }
            }
            Outcome::Refused(id, refusal) => self.refuse(id, refusal),
        }
        Ok(())
    }

    /// Records progress that came from the peer, who therefore has it too.
    fn level_with_peer<S: Storage>(
        &mut self,
        entry: &Entry,
        storage: &mut S,
    ) -> Result<(), S::Error> {
        let index = self.table.observe(entry);
        self.table.read_urgency(storage)?;
        self.sign_receipts(storage)?;
        match index {
            Some(index) if entry.progress() >= Progress::Complete => {
                self.table.learn(storage, index, entry.progress())?
            }
            Some(index) => self.table.raise_peer(index, entry.progress()),
            None => {}
        }
        Ok(())
    }
}
