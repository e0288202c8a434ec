//! When a finding was made and by whom, and how a stamped finding travels.
//!
//! No two machines share a clock. Each keeps times on its own, and only ages go between them.

use super::error::DecodeError;
use super::finding::Author;
use super::slot::{SLOTS, Value};
use super::wire::{Reader, Writer};

/// These take three and four bytes. An older finding is sent as at least that old.
pub const OLDEST_S: u32 = (1 << 21) - 1;
pub const LAST_REVISION: u32 = (1 << 28) - 1;
const AT_LEAST: u8 = 0x80;

/// A stamped value: the slot, revision, age, author and the longest text.
pub type Encoded = Writer<{ 1 + 4 + 3 + 3 + 33 }>;

/// Whole seconds, which wrap.
pub fn clock_s(now_ms: u64) -> u32 {
    (now_ms / 1000) as u32
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stamp {
    /// The chart's count of changes when this was written. 0 marks an empty slot.
    pub revision: u32,
    pub at_s: u32,
    /// If not, it was made at `at_s` or at any time before.
    pub is_exact: bool,
    pub author: Author,
}

impl Stamp {
    pub fn age_s(&self, now_s: u32) -> u32 {
        (now_s.wrapping_sub(self.at_s) as i32).max(0) as u32
    }

    pub fn encode(&self, value: &Value, now_s: u32) -> Encoded {
        let (mut writer, age_s) = (Encoded::default(), self.age_s(now_s));
        writer.put(&[value.slot | if self.is_exact && age_s <= OLDEST_S { 0 } else { AT_LEAST }]);
        writer.varint(self.revision.min(LAST_REVISION));
        writer.varint(age_s.min(OLDEST_S));
        write_author(self.author, &mut writer);
        value.write(&mut writer);
        writer
    }

    pub fn decode(reader: &mut Reader, now_s: u32) -> Result<(Self, Value), DecodeError> {
        let (first, revision, age_s) = (reader.u8()?, reader.varint()?, reader.varint()?);
        let slot = first & !AT_LEAST;
        if slot >= SLOTS || !(1..=LAST_REVISION).contains(&revision) || age_s > OLDEST_S {
            return Err(DecodeError::Malformed);
        }
        let (at_s, author) = (now_s.wrapping_sub(age_s), read_author(reader)?);
        Ok((
            Self { revision, at_s, is_exact: first & AT_LEAST == 0, author },
            Value::read(slot, reader)?,
        ))
    }
}

/// Stamped values to the end of a message, all known to be sound.
#[derive(Clone, Debug, Default)]
pub struct Stamped(heapless::Vec<u8, 65>);

impl Stamped {
    /// Adds one if all then fit in `room` bytes.
    pub fn push(&mut self, entry: &Encoded, room: usize) -> bool {
        self.0.len() + entry.bytes.len() <= room && self.0.extend_from_slice(&entry.bytes).is_ok()
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn read(reader: &mut Reader) -> Result<Self, DecodeError> {
        let all = Self(reader.0.try_into().or(Err(DecodeError::Malformed))?);
        while !reader.0.is_empty() {
            Stamp::decode(reader, 0)?;
        }
        Ok(all)
    }

    pub fn iter(&self, now_s: u32) -> impl Iterator<Item = (Stamp, Value)> {
        let mut reader = Reader(&self.0);
        core::iter::from_fn(move || Stamp::decode(&mut reader, now_s).ok())
    }
}

pub fn write_author<const N: usize>(author: Author, writer: &mut Writer<N>) {
    writer.varint(match author {
        Author::Unknown => 0,
        Author::Sensor => 1,
        Author::Doctor(number) => u32::from(number) + 2,
    });
}

pub fn read_author(reader: &mut Reader) -> Result<Author, DecodeError> {
    Ok(match reader.varint()? {
        0 => Author::Unknown,
        1 => Author::Sensor,
        code => Author::Doctor((code - 2).try_into().or(Err(DecodeError::Malformed))?),
    })
}
