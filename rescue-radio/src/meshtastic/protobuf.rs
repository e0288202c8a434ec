//! As much of the Protocol Buffers encoding as the host protocol uses, with no heap.

use crate::link::Bytes;

const VARINT: u64 = 0;
const FIXED_64: u64 = 1;
const LENGTH_DELIMITED: u64 = 2;
const FIXED_32: u64 = 5;
const MAX_VARINT_LEN: u32 = 10;

#[derive(Clone, Copy)]
enum Value<'a> {
    /// The low 32 bits, which hold all of every number that we read, negative ones too.
    Number(u32),
    Bytes(&'a [u8]),
}

/// A message whose own fields are well formed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Message<'a>(&'a [u8]);

impl<'a> Message<'a> {
    pub fn new(bytes: &'a [u8]) -> Option<Self> {
        let mut rest = bytes;
        while !rest.is_empty() {
            read_field(&mut rest)?;
        }
        Some(Self(bytes))
    }

    /// Of a repeated field, the last counts.
    fn get(self, field: u32) -> Option<Value<'a>> {
        let mut rest = self.0;
        core::iter::from_fn(|| read_field(&mut rest))
            .filter(|&(number, _)| number == u64::from(field))
            .last()
            .map(|(_, value)| value)
    }

    pub fn optional(self, field: u32) -> Option<u32> {
        match self.get(field)? {
            Value::Number(number) => Some(number),
            Value::Bytes(_) => None,
        }
    }

    /// Senders leave out a zero.
    pub fn number(self, field: u32) -> u32 {
        self.optional(field).unwrap_or(0)
    }

    pub fn bytes(self, field: u32) -> Option<&'a [u8]> {
        match self.get(field)? {
            Value::Bytes(bytes) => Some(bytes),
            Value::Number(_) => None,
        }
    }

    /// An inner message, which is empty if it is absent. `None` means that it is malformed.
    pub fn inner(self, field: u32) -> Option<Self> {
        Self::new(self.bytes(field).unwrap_or_default())
    }
}

fn read_field<'a>(rest: &mut &'a [u8]) -> Option<(u64, Value<'a>)> {
    let key = read_varint(rest)?;
    let value = match key & 7 {
        VARINT => Value::Number(read_varint(rest)? as u32),
        FIXED_64 => Value::Bytes(rest.split_off(..8)?),
        LENGTH_DELIMITED => {
            let len = usize::try_from(read_varint(rest)?).ok()?;
            Value::Bytes(rest.split_off(..len)?)
        }
        FIXED_32 => Value::Number(u32::from_le_bytes(rest.split_off(..4)?.try_into().ok()?)),
        _ => return None,
    };
    let number = key >> 3;
    (number != 0).then_some((number, value))
}

fn read_varint(rest: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    for index in 0..MAX_VARINT_LEN {
        let byte = *rest.split_off_first()?;
        value |= u64::from(byte & 0x7F) << (7 * index);
        if byte < 0x80 {
            return Some(value);
        }
    }
    None
}

/// Builds a message. Its callers check their payloads' lengths, so all that they write fits.
#[derive(Default)]
pub struct Writer(Bytes);

impl Writer {
    pub fn number(mut self, field: u32, value: impl Into<u64>) -> Self {
        self.key(field, VARINT);
        self.varint(value.into());
        self
    }

    pub fn fixed(mut self, field: u32, value: u32) -> Self {
        self.key(field, FIXED_32);
        let _ = self.0.extend_from_slice(&value.to_le_bytes());
        self
    }

    pub fn bytes(mut self, field: u32, value: &[u8]) -> Self {
        self.key(field, LENGTH_DELIMITED);
        self.varint(value.len() as u64);
        let _ = self.0.extend_from_slice(value);
        self
    }

    pub fn inner(self, field: u32, message: &Self) -> Self {
        self.bytes(field, &message.0)
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    fn key(&mut self, field: u32, wire_type: u64) {
        self.varint(u64::from(field) << 3 | wire_type);
    }

    fn varint(&mut self, mut value: u64) {
        while value >= 0x80 {
            let _ = self.0.push(value as u8 | 0x80);
            value >>= 7;
        }
        let _ = self.0.push(value as u8);
    }
}
