//! A doctor's side of one binding: what to ask the tag next, and what its answers come to.

use super::access::{Order, Outcome, Receipt, SESSION_MARK, Task};
use super::chart::Chart;
use super::error::DecodeError;
use super::form::{Fields, Refusal};
use super::frame::Body;
use super::message::{Reply, Request};
use super::record::{Basis, Record};
use super::slot::SLOTS;
use super::stamp::clock_s;

/// What the tag is being asked.
#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant, reason = "there is no heap")]
pub enum Step {
    Lookup(u64),
    Bind(u64),
    /// Version 1: a write if it has a record, else a read.
    Access(Option<Record>),
    /// Version 1: a read, after which this record is merged with what was read, and written.
    Rebase(Record),
    Order(Task),
}

/// What a run of steps has come to.
pub enum Ending {
    Bound,
    Read(Record),
    Saved(Record, Fields),
    Refused(Refusal),
}

#[derive(Debug)]
pub struct Visit {
    pub step: Option<Step>,
    pub short_address: Option<u16>,
    pub session: Option<u64>,
    seq: u16,
    /// While a write is under way, the clashes so far.
    pub saving: Option<Fields>,
    /// The chart as last read, if `is_read`, or as far as it has been.
    chart: Option<Chart>,
    is_read: bool,
}

impl Visit {
    pub fn new(challenge: u64) -> Self {
        let step = Some(Step::Lookup(challenge));
        Self {
            step,
            short_address: None,
            session: None,
            seq: 0,
            saving: None,
            chart: None,
            is_read: false,
        }
    }

    pub fn knows_charts(&self) -> bool {
        self.session.is_some_and(|session| session >> 40 == SESSION_MARK)
    }

    pub fn chart(&self) -> Option<&Chart> {
        self.chart.as_ref().filter(|_| self.is_read)
    }

    /// Whether there are sequence numbers left for the longest run of steps.
    pub fn has_room(&self) -> bool {
        self.seq < u16::MAX - 2 * u16::from(SLOTS)
    }

    pub fn ask(&mut self, step: Step) {
        (self.seq, self.step) = (self.seq.saturating_add(1), Some(step));
    }

    /// The wire version and the message.
    pub fn request(&self) -> Option<(u8, Body)> {
        let (session, seq) = (self.session.unwrap_or(0), self.seq.into());
        let request = match self.step.as_ref()? {
            &Step::Lookup(challenge) => Request::Lookup { challenge },
            &Step::Bind(challenge) => Request::Bind { challenge },
            Step::Access(record) => Request::Access { session, seq, record: record.clone() },
            Step::Rebase(_) => Request::Access { session, seq, record: None },
            Step::Order(task) => return Some((2, Order::write(session, self.seq, task).0)),
        };
        Some((1, request.write()))
    }

    /// Takes an answer of version 1. `None` if there is a further step.
    pub fn hear(&mut self, reply: Reply) -> Result<Option<Ending>, DecodeError> {
        Ok(match (&self.step, reply) {
            (&Some(Step::Lookup(asked)), Reply::Found { challenge, short_address })
                if challenge == asked =>
            {
                (self.short_address, self.step) =
                    (Some(short_address), Some(Step::Bind(challenge)));
                None
            }
            (&Some(Step::Bind(asked)), Reply::Bound { challenge, session })
                if challenge == asked =>
            {
                self.session = Some(session);
                Some(Ending::Bound)
            }
            (
                Some(step @ (Step::Access(_) | Step::Rebase(_))),
                Reply::Done { session, seq, mut record },
            ) if Some(session) == self.session && seq == u32::from(self.seq) => {
                let Step::Rebase(form) = step else {
                    record.basis = Some(Basis::of(&record, None));
                    return Ok(Some(self.end(record)));
                };
                let Some((merged, clashes)) = form.rebased(record) else {
                    return Ok(Some(Ending::Refused(Refusal::OtherPatient)));
                };
                self.saving = Some(Fields(clashes));
                self.ask(Step::Access(Some(merged)));
                None
            }
            _ => return Err(DecodeError::Stale),
        })
    }

