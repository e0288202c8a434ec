//! The frames that two nodes exchange over a reliable, ordered link.
//!
//! Applications need only `session`. These types are for firmware that drives
//! [`transfer`](crate::transfer) itself, and for tools that read a link.

mod list;
mod summary;

pub use list::{Holding, List};
pub use summary::SummaryEntry;

use crate::codec::{DecodeError, EncodeError, Reader, Record, Sink, WIRE_VERSION, Writer};
use crate::content::MAX_SEALED_CHUNK_LEN;
use crate::count::Count;
use crate::identity::NodeId;
use crate::message::{MessageId, Receipt};
use crate::sketch::{Estimator, Symbol};

/// The longest frame. A buffer of this size holds any of them.
pub const MAX_FRAME_LEN: usize = 1 + MAX_SEALED_CHUNK_LEN;

/// The first byte of each frame.
pub(crate) mod tag {
    pub const HELLO: u8 = 1;
    pub const ESTIMATE: u8 = 2;
    pub const START_OFFERS: u8 = 3;
    pub const OFFER: u8 = 4;
    pub const LAST_OFFER: u8 = 5;
    pub const ANSWER: u8 = 6;
    pub const MORE: u8 = 7;
    pub const SYMBOLS: u8 = 8;
    pub const HAVE: u8 = 9;
    pub const NEWS: u8 = 10;
    pub const VECTOR: u8 = 11;
    pub const COUNTS: u8 = 12;
    pub const HEADER: u8 = 13;
    pub const RESUME: u8 = 14;
    pub const CHUNK: u8 = 15;
    pub const RECEIPT: u8 = 16;
    pub const DECLINE: u8 = 17;
    pub const IDLE: u8 = 18;
    pub const ACK: u8 = 19;
    pub const URGENT: u8 = 20;
    pub const URGENT_SKETCH: u8 = 21;
    pub const STATUS: u8 = 22;
    pub const PIECE: u8 = 23;
    pub const SCRAP: u8 = 24;
    pub const ASK: u8 = 25;
    pub const GRANT: u8 = 26;
}

