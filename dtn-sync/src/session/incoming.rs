//! What a session does with the peer's frames.

use super::reconcile::Phase;
use super::{Event, Session, SessionError, Side};
use crate::message::{Entry, MessageId, Progress};
use crate::storage::Storage;
use crate::transfer::{Outcome, Refusal};
use crate::wire::{Frame, tag};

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
            }
            (_, None) => return Err(SessionError::Protocol("it did not say hello")),
            (Frame::Idle(count), _) => self.quiet.acknowledged = Some(count),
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
            (Frame::Decline { id, full }, _) => self.handle_decline(id, full),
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

    fn handle_decline(&mut self, id: MessageId, full: bool) {
        *if full { &mut self.stats.peer_full } else { &mut self.stats.peer_declined } += 1;
        if let Some(index) = self.table.find(self.table.key(id)) {
            if full {
                let rank = self.table.turn(index).rank;
                self.best_refused = Some(self.best_refused.map_or(rank, |best| best.max(rank)));
                let size_bytes = self.table.slots[index].entry.size_bytes;
                self.smallest_refused_bytes = self.smallest_refused_bytes.min(size_bytes);
            }
            let slot = &mut self.table.slots[index];
            if !core::mem::replace(&mut slot.declined, true)
                && slot.peer == Some(Progress::Complete)
            {
                self.stats.messages_sent = self.stats.messages_sent.saturating_sub(1);
            }
        }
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
                }
                self.level_with_peer(&entry, storage)?;
            }
            Outcome::Delivered(entry) => {
                self.emit(Event::Delivered(entry.id));
                self.level_with_peer(&entry, storage)?;
            }
            Outcome::Ahead(entry) => {
                if let Some(index) = self.table.observe(&entry) {
                    self.outbox.push_holdings(tag::HAVE, &[self.table.slots[index].holding()]);
                }
            }
            Outcome::Refused(id, refusal) => {
                match refusal {
                    Refusal::Full => self.stats.refused_full += 1,
                    Refusal::Expired => self.stats.refused_expired += 1,
                    Refusal::Forged => self.stats.refused_forged += 1,
                    Refusal::Gap => {}
                }
                self.outbox.push(&Frame::Decline { id, full: refusal == Refusal::Full });
            }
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
