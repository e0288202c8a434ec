//! A node's estimate of all reports: those it holds and those it has heard of.

use hashbrown::HashMap;

use crate::count::{Count, Tally};
use crate::geo::Tile;
use crate::identity::NodeId;
use crate::message::{Entry, Purpose};
use crate::storage::Storage;

/// Counts of reports by tile and type. Base-map tiles and updates are not reports.
#[derive(Clone, Debug, Default)]
pub struct Census {
    zoom: u8,
    by_author: HashMap<(NodeId, Tile, u32), Evidence>,
    by_cell: HashMap<(Tile, u32), u32>,
    by_tile: HashMap<Tile, u32>,
    by_kind: HashMap<u32, u32>,
    author_bytes: HashMap<NodeId, u64>,
    total: u32,
}

/// Two lower bounds on one count. They may overlap, so only the greater is used.
#[derive(Clone, Copy, Debug, Default)]
struct Evidence {
    held: u32,
    heard: u32,
}

impl Evidence {
    fn reports(self) -> u32 {
        self.held.max(self.heard)
    }
}

impl Census {
    /// An empty census of tiles at this zoom.
    pub fn new(zoom: u8) -> Self {
        Self { zoom, ..Self::default() }
    }

    /// As [`Census::new`], with room for this many reports.
    pub(crate) fn with_capacity(zoom: u8, reports: usize) -> Self {
        let (by_author, by_cell) =
            (HashMap::with_capacity(reports), HashMap::with_capacity(reports));
        Self { by_author, by_cell, ..Self::new(zoom) }
    }

    /// The census of a store's live messages and the counts that it has heard.
    pub fn of<S: Storage>(storage: &mut S, zoom: u8) -> Result<Self, S::Error> {
        let (mut census, unix_ms) = (Self::new(zoom), storage.unix_ms());
        storage.scan(0, &mut |entry| {
            if !entry.is_expired(unix_ms) {
                census.add(entry);
            }
        })?;
        storage.scan_counts(&mut |count| census.merge(count))?;
        Ok(census)
    }

    /// Counts a message that this node holds. Call it once for each.
    pub fn add(&mut self, entry: &Entry) {
        if !entry.is_base_tile && matches!(entry.purpose, Purpose::Report | Purpose::Attachment) {
            *self.author_bytes.entry(entry.author).or_default() += u64::from(entry.size_bytes);
            let cell = (entry.author, entry.tile.zoom_out_to(self.zoom), entry.kind);
            self.update(cell, |evidence| evidence.held = evidence.held.saturating_add(1));
        }
    }

    /// Takes in a peer's count, however often. One for another zoom is ignored.
    pub fn merge(&mut self, count: &Count) {
        if count.tile.zoom() == self.zoom {
            self.update((count.author, count.tile, count.kind), |evidence| {
                evidence.heard = evidence.heard.max(count.reports.into());
            });
        }
    }

    fn update(&mut self, cell: (NodeId, Tile, u32), change: impl FnOnce(&mut Evidence)) {
        let evidence = self.by_author.entry(cell).or_default();
        let before = evidence.reports();
        change(evidence);
        let (growth, (_, tile, kind)) = (evidence.reports() - before, cell);
        for count in [
            self.by_cell.entry((tile, kind)).or_default(),
            self.by_tile.entry(tile).or_default(),
            self.by_kind.entry(kind).or_default(),
            &mut self.total,
        ] {
            *count = count.saturating_add(growth);
        }
    }

    /// How many reports are like this one.
    pub fn tally(&self, entry: &Entry) -> Tally {
        let tile = entry.tile.zoom_out_to(self.zoom);
        Tally {
            same_tile_and_kind: self.by_cell.get(&(tile, entry.kind)).copied().unwrap_or(0),
            same_tile: self.by_tile.get(&tile).copied().unwrap_or(0),
            same_kind: self.by_kind.get(&entry.kind).copied().unwrap_or(0),
            total: self.total,
            author_bytes: self.author_bytes.get(&entry.author).copied().unwrap_or(0),
        }
    }

    /// Every count, in no order, to tell a peer.
    pub fn counts(&self) -> impl Iterator<Item = Count> {
        self.by_author.iter().map(|(&(author, tile, kind), evidence)| Count {
            author,
            tile,
            kind,
            reports: evidence.reports().try_into().unwrap_or(u16::MAX),
        })
    }
}
