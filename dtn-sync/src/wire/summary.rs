//! The paper's summary vector.

use crate::codec::{DecodeError, EncodeError, Reader, Record, Sink, Writer};
use crate::content::Layout;
use crate::message::{Audience, Entry, MessageId, Progress};

/// The paper's id field has 256 bytes. The id takes 16, and the flag, which has no size, the last.
const ID_PADDING: usize = 239;
/// The paper's time field has 32 bytes.
const TIME_PADDING: usize = 24;

/// One line of the paper's summary vector (section 6), with the field sizes that it gives.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct SummaryEntry {
    /// The message's id.
    pub id: MessageId,
    /// Whether it has reached its destination.
    pub delivered: bool,
    /// The length of its whole content.
    pub size_bytes: u32,
    /// How many of those bytes the node holds: the paper's `B_e`.
    pub end_byte: u32,
    /// When it was made, in Unix milliseconds; zero if unknown.
    pub created_ms: u64,
    /// How long it is passed on; zero for ever.
    pub ttl_s: u32,
    /// Four bytes of the destination's id or the group's code; zero for everyone.
    pub destination: u32,
    /// Its importance to the node.
    pub importance: f64,
}

impl SummaryEntry {
    /// The length of an encoded entry.
    pub const LEN: usize = 312;

    /// The line for a stored message.
    pub fn new(entry: &Entry, importance: f64) -> Self {
        Self {
            id: entry.id,
            delivered: entry.delivered,
            size_bytes: entry.size_bytes,
            end_byte: entry.bytes_held(),
            created_ms: entry.created_ms.unwrap_or(0),
            ttl_s: entry.ttl_s,
            destination: match entry.audience {
                Audience::Everyone => 0,
                Audience::Node(node) => node.bits() as u32,
                Audience::Group(code) => code,
            },
            importance,
        }
    }

    /// How far the node is with the message.
    pub fn progress(&self) -> Progress {
        match (self.delivered, self.end_byte >= self.size_bytes) {
            (true, _) => Progress::Delivered,
            (false, true) => Progress::Complete,
            (false, false) => {
                Progress::Partial(Layout::new(self.size_bytes).chunks_in(self.end_byte))
            }
        }
    }

    /// Writes the entry and returns its length.
    pub fn encode(&self, buffer: &mut [u8]) -> Result<usize, EncodeError> {
        let mut writer = Writer::new(buffer);
        self.write(&mut writer);
        writer.finish()
    }
}

impl Record for SummaryEntry {
    fn read(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        let id = MessageId::from_bytes(reader.array()?);
        reader.bytes(ID_PADDING)?;
        let (delivered, size_bytes, end_byte) = (reader.flag()?, reader.uint(4)?, reader.uint(4)?);
        reader.bytes(TIME_PADDING)?;
        Ok(Self {
            id,
            delivered,
            size_bytes: size_bytes as u32,
            end_byte: end_byte as u32,
            created_ms: reader.uint(8)?,
            ttl_s: reader.uint(4)? as u32,
            destination: reader.uint(4)? as u32,
            importance: f64::from_bits(reader.uint(8)?),
        })
    }

    fn write(&self, sink: &mut impl Sink) {
        sink.bytes(self.id.as_bytes());
        sink.bytes(&[0; ID_PADDING]);
        sink.byte(self.delivered.into());
        sink.uint(self.size_bytes.into(), 4);
        sink.uint(self.end_byte.into(), 4);
        sink.bytes(&[0; TIME_PADDING]);
        sink.uint(self.created_ms, 8);
        sink.uint(self.ttl_s.into(), 4);
        sink.uint(self.destination.into(), 4);
        sink.uint(self.importance.to_bits(), 8);
    }
}
