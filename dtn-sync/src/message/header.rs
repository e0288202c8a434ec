//! The signed header, and the id that comes from it.

use core::fmt::{self, Debug, Display};
use core::str::FromStr;

use super::metadata::Metadata;
use crate::codec::{DecodeError, EncodeError, Reader, Sink, WIRE_VERSION, Writer};
use crate::content::Link;
use crate::identity::{Identity, NodeId, ParseIdError, Role, is_signed};

/// Starts what is hashed, so that a header's signature can stand for nothing else.
const DOMAIN: &[u8] = b"dtn-sync header";

/// The hash of a message's author, metadata and content. It displays as 32 hexadecimal digits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct MessageId([u8; 16]);

impl MessageId {
    /// The id with these bytes.
    pub fn from_bytes(bytes: [u8; 16]) -> Self {
        Self(bytes)
    }

    /// The id's bytes.
    pub fn as_bytes(&self) -> &[u8; 16] {
        &self.0
    }
}

impl Display for MessageId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", u128::from_be_bytes(self.0))
    }
}

impl Debug for MessageId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

impl FromStr for MessageId {
    type Err = ParseIdError;

    fn from_str(text: &str) -> Result<Self, ParseIdError> {
        let digits = text.len() == 32 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
        let value = u128::from_str_radix(text, 16).ok().filter(|_| digits);
        value.map(|value| Self(value.to_be_bytes())).ok_or(ParseIdError::Message)
    }
}

/// A message without its content, signed by its author. It is enough to put the message on the map.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Header {
    role: Role,
    public_key: [u8; 32],
    size_bytes: u32,
    root: Link,
    metadata: Metadata,
    signature: [u8; 64],
}

impl Header {
    /// The longest encoded header.
    pub const MAX_LEN: usize = 416;

    /// Signs content of this size and root link, as [`Layout::seal`](crate::content::Layout::seal)
    /// gives it.
    pub fn sign(author: &Identity, metadata: Metadata, size_bytes: u32, root: Link) -> Self {
        let (role, public_key) = (author.id().role(), author.public_key());
        let metadata = metadata.canonical();
        let unsigned = Self { role, public_key, size_bytes, root, metadata, signature: [0; 64] };
        Self { signature: author.sign(&unsigned.digest()), ..unsigned }
    }

    /// Whether the author signed exactly this header.
    pub fn verify(&self) -> bool {
        is_signed(&self.public_key, &self.digest(), &self.signature)
    }

    /// The message's id.
    pub fn id(&self) -> MessageId {
        MessageId(self.digest().first_chunk().copied().unwrap_or_default())
    }

    /// Who signed it.
    pub fn author(&self) -> NodeId {
        NodeId::derive(self.role, &self.public_key)
    }

    /// What the author says about it.
    pub fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    /// The length of the whole content.
    pub fn size_bytes(&self) -> u32 {
        self.size_bytes
    }

    /// The link that vouches for the first chunk.
    pub fn root(&self) -> &Link {
        &self.root
    }

    /// Writes the header and returns its length.
    pub fn encode(&self, buffer: &mut [u8]) -> Result<usize, EncodeError> {
        let mut writer = Writer::new(buffer);
        self.write(&mut writer);
        writer.finish()
    }

    /// Reads a header without checking its signature: call [`Header::verify`] on one from a peer.
    pub fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        let mut reader = Reader(bytes);
        reader.version()?;
        let header = Self {
            role: Role::from_code(reader.byte()?.into())?,
            public_key: reader.array()?,
            size_bytes: reader.varint()?,
            root: reader.array()?,
            metadata: Metadata::read(&mut reader)?,
            signature: reader.array()?,
        };
        reader.finish().map(|()| header)
    }

    pub(crate) fn write(&self, sink: &mut impl Sink) {
        self.write_unsigned(sink);
        sink.bytes(&self.signature);
    }

    fn write_unsigned(&self, sink: &mut impl Sink) {
        sink.bytes(&[WIRE_VERSION, self.role as u8]);
        sink.bytes(&self.public_key);
        sink.varint(self.size_bytes);
        sink.bytes(&self.root);
        self.metadata.write(sink);
    }

    fn digest(&self) -> [u8; 32] {
        let mut buffer = [0; DOMAIN.len() + Self::MAX_LEN];
        let mut writer = Writer::new(&mut buffer);
        writer.bytes(DOMAIN);
        self.write_unsigned(&mut writer);
        let len = writer.finish().unwrap_or(usize::MAX);
        blake3::hash(buffer.get(..len).unwrap_or(&buffer)).into()
    }
}