/// One frame. `docs/formats/dtn.md` gives the bytes and the order in which they are sent.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Frame<'a> {
    /// Opens a contact.
    Hello {
        /// The sender.
        node: NodeId,
        /// Whether it asks for the paper's summary vectors.
        summary_vector: bool,
        /// The initiator's choice, which keys the short names of messages in this contact.
        salt: u64,
        /// A hash of all that the sender holds.
        fingerprint: u64,
    },
    /// Lets the initiator estimate the size of the difference.
    Estimate(Estimator),
    /// The difference is large, so both sides offer their best messages first.
    StartOffers {
        /// How many unwanted offers each side may make.
        credit: u32,
    },
    /// Some of the sender's most important messages.
    Offer(List<'a, Holding>),
    /// The sender has finished offering.
    LastOffer,
    /// The messages of the last offer that the sender is behind with.
    Answer(List<'a, Holding>),
    /// Asks for this many more symbols. Zero says that the difference is known.
    More(u32),
    /// The next symbols of the responder's sketch.
    Symbols(List<'a, Symbol>),
    /// How far the sender is with some messages.
    Have(List<'a, Holding>),
    /// Messages that the sender gained during the contact.
    News(List<'a, Holding>),
    /// Part of the paper's summary vector. An empty part ends it.
    Vector(List<'a, SummaryEntry>),
    /// Part of the sender's census.
    Counts(List<'a, Count>),
    /// Starts a message. Chunks follow from the first.
    Header {
        /// The age that the message's carriers have added up.
        age_s: Option<u32>,
        /// The [`Entry::doublings`](crate::Entry::doublings) of both copies.
        doublings: u8,
        /// The message's receipt, if it has been delivered. No chunks follow then.
        receipt: Option<Receipt>,
        /// An encoded [`Header`](crate::Header).
        header: &'a [u8],
    },
    /// Chunks of this message follow.
    Resume {
        /// The message.
        id: MessageId,
        /// The index of the first chunk that follows.
        chunk: u32,
    },
    /// The next sealed chunk.
    Chunk(&'a [u8]),
    /// A message has reached its destination.
    Receipt(MessageId, Receipt),
    /// The sender wants no more of a message in this contact.
    Decline {
        /// The message.
        id: MessageId,
        /// Whether that is for lack of room.
        full: bool,
    },
    /// The sender has nothing to send, and has stored what this many frames brought.
    Idle(u32),
    /// Since version 2, like all below: the sender has stored what this many records brought.
    Ack {
        /// The records, counted from the first.
        records: u32,
        /// When the last of them came, by the sender's monotonic clock.
        arrived_ms: u32,
    },
    /// News of urgent messages, which is answered before anything else.
    Urgent(List<'a, Holding>),
    /// A sketch of the initiator's urgent messages, or nothing if it has named them all.
    UrgentSketch(List<'a, Symbol>),
    /// The state of the sender's store.
    Status {
        /// What it can take without evicting anything.
        room_kib: u32,
        /// How many of its messages are damaged.
        damaged: u32,
        /// Whether it has more peers than it can keep, so that an idle one should stay away a while.
        crowded: bool,
    },
    /// Part of the next sealed chunk.
    Piece {
        /// Where in the sealed chunk it starts.
        offset: u32,
        /// The part.
        bytes: &'a [u8],
    },
    /// The sender has the start of a chunk from an earlier contact.
    Scrap {
        /// The message, and the chunks of it before that one.
        holding: Holding,
        /// The length of that start.
        len: u32,
    },
    /// Asks whether there will be room for a message's content.
    Ask(MessageId),
    /// There will.
    Grant(MessageId),
}

impl<'a> Frame<'a> {
    /// Reads a frame. It checks form only, not signatures or hashes.
    pub fn decode(bytes: &'a [u8]) -> Result<Self, DecodeError> {
        if bytes.len() > MAX_FRAME_LEN {
            return Err(DecodeError::Invalid("length"));
        }
        let reader = &mut Reader(bytes);
        let id = |reader: &mut Reader<'_>| reader.array().map(MessageId::from_bytes);
        let frame = match reader.byte()? {
            tag::HELLO => {
                reader.version()?;
                Self::Hello {
                    node: NodeId::read(reader)?,
                    summary_vector: reader.flag()?,
                    salt: reader.uint(8)?,
                    fingerprint: reader.uint(8)?,
                }
            }
            tag::ESTIMATE => Self::Estimate(Estimator::read(reader)?),
            tag::START_OFFERS => Self::StartOffers { credit: reader.varint()? },
            tag::OFFER => Self::Offer(list::read(reader)?),
            tag::LAST_OFFER => Self::LastOffer,
            tag::ANSWER => Self::Answer(list::read(reader)?),
            tag::MORE => Self::More(reader.varint()?),
            tag::SYMBOLS => Self::Symbols(list::read(reader)?),
            tag::HAVE => Self::Have(list::read(reader)?),
            tag::NEWS => Self::News(list::read(reader)?),
            tag::VECTOR => Self::Vector(list::read(reader)?),
            tag::COUNTS => Self::Counts(list::read(reader)?),
            tag::HEADER => Self::Header {
                age_s: reader.varint()?.checked_sub(1),
                doublings: reader.byte()?,
                receipt: if reader.flag()? {
                    Some(Receipt::decode(reader.bytes(Receipt::LEN)?)?)
                } else {
                    None
                },
                header: reader.rest(),
            },
            tag::RESUME => Self::Resume { id: id(reader)?, chunk: reader.varint()? },
            tag::CHUNK => Self::Chunk(reader.rest()),
            tag::RECEIPT => Self::Receipt(id(reader)?, Receipt::decode(reader.rest())?),
            tag::DECLINE => Self::Decline { id: id(reader)?, full: reader.flag()? },
            tag::IDLE => Self::Idle(reader.varint()?),
            tag::ACK => Self::Ack { records: reader.varint()?, arrived_ms: reader.varint()? },
            tag::URGENT => Self::Urgent(list::read(reader)?),
            tag::URGENT_SKETCH => Self::UrgentSketch(list::read(reader)?),
            tag::STATUS => Self::Status {
                room_kib: reader.varint()?,
                damaged: reader.varint()?,
                crowded: reader.flag()?,
            },
            tag::PIECE => Self::Piece { offset: reader.varint()?, bytes: reader.rest() },
            tag::SCRAP => Self::Scrap { holding: Holding::read(reader)?, len: reader.varint()? },
            tag::ASK => Self::Ask(id(reader)?),
            tag::GRANT => Self::Grant(id(reader)?),
            _ => return Err(DecodeError::Invalid("frame type")),
        };
        reader.finish().map(|()| frame)
    }

    /// Writes the frame and returns its length.
    pub fn encode(&self, buffer: &mut [u8]) -> Result<usize, EncodeError> {
        let mut writer = Writer::new(buffer);
        self.write(&mut writer);
        writer.finish()
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn to_vec(self) -> alloc::vec::Vec<u8> {
        let mut bytes = alloc::vec::Vec::new();
        self.write(&mut bytes);
        bytes
    }

    pub(crate) fn write(&self, sink: &mut impl Sink) {
        sink.byte(self.tag());
        match *self {
            Self::Hello { node, summary_vector, salt, fingerprint } => {
                sink.byte(WIRE_VERSION);
                node.write(sink);
                sink.byte(summary_vector.into());
                sink.uint(salt, 8);
                sink.uint(fingerprint, 8);
            }
            Self::Estimate(estimator) => estimator.write(sink),
            Self::StartOffers { credit: number } | Self::More(number) | Self::Idle(number) => {
                sink.varint(number);
            }
            Self::LastOffer => {}
            Self::Offer(list)
            | Self::Answer(list)
            | Self::Have(list)
            | Self::News(list)
            | Self::Urgent(list) => {
                sink.bytes(list.bytes());
            }
            Self::Symbols(list) | Self::UrgentSketch(list) => sink.bytes(list.bytes()),
            Self::Vector(list) => sink.bytes(list.bytes()),
            Self::Counts(list) => sink.bytes(list.bytes()),
            Self::Header { age_s, doublings, receipt, header } => {
                sink.varint(age_s.map_or(0, |age_s| age_s.saturating_add(1)));
                sink.bytes(&[doublings, receipt.is_some().into()]);
                receipt.iter().for_each(|receipt| sink.bytes(&receipt.to_bytes()));
                sink.bytes(header);
            }
            Self::Resume { id, chunk } => {
                sink.bytes(id.as_bytes());
                sink.varint(chunk);
            }
            Self::Chunk(sealed) => sink.bytes(sealed),
            Self::Receipt(id, receipt) => {
                sink.bytes(id.as_bytes());
                sink.bytes(&receipt.to_bytes());
            }
            Self::Decline { id, full } => {
                sink.bytes(id.as_bytes());
                sink.byte(full.into());
            }
            Self::Ack { records, arrived_ms } => {
                sink.varint(records);
                sink.varint(arrived_ms);
            }
            Self::Status { room_kib, damaged, crowded } => {
                sink.varint(room_kib);
                sink.varint(damaged);
                sink.byte(crowded.into());
            }
            Self::Piece { offset, bytes } => {
                sink.varint(offset);
                sink.bytes(bytes);
            }
            Self::Scrap { holding, len } => {
                holding.write(sink);
                sink.varint(len);
            }
            Self::Ask(id) | Self::Grant(id) => sink.bytes(id.as_bytes()),
        }
    }

    fn tag(&self) -> u8 {
        match self {
            Self::Hello { .. } => tag::HELLO,
            Self::Estimate(_) => tag::ESTIMATE,
            Self::StartOffers { .. } => tag::START_OFFERS,
            Self::Offer(_) => tag::OFFER,
            Self::LastOffer => tag::LAST_OFFER,
            Self::Answer(_) => tag::ANSWER,
            Self::More(_) => tag::MORE,
            Self::Symbols(_) => tag::SYMBOLS,
            Self::Have(_) => tag::HAVE,
            Self::News(_) => tag::NEWS,
            Self::Vector(_) => tag::VECTOR,
            Self::Counts(_) => tag::COUNTS,
            Self::Header { .. } => tag::HEADER,
            Self::Resume { .. } => tag::RESUME,
            Self::Chunk(_) => tag::CHUNK,
            Self::Receipt(..) => tag::RECEIPT,
            Self::Decline { .. } => tag::DECLINE,
            Self::Idle(_) => tag::IDLE,
            Self::Ack { .. } => tag::ACK,
            Self::Urgent(_) => tag::URGENT,
            Self::UrgentSketch(_) => tag::URGENT_SKETCH,
            Self::Status { .. } => tag::STATUS,
            Self::Piece { .. } => tag::PIECE,
            Self::Scrap { .. } => tag::SCRAP,
            Self::Ask(_) => tag::ASK,
            Self::Grant(_) => tag::GRANT,
        }
    }
}
