//! Version 2's messages between a doctor and the tag that it is bound to.

use super::chart::Chart;
use super::error::DecodeError;
use super::finding::Author;
use super::form::{Edit, Fields, Form, Refusal};
use super::frame::{Body, MAX_BODY_LEN};
use super::record::PatientId;
use super::slot::SLOTS;
use super::stamp::{Stamped, read_author, write_author};
use super::wire::Reader;

/// A tag that speaks version 2 says so in the top 24 bits of each session's number, which mean
/// nothing to a doctor of version 1.
pub const SESSION_MARK: u64 = 0xda_7a_02;

#[derive(Clone, Debug)]
pub struct Order {
    pub session: u64,
    pub seq: u16,
    pub task: Task,
}

#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant, reason = "there is no heap")]
pub enum Task {
    /// Asks for the chart from this slot on.
    Read(u8),
    Save(Form, Author),
}

impl Order {
    /// Also returns how many of a form's edits fitted, which is at least one.
    pub fn write(session: u64, seq: u16, task: &Task) -> (Body, usize) {
        let (mut body, mut fitted) = (Body::default(), 0);
        body.put(&[if matches!(task, Task::Read(_)) { 1 } else { 2 }]);
        body.put(&session.to_le_bytes());
        body.put(&seq.to_le_bytes());
        match task {
            Task::Read(slot) => body.put(&[*slot]),
            Task::Save(form, author) => {
                body.varint(form.opened.map_or(0, |(_, revision)| revision.saturating_add(1)));
                form.opened.iter().for_each(|(patient, _)| patient.write(&mut body));
                write_author(*author, &mut body);
                let fits =
                    |edit: &&Edit| body.bytes.extend_from_slice(&edit.encode().bytes).is_ok();
                fitted = form.edits.iter().take_while(fits).count();
            }
        }
        (body, fitted)
    }

    pub fn read(reader: &mut Reader) -> Result<Self, DecodeError> {
        let (kind, session, seq) = (reader.u8()?, reader.u64()?, reader.u16()?);
        let task = match kind {
            1 => Task::Read(reader.u8()?),
            2 => {
                let revision = reader.varint()?.checked_sub(1);
                let opened = revision
                    .map(|revision| PatientId::read(reader).map(|id| (id, revision)))
                    .transpose()?;
                let (author, mut form) =
                    (read_author(reader)?, Form { opened, edits: Default::default() });
                while !reader.0.is_empty() {
                    form.edits.push(Edit::read(reader)?).or(Err(DecodeError::Malformed))?;
                }
                Task::Save(form, author)
            }
            _ => return Err(DecodeError::Malformed),
        };
        Ok(Self { session, seq, task })
    }
}

#[derive(Clone, Debug)]
pub struct Receipt {
    /// The low half of the session's number.
    pub session: u32,
    pub seq: u16,
    pub outcome: Outcome,
}

#[derive(Clone, Debug)]
pub enum Outcome {
    /// Some of the chart, and the slot at which the rest begins.
    Page {
        patient: PatientId,
        revision: u32,
        next: u8,
        entries: Stamped,
    },
    Saved(Result<Fields, Refusal>),
}

impl Outcome {
    pub fn page(chart: &Chart, from: u8) -> Self {
        const ROOM: usize = MAX_BODY_LEN - (1 + 4 + 2 + 6 + 4 + 1);
        let mut entries = Stamped::default();
        let is_too_long =
            |&slot: &u8| chart.encode(slot).is_some_and(|entry| !entries.push(&entry, ROOM));
        let next = (from..SLOTS).find(is_too_long).unwrap_or(SLOTS);
        Self::Page { patient: chart.patient, revision: chart.revision, next, entries }
    }
}

impl Receipt {
    pub fn write(&self) -> Body {
        let mut body = Body::default();
        body.put(&[match self.outcome {
            Outcome::Page { .. } => 1,
            Outcome::Saved(Ok(_)) => 2,
            Outcome::Saved(Err(Refusal::Full)) => 4,
            Outcome::Saved(Err(_)) => 3,
        }]);
        body.put(&self.session.to_le_bytes());
        body.put(&self.seq.to_le_bytes());
        match &self.outcome {
            Outcome::Page { patient, revision, next, entries } => {
                patient.write(&mut body);
                body.put(&revision.to_le_bytes());
                body.put(&[*next]);
                body.put(entries.bytes());
            }
            Outcome::Saved(Ok(clashes)) => body.put(&clashes.0.to_le_bytes()),
            Outcome::Saved(Err(_)) => {}
        }
        body
    }

    pub fn read(reader: &mut Reader) -> Result<Self, DecodeError> {
        let (kind, session, seq) = (reader.u8()?, reader.u32()?, reader.u16()?);
        let outcome = match kind {
            1 => Outcome::Page {
                patient: PatientId::read(reader)?,
                revision: reader.u32()?,
                next: reader.u8()?,
                entries: Stamped::read(reader)?,
            },
            2 => Outcome::Saved(Ok(Fields(reader.u32()?))),
            3 => Outcome::Saved(Err(Refusal::OtherPatient)),
            4 => Outcome::Saved(Err(Refusal::Full)),
            _ => return Err(DecodeError::Malformed),
        };
        Ok(Self { session, seq, outcome })
    }
}
