//! Counts of reports by tile and type.

use crate::codec::{DecodeError, Reader, Record, Sink};
use crate::geo::Tile;
use crate::identity::NodeId;

/// How many known reports are like a given one, itself included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Tally {
    /// Those of its tile and type: the paper's Δ.
    pub same_tile_and_kind: u32,
    /// Those of its tile.
    pub same_tile: u32,
    /// Those of its type.
    pub same_kind: u32,
    /// All of them.
    pub total: u32,
    /// The size of all that its author has sent.
    pub author_bytes: u64,
}

/// At least how many reports one author has made of one tile and type.
///
/// Nodes merge counts by taking the greater and add them only across authors, so a report that is
/// heard of along many paths still counts once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Count {
    /// Who made the reports.
    pub author: NodeId,
    /// Where.
    pub tile: Tile,
    /// The [`Label::code`](crate::Label::code) of their type.
    pub kind: u32,
    /// How many.
    pub reports: u16,
}

impl Record for Count {
    fn read(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        let author = NodeId::read(reader)?;
        let tile = Tile::new(reader.byte()?, reader.uint(3)? as u32, reader.uint(3)? as u32);
        let tile = tile.ok_or(DecodeError::Invalid("tile"))?;
        Ok(Self { author, tile, kind: reader.uint(4)? as u32, reports: reader.uint(2)? as u16 })
    }

    fn write(&self, sink: &mut impl Sink) {
        self.author.write(sink);
        sink.byte(self.tile.zoom());
        sink.uint(self.tile.x().into(), 3);
        sink.uint(self.tile.y().into(), 3);
        sink.uint(self.kind.into(), 4);
        sink.uint(self.reports.into(), 2);
    }
}
