//! A doctor's changes to a chart, and how they are merged with what has happened since.

use heapless::Vec;

use super::chart::Chart;
use super::error::DecodeError;
use super::finding::{Author, Field, Finding};
use super::record::{PatientId, Record};
use super::slot::{self, LOG, NAME, NEXT_LINE, SLOTS, STRUCK, Value};
use super::stamp::OLDEST_S;
use super::wire::{Reader, Writer};

/// Why a change was not made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Refusal {
    /// No patient has this value.
    #[error("the value for {0:?} is impossible")]
    Impossible(Field),
    /// The form was opened for someone else, who wore this tag before.
    #[error("the tag is now another patient's; read it again")]
    OtherPatient,
    /// The form is full, or the chart's log is. What fitted the log was saved.
    #[error("there is no room for more findings")]
    Full,
    /// The tag, or the configured wire version, knows only a [`Record`].
    #[error("the tag speaks version 1, which holds only category, zone, vital signs and name")]
    OldTag,
}

/// A set of [`Field`]s.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Fields(pub(super) u32);

impl Fields {
    /// Each, in the chart's order.
    pub fn iter(self) -> impl Iterator<Item = Field> {
        (0..SLOTS).filter(move |&slot| self.0 & slot::bit(slot) != 0).map(slot::field)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    pub value: Value,
    pub ago_s: u32,
}

impl Edit {
    pub fn encode(&self) -> Writer<{ 1 + 3 + 33 }> {
        let mut writer = Writer::default();
        writer.put(&[self.value.slot]);
        writer.varint(self.ago_s.min(OLDEST_S));
        self.value.write(&mut writer);
        writer
    }

    pub fn read(reader: &mut Reader) -> Result<Self, DecodeError> {
        let (slot, ago_s) = (reader.u8()?, reader.varint()?.min(OLDEST_S));
        let value = Value::read(slot, reader)?;
        // A line of the log is never rewritten.
        let is_rewritten = (LOG..SLOTS).contains(&slot) && value.number != STRUCK;
        if is_rewritten { Err(DecodeError::Malformed) } else { Ok(Self { value, ago_s }) }
    }
}

/// Up to 16 changes to one patient's chart, for [`Doctor::amend`](super::Doctor::amend). Only
/// they are sent, so saving it touches no other field.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Form {
    /// Whose chart it was opened on, and at what revision. `None` for a record made from nothing.
    pub(super) opened: Option<(PatientId, u32)>,
    pub(super) edits: Vec<Edit, 16>,
}

impl Form {
    /// An empty form for the patient on this chart.
    pub fn new(chart: &Chart) -> Self {
        Self { opened: Some((chart.patient, chart.revision)), edits: Vec::new() }
    }

    /// Adds a finding, which is timed when the form is saved.
    pub fn set(&mut self, finding: Finding) -> Result<(), Refusal> {
        self.set_earlier(finding, 0)
    }

    /// Adds a finding from `ago_s` before the form is saved, such as a bystander's tourniquet.
    pub fn set_earlier(&mut self, finding: Finding, ago_s: u32) -> Result<(), Refusal> {
        self.push(Value::of(finding), ago_s)
    }

    /// Strikes out a vital sign or a line of the log that was entered by mistake.
    pub fn strike(&mut self, field: Field) -> Result<(), Refusal> {
        let slot = (0..SLOTS).find(|&slot| slot::field(slot) == field && !slot::is_text(slot));
        self.push(Value::number(slot.ok_or(Refusal::Impossible(field))?, STRUCK), 0)
    }

    fn push(&mut self, value: Value, ago_s: u32) -> Result<(), Refusal> {
        if !value.is_possible() || ago_s > OLDEST_S {
            return Err(Refusal::Impossible(slot::field(value.slot)));
        }
        let edit = Edit { value, ago_s };
        match self
            .edits
            .iter_mut()
            .find(|old| old.value.slot == edit.value.slot && edit.value.slot != NEXT_LINE)
        {
            Some(old) => *old = edit,
            None => self.edits.push(edit).or(Err(Refusal::Full))?,
        }
        Ok(())
    }

    /// What a whole record changes: the fields that differ from when it was read, or if it was
    /// never read, all that are filled in. The name comes first.
    pub(super) fn of(record: &Record) -> Result<Self, Refusal> {
        let mut form = Self {
            opened: record.basis.as_ref().and_then(|basis| basis.opened),
            edits: Vec::new(),
        };
        record.changes().try_for_each(|value| form.push(value, 0))?;
        Ok(form)
    }

    /// Merges into the master, and returns the fields in which a newer finding stood its ground.
    ///
    /// A form that was never opened on a chart may be of any age. So it cannot bring back a value
    /// that was replaced, nor overrule a sensor; and unless `may_rename`, a different name shows
    /// that it is someone else's.
    pub(super) fn merge(
        &self,
        chart: &mut Chart,
        author: Author,
        may_rename: bool,
    ) -> Result<Fields, Refusal> {
        let renames = |edit: &Edit| {
            edit.value.slot == NAME
                && chart
                    .get(NAME)
                    .is_some_and(|(_, held)| !held.text.is_empty() && held != edit.value)
        };
        let seen = match self.opened {
            Some((patient, _)) if patient != chart.patient => return Err(Refusal::OtherPatient),
            None if !may_rename && self.edits.iter().any(renames) => {
                return Err(Refusal::OtherPatient);
            }
            // A chart restored from an older copy may have lost what the form saw.
            Some((_, revision)) => Some(if revision > chart.revision { 0 } else { revision }),
            None => None,
        };
        let (mut clashes, mut is_full) = (0, false);
        for Edit { value, ago_s } in &self.edits {
            let mut value = value.clone();
            if value.slot == NEXT_LINE {
                // A form saved twice, for want of an answer, logs nothing twice.
                let is_repeat = |slot| {
                    chart.get(slot).is_some_and(|(stamp, held)| {
                        held.number == value.number
                            && stamp.author == author
                            && seen.is_some_and(|seen| stamp.revision > seen)
                            && stamp.age_s(chart.now_s) >= *ago_s
                    })
                };
                if (LOG..SLOTS).any(is_repeat) {
                    continue;
                }
                let Some(free) = (LOG..SLOTS).find(|&slot| chart.stamp(slot).is_none()) else {
                    is_full = true;
                    continue;
                };
                value.slot = free;
            } else if let Some((stamp, held)) = chart.get(value.slot) {
                let is_newer = match seen {
                    Some(seen) => {
                        stamp.revision > seen || *ago_s > stamp.age_s(chart.now_s) && stamp.is_exact
                    }
                    None => {
                        held == value || stamp.author == Author::Sensor || chart.once_held(&value)
                    }
                };
                if is_newer {
                    clashes |= if held == value { 0 } else { slot::bit(value.slot) };
                    continue;
                }
            } else if value.number == STRUCK {
                continue;
            }
            chart.write(value, author, Some(*ago_s));
        }
        if is_full { Err(Refusal::Full) } else { Ok(Fields(clashes)) }
    }
}
