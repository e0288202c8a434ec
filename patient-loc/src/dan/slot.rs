//! A finding as a number or a text, in one of a chart's 32 slots.

use super::error::DecodeError;
use super::finding::{Field, Finding, Injury, Region, Sex, Treatment};
use super::record::{Category, Name, Zone};
use super::sign::Sign;
use super::wire::{Reader, Writer};

pub const CATEGORY: u8 = 0;
pub const ZONE: u8 = 1;
/// The first of four each.
pub const SIGNS: u8 = 2;
pub const TEXTS: u8 = 8;
pub const AGE: u8 = 6;
pub const SEX: u8 = 7;
pub const NAME: u8 = TEXTS;
pub const LOG: u8 = 12;
pub const SLOTS: u8 = 32;
/// In an edit: the first free line of the log.
pub const NEXT_LINE: u8 = SLOTS;

/// A sign that was withdrawn, or a line of the log that was struck out.
pub const STRUCK: u16 = 0x3fff;
/// A line of the log is a region, 16 times a kind, and this for a treatment.
const TREATMENT: u16 = 0x800;
const OLDEST_YEARS: u16 = 125;

/// A set of slots.
pub const fn bit(slot: u8) -> u32 {
    1 << (slot % SLOTS)
}

pub fn sign(slot: u8) -> Option<Sign> {
    Sign::ALL.get(usize::from(slot.checked_sub(SIGNS)?)).copied()
}

pub fn is_text(slot: u8) -> bool {
    (TEXTS..LOG).contains(&slot)
}

pub fn field(slot: u8) -> Field {
    use Field::*;
    let fixed = [AgeYears, Sex, Name, Vehicle, Destination, Note]
        .get(usize::from(slot.wrapping_sub(AGE)))
        .copied();
    match slot {
        CATEGORY => Category,
        ZONE => Zone,
        _ => sign(slot).map(Sign).or(fixed).unwrap_or(Log(slot.saturating_sub(LOG))),
    }
}

/// What a slot holds: `text` in the four slots for texts, else `number`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Value {
    pub slot: u8,
    pub number: u16,
    pub text: Name,
}

impl Value {
    pub fn number(slot: u8, number: u16) -> Self {
        Self { slot, number, text: Name::new() }
    }

    pub fn text(slot: u8, text: Name) -> Self {
        Self { slot, number: 0, text }
    }

    pub fn of(finding: Finding) -> Self {
        let line = |kind: u16, region: Region| Self::number(NEXT_LINE, kind | region as u16);
        match finding {
            Finding::Category(category) => Self::number(CATEGORY, category as u16),
            Finding::Zone(zone) => Self::number(ZONE, zone as u16),
            Finding::Sign(sign, value) => Self::number(SIGNS + sign as u8, value.min(STRUCK - 1)),
            Finding::AgeYears(years) => Self::number(AGE, years.into()),
            Finding::Sex(sex) => Self::number(SEX, sex as u16),
            Finding::Name(text) => Self::text(NAME, text),
            Finding::Vehicle(text) => Self::text(NAME + 1, text),
            Finding::Destination(text) => Self::text(NAME + 2, text),
            Finding::Note(text) => Self::text(NAME + 3, text),
            Finding::Injury(kind, region) => line((kind as u16) << 4, region),
            Finding::Treatment(kind, region) => line(TREATMENT | (kind as u16) << 4, region),
        }
    }

    /// `None` if it is struck out or impossible.
    pub fn finding(self) -> Option<Finding> {
        let Self { slot, number, text } = self;
        let code = usize::from(number);
        Some(match field(slot) {
            Field::Category => Finding::Category(*Category::ALL.get(code)?),
            Field::Zone => Finding::Zone(*Zone::ALL.get(code)?),
            Field::Sign(sign) => (number <= sign.most()).then_some(Finding::Sign(sign, number))?,
            Field::AgeYears => {
                (number <= OLDEST_YEARS).then_some(Finding::AgeYears(number as u8))?
            }
            Field::Sex => Finding::Sex(*Sex::ALL.get(code)?),
            Field::Name => Finding::Name(text),
            Field::Vehicle => Finding::Vehicle(text),
            Field::Destination => Finding::Destination(text),
            Field::Note => Finding::Note(text),
            Field::Log(_) => {
                let (kind, region) =
                    (usize::from(number & !TREATMENT) >> 4, *Region::ALL.get(code % 16)?);
                if number & TREATMENT == 0 {
                    Finding::Injury(*Injury::ALL.get(kind)?, region)
                } else {
                    Finding::Treatment(*Treatment::ALL.get(kind)?, region)
                }
            }
        })
    }

    pub fn is_possible(&self) -> bool {
        let can_be_struck = sign(self.slot).is_some() || (LOG..SLOTS).contains(&self.slot);
        self.slot <= NEXT_LINE
            && (can_be_struck && self.number == STRUCK || self.clone().finding().is_some())
    }

    /// Writes all but the slot.
    pub fn write<const N: usize>(&self, writer: &mut Writer<N>) {
        if is_text(self.slot) { writer.text(&self.text) } else { writer.varint(self.number.into()) }
    }

    pub fn read(slot: u8, reader: &mut Reader) -> Result<Self, DecodeError> {
        let value = if is_text(slot) {
            Self::text(slot, reader.text()?)
        } else {
            Self::number(slot, reader.varint()?.try_into().or(Err(DecodeError::Malformed))?)
        };
        value.is_possible().then_some(value).ok_or(DecodeError::Malformed)
    }
}