    /// Takes an answer of version 2. A form is saved a frame at a time, and the chart then read.
    pub fn receive(
        &mut self,
        now_ms: u64,
        receipt: Receipt,
    ) -> Result<Option<Ending>, DecodeError> {
        let session = self
            .session
            .filter(|&session| session as u32 == receipt.session && self.seq == receipt.seq);
        let (Some(session), Some(Step::Order(task))) = (session, &self.step) else {
            return Err(DecodeError::Stale);
        };
        let next = match (task, receipt.outcome) {
            (Task::Save(..), Outcome::Saved(Err(refusal))) => {
                return Ok(Some(Ending::Refused(refusal)));
            }
            (Task::Save(form, author), Outcome::Saved(Ok(clashes))) => {
                self.saving = Some(Fields(self.saving.unwrap_or_default().0 | clashes.0));
                let (mut rest, mut saved) = (form.clone(), Order::write(session, self.seq, task).1);
                rest.edits.clear();
                for edit in &form.edits {
                    if saved > 0 { saved -= 1 } else { _ = rest.edits.push(edit.clone()) }
                }
                if rest.edits.is_empty() { Task::Read(0) } else { Task::Save(rest, *author) }
            }
            (&Task::Read(from), Outcome::Page { patient, revision, next, entries })
                if next > from =>
            {
                // The first page's revision is the one that every field is known to have reached.
                if from == 0 {
                    let chart = self.chart.insert(Chart::new(patient));
                    (chart.revision, self.is_read) = (revision, false);
                }
                let Some(chart) = self.chart.as_mut().filter(|chart| chart.patient == patient)
                else {
                    return Ok(Some(Ending::Refused(Refusal::OtherPatient)));
                };
                chart.now_s = clock_s(now_ms);
                entries.iter(chart.now_s).for_each(|(stamp, value)| chart.put(stamp, value));
                if next >= SLOTS {
                    let record = chart.record();
                    self.is_read = true;
                    return Ok(Some(self.end(record)));
                }
                Task::Read(next)
            }
            _ => return Err(DecodeError::Stale),
        };
        self.ask(Step::Order(next));
        Ok(None)
    }

    fn end(&self, record: Record) -> Ending {
        match self.saving {
            Some(clashes) => Ending::Saved(record, clashes),
            None => Ending::Read(record),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dan::finding::Author;
    use crate::dan::form::Form;
    use crate::dan::record::PatientId;

    #[test]
    fn no_run_of_steps_begins_that_could_repeat_a_sequence_number() {
        // The longest run saves a frame for each of the 32 slots, and then reads as many.
        let has_room = |left: u16| Visit { seq: u16::MAX - left, ..Visit::new(0) }.has_room();
        assert_eq!([has_room(65), has_room(64)], [true, false]);
    }

    fn receive(task: Task, saving: Option<Fields>, outcome: Outcome) -> (bool, Option<Fields>) {
        let mut visit =
            Visit { step: Some(Step::Order(task)), session: Some(1), saving, ..Visit::new(0) };
        (visit.receive(0, Receipt { session: 1, seq: 0, outcome }).is_ok(), visit.saving)
    }

    #[test]
    fn a_page_that_gets_no_further_is_refused_and_a_clash_told_twice_stays() {
        let page = |next| Outcome::Page {
            patient: PatientId(1),
            revision: 1,
            next,
            entries: Default::default(),
        };
        assert_eq!([0, 1].map(|next| receive(Task::Read(0), None, page(next)).0), [false, true]);

        let save = Task::Save(Form::new(&Chart::new(PatientId(1))), Author::Unknown);
        let outcome = Outcome::Saved(Ok(Fields(0b110)));
        assert_eq!(receive(save, Some(Fields(0b011)), outcome), (true, Some(Fields(0b111))));
    }
}
