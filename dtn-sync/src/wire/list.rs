//! Lists of records that stay in their frame's bytes.

use core::marker::PhantomData;

use super::summary::SummaryEntry;
use crate::codec::{DecodeError, Reader, Record, Sink};
use crate::count::Count;
use crate::message::Progress;
use crate::sketch::Symbol;

/// The records of a decoded frame, all of which are well formed. It is an iterator.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct List<'a, T>(Reader<'a>, PhantomData<T>);

impl<'a, T> List<'a, T> {
    pub(super) fn bytes(&self) -> &'a [u8] {
        self.0.0
    }
}

pub(super) fn read<'a, T: Record>(reader: &mut Reader<'a>) -> Result<List<'a, T>, DecodeError> {
    let list = List(*reader, PhantomData);
    while !reader.0.is_empty() {
        T::read(reader)?;
    }
    Ok(list)
}

macro_rules! iterate {
    ($($record:ty),*) => {$(
        impl Iterator for List<'_, $record> {
            type Item = $record;

            fn next(&mut self) -> Option<$record> {
                Record::read(&mut self.0).ok()
            }
        }
    )*};
}
iterate!(Holding, Symbol, SummaryEntry, Count);

/// How far a node is with one message: the summary entry of the default method, in 6 to 8 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Holding {
    /// 40 bits of the message's id, hashed under the contact's salt.
    pub key: u64,
    /// How far the node is.
    pub progress: Progress,
}

impl Holding {
    /// The item that stands for it in a [`sketch`](crate::sketch).
    pub fn item(self) -> u64 {
        self.key << Progress::CODE_BITS | u64::from(self.progress.code())
    }

    /// The holding that an item stands for.
    pub fn from_item(item: u64) -> Self {
        let code = item & ((1 << Progress::CODE_BITS) - 1);
        Self { key: item >> Progress::CODE_BITS, progress: Progress::from_code(code as u32) }
    }
}

impl Record for Holding {
    fn read(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        match (reader.uint(5)?, reader.varint()?) {
            (key, code) if code >> Progress::CODE_BITS == 0 => {
                Ok(Self { key, progress: Progress::from_code(code) })
            }
            _ => Err(DecodeError::Invalid("progress")),
        }
    }

    fn write(&self, sink: &mut impl Sink) {
        sink.uint(self.key, 5);
        sink.varint(self.progress.code());
    }
}
