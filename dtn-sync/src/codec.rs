//! Bounds-checked reading and writing of the fields that every format shares.

/// The version of headers, greetings and beacons. Links agree on later frames for themselves.
pub const WIRE_VERSION: u8 = 1;

/// Why bytes could not be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum DecodeError {
    /// The bytes end before the last field.
    #[error("the bytes end early")]
    Truncated,
    /// The bytes are of a version that this release does not know.
    #[error("format version {0} is not supported")]
    UnsupportedVersion(u8),
    /// A field has a value that the format does not allow.
    #[error("invalid {0}")]
    Invalid(&'static str),
}

/// Why bytes could not be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum EncodeError {
    /// The buffer is too short.
    #[error("the buffer is too small")]
    BufferTooSmall,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub fn bytes(&mut self, len: usize) -> Result<&'a [u8], DecodeError> {
        let (head, rest) = self.0.split_at_checked(len).ok_or(DecodeError::Truncated)?;
        self.0 = rest;
        Ok(head)
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], DecodeError> {
        let (head, rest) = self.0.split_first_chunk().ok_or(DecodeError::Truncated)?;
        self.0 = rest;
        Ok(*head)
    }

    pub fn byte(&mut self) -> Result<u8, DecodeError> {
        self.array().map(|[byte]| byte)
    }

    pub fn flag(&mut self) -> Result<bool, DecodeError> {
        match self.byte()? {
            byte @ 0..=1 => Ok(byte == 1),
            _ => Err(DecodeError::Invalid("flag")),
        }
    }

    /// A big-endian number of `len` bytes.
    pub fn uint(&mut self, len: usize) -> Result<u64, DecodeError> {
        Ok(self.bytes(len)?.iter().fold(0, |value, &byte| value << 8 | u64::from(byte)))
    }

    /// LEB128 in its shortest form, so that a header has one spelling and so one id.
    pub fn varint(&mut self) -> Result<u32, DecodeError> {
        let mut value = 0u64;
        for shift in [0, 7, 14, 21, 28] {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte == 0 && shift > 0 {
                break;
            } else if byte < 0x80 {
                return u32::try_from(value).map_err(|_| DecodeError::Invalid("number"));
            }
        }
        Err(DecodeError::Invalid("number"))
    }

    pub fn text(&mut self) -> Result<&'a str, DecodeError> {
        let len = self.byte()?;
        core::str::from_utf8(self.bytes(len.into())?).map_err(|_| DecodeError::Invalid("text"))
    }

    pub fn version(&mut self) -> Result<(), DecodeError> {
        match self.byte()? {
            WIRE_VERSION => Ok(()),
            other => Err(DecodeError::UnsupportedVersion(other)),
        }
    }

    pub fn rest(&mut self) -> &'a [u8] {
        core::mem::take(&mut self.0)
    }

    pub fn finish(self) -> Result<(), DecodeError> {
        if self.0.is_empty() { Ok(()) } else { Err(DecodeError::Invalid("length")) }
    }
}

/// A member of a list in a frame.
pub(crate) trait Record: Sized {
    fn read(reader: &mut Reader<'_>) -> Result<Self, DecodeError>;
    fn write(&self, sink: &mut impl Sink);
}

/// Somewhere that fields go: a buffer, a list or a hash.
pub(crate) trait Sink {
    fn bytes(&mut self, bytes: &[u8]);

    fn byte(&mut self, byte: u8) {
        self.bytes(&[byte]);
    }

    fn uint(&mut self, value: u64, len: usize) {
        self.bytes(value.to_be_bytes().get(8usize.saturating_sub(len)..).unwrap_or_default());
    }

    fn varint(&mut self, mut value: u32) {
        while value >= 0x80 {
            self.byte(value as u8 | 0x80);
            value >>= 7;
        }
        self.byte(value as u8);
    }

    fn text(&mut self, text: &str) {
        self.byte(text.len() as u8);
        self.bytes(text.as_bytes());
    }
}

/// Counts on past the end of its buffer, and reports that once in [`Writer::finish`].
pub(crate) struct Writer<'a> {
    buffer: &'a mut [u8],
    len: usize,
}

impl<'a> Writer<'a> {
    pub fn new(buffer: &'a mut [u8]) -> Self {
        Self { buffer, len: 0 }
    }

    pub fn finish(self) -> Result<usize, EncodeError> {
        if self.len <= self.buffer.len() { Ok(self.len) } else { Err(EncodeError::BufferTooSmall) }
    }
}

impl Sink for Writer<'_> {
    fn bytes(&mut self, bytes: &[u8]) {
        let room = self.buffer.get_mut(self.len..).unwrap_or_default();
        room.iter_mut().zip(bytes).for_each(|(slot, byte)| *slot = *byte);
        self.len = self.len.saturating_add(bytes.len());
    }
}

impl Sink for blake3::Hasher {
    fn bytes(&mut self, bytes: &[u8]) {
        self.update(bytes);
    }
}

#[cfg(feature = "alloc")]
impl Sink for alloc::vec::Vec<u8> {
    fn bytes(&mut self, bytes: &[u8]) {
        self.extend_from_slice(bytes);
    }
}
