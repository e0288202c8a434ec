//! One message between a wearer and a base station. Crumbs carry its content without reading it.

use super::{DecodeError, Reader, Writer};

pub(crate) const MAX_CONTENT_LEN: usize = 6 + crate::event::MAX_VITALS_LEN;
const AGE_UNIT_MS: u32 = 20;
const HEADER_LEN: usize = 8;
const INWARD: u8 = 0x80;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Record {
    /// From a base station to the wearer, rather than the other way.
    pub inward: bool,
    pub wearer: u16,
    /// Differs each time the first sender sends it, so that only copies made on the way are removed.
    pub serial: u16,
    pub hops: u8,
    /// In units of [`AGE_UNIT_MS`].
    pub age: u16,
    pub content: heapless::Vec<u8, MAX_CONTENT_LEN, u8>,
}

impl Record {
    pub fn age_ms(&self) -> u32 {
        u32::from(self.age) * AGE_UNIT_MS
    }

    pub fn encoded_len(&self) -> usize {
        HEADER_LEN + self.content.len()
    }

    /// Writes it as it will arrive: one hop further and `waited_ms` older.
    pub fn encode(&self, waited_ms: u32, out: &mut Writer) {
        out.u8(self.content.len() as u8 | if self.inward { INWARD } else { 0 })
            .u16(self.wearer)
            .u16(self.serial);
        out.u8(self.hops.saturating_add(1))
            .u16(self.age.saturating_add(age_units(waited_ms)))
            .bytes(&self.content);
    }

    fn decode(input: &mut Reader) -> Result<Self, DecodeError> {
        let [first, w0, w1, s0, s1, hops, a0, a1] = input.array()?;
        let (wearer, serial) = (u16::from_le_bytes([w0, w1]), u16::from_le_bytes([s0, s1]));
        let age = u16::from_le_bytes([a0, a1]);
        let content = input
            .bytes(usize::from(first & !INWARD))?
            .try_into()
            .map_err(|_| DecodeError::Malformed)?;
        Ok(Self { inward: first & INWARD != 0, wearer, serial, hops, age, content })
    }
}

pub(crate) fn age_units(age_ms: u32) -> u16 {
    (age_ms.saturating_add(AGE_UNIT_MS / 2) / AGE_UNIT_MS).min(u16::MAX.into()) as u16
}

/// The records of one data packet, all known to be whole.
#[derive(Clone, Debug)]
pub(crate) struct Records<'a>(Reader<'a>);

impl<'a> Records<'a> {
    pub fn checked(input: Reader<'a>) -> Result<Self, DecodeError> {
        let mut rest = input;
        while !rest.0.is_empty() {
            Record::decode(&mut rest)?;
        }
        Ok(Self(input))
    }
}

impl Iterator for Records<'_> {
    type Item = Record;

    fn next(&mut self) -> Option<Record> {
        Record::decode(&mut self.0).ok()
    }
}
