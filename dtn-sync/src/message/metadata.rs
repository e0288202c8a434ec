//! What an author says about a message.

use core::fmt;

use crate::codec::{DecodeError, Reader, Sink};
use crate::geo::{Location, Tile};
use crate::identity::NodeId;

/// The last millisecond of the year 9999.
const MAX_UNIX_MS: u64 = 253_402_300_799_999;

/// Why a message cannot be described so.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum MetadataError {
    /// A type or group name is empty or too long.
    #[error("a type or group name must be 1 to {} bytes long", Label::MAX_LEN)]
    Label,
}

/// The name of a message type or a group. Names that differ only in case are equal.
#[derive(Clone, Debug)]
pub struct Label(heapless::String<{ Label::MAX_LEN }>);

impl Label {
    /// The longest name, in bytes of UTF-8.
    pub const MAX_LEN: usize = 64;

    /// The name, without the white space around it.
    pub fn new(text: &str) -> Result<Self, MetadataError> {
        Self::exact(text.trim()).ok_or(MetadataError::Label)
    }

    fn exact(text: &str) -> Option<Self> {
        text.try_into().ok().filter(|_| !text.is_empty()).map(Self)
    }

    /// The name as it was written.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    fn folded(&self) -> impl Iterator<Item = char> {
        self.0.chars().flat_map(char::to_lowercase)
    }

    /// Four bytes that stand for the name in counts and entries.
    pub fn code(&self) -> u32 {
        let mut hasher = blake3::Hasher::new();
        self.folded().for_each(|letter| hasher.bytes(letter.encode_utf8(&mut [0; 4]).as_bytes()));
        Reader(hasher.finalize().as_bytes()).uint(4).unwrap_or_default() as u32
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        Self::exact(reader.text()?).ok_or(DecodeError::Invalid("label"))
    }
}

impl PartialEq for Label {
    fn eq(&self, other: &Self) -> bool {
        self.folded().eq(other.folded())
    }
}

impl Eq for Label {}

impl core::str::FromStr for Label {
    type Err = MetadataError;

    fn from_str(text: &str) -> Result<Self, MetadataError> {
        Self::new(text)
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// Whom a message is for. Every node carries it all the same.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Destination {
    /// All nodes.
    Everyone,
    /// One node, whose receipt stops the message spreading.
    Node(NodeId),
    /// The members of a group. Nobody knows them all, so it spreads until it expires.
    Group(Label),
}

/// How the map reads a message's content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Body {
    /// Text or any other file, attached to a point.
    File,
    /// GeoJSON, such as the edge of a flood.
    Shape,
    /// The picture of the base-map tile that holds the message's place.
    BaseTile {
        /// The tile's zoom level.
        zoom: u8,
    },
}

/// What an author says about a message. It is part of the id, and signed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Metadata {
    /// The message's type, such as `medical`.
    pub kind: Label,
    /// The place that it tells of.
    pub location: Location,
    /// When it was made, in Unix milliseconds. A time before 2000 counts as unknown.
    pub created_ms: Option<u64>,
    /// How long it is passed on; zero for ever.
    pub ttl_s: u32,
    /// Whom it is for.
    pub destination: Destination,
    /// How the map reads it.
    pub body: Body,
    name: heapless::String<{ Metadata::MAX_NAME_LEN }>,
}

impl Metadata {
    /// The longest file name, in bytes of UTF-8.
    pub const MAX_NAME_LEN: usize = 128;

    /// A file for everyone that never expires.
    pub fn new(kind: Label, location: Location, created_ms: Option<u64>) -> Self {
        let (destination, body) = (Destination::Everyone, Body::File);
        Self { kind, location, created_ms, ttl_s: 0, destination, body, name: Default::default() }
    }

    /// The file's name, which may be empty. It comes from a peer: never use it as a path unchecked.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Sets the file's name. Of one that is too long the end is kept, since it has the extension.
    pub fn set_name(&mut self, name: &str) {
        let mut tails = name.char_indices().filter_map(|(start, _)| name.get(start..));
        self.name = tails.find_map(|tail| tail.try_into().ok()).unwrap_or_default();
    }

    /// Drops what the wire cannot carry, so that a header equals its own decoding.
    pub(super) fn canonical(mut self) -> Self {
        self.created_ms = self.created_ms.filter(|&ms| super::is_set(ms) && ms <= MAX_UNIX_MS);
        if let Body::BaseTile { zoom } = &mut self.body {
            *zoom = Tile::MAX_ZOOM.min(*zoom);
        }
        self
    }

    pub(super) fn write(&self, sink: &mut impl Sink) {
        sink.uint(self.created_ms.unwrap_or(0), 6);
        sink.varint(self.ttl_s);
        self.location.write(sink);
        match self.body {
            Body::File => sink.byte(0),
            Body::Shape => sink.byte(1),
            Body::BaseTile { zoom } => sink.bytes(&[2, zoom]),
        }
        match &self.destination {
            Destination::Everyone => sink.byte(0),
            Destination::Node(node) => {
                sink.byte(1);
                node.write(sink);
            }
            Destination::Group(group) => {
                sink.byte(2);
                sink.text(group.as_str());
            }
        }
        sink.text(self.kind.as_str());
        sink.text(&self.name);
    }

    pub(super) fn read(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        let created_ms = match reader.uint(6)? {
            0 => None,
            ms if super::is_set(ms) && ms <= MAX_UNIX_MS => Some(ms),
            _ => return Err(DecodeError::Invalid("time")),
        };
        let (ttl_s, location) = (reader.varint()?, Location::read(reader)?);
        let body = match reader.byte()? {
            0 => Body::File,
            1 => Body::Shape,
            2 => match reader.byte()? {
                zoom @ ..=Tile::MAX_ZOOM => Body::BaseTile { zoom },
                _ => return Err(DecodeError::Invalid("zoom")),
            },
            _ => return Err(DecodeError::Invalid("body")),
        };
        let destination = match reader.byte()? {
            0 => Destination::Everyone,
            1 => Destination::Node(NodeId::read(reader)?),
            2 => Destination::Group(Label::read(reader)?),
            _ => return Err(DecodeError::Invalid("destination")),
        };
        let kind = Label::read(reader)?;
        let name = reader.text()?.try_into().map_err(|_| DecodeError::Invalid("name"))?;
        Ok(Self { kind, location, created_ms, ttl_s, destination, body, name })
    }
}
