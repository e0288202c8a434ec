//! The local crisis map: what a store holds, as GeoJSON or as a page that needs no network.

mod geojson;
mod page;
mod shape;

use std::collections::BTreeMap;
use std::string::String;
use std::vec::Vec;

pub use shape::{Shape, ShapeError};

use crate::content::MAX_SEALED_CHUNK_LEN;
use crate::geo::Tile;
use crate::message::{Body, Entry, Header};
use crate::storage::Storage;
use crate::transfer::{ContentReader, ReadError};

/// How much of a text is shown.
const MAX_TEXT_BYTES: usize = 4096;

/// One message on the map.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// What its author says about it.
    pub header: Header,
    /// How much of it is held.
    pub entry: Entry,
    /// The start of its content if that is text, even while the rest is on its way.
    pub text: Option<String>,
    /// Its shape, if it has one that is whole and valid.
    pub shape: Option<Shape>,
}

/// The reports of one type in one tile.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cell<'a> {
    /// The tile.
    pub tile: Tile,
    /// The type, as its newest report spells it.
    pub kind: &'a str,
    /// The reports, newest first.
    pub reports: Vec<&'a Report>,
}

/// The messages of a store that have not expired, whole or not.
#[derive(Clone, Debug)]
pub struct CrisisMap {
    reports: Vec<Report>,
    base_tiles: BTreeMap<Tile, (Header, Entry)>,
    unix_ms: u64,
}

impl CrisisMap {
    /// Reads a store. `decode_text` turns a file's bytes into text, in whatever encodings it knows.
    pub fn read<S: Storage>(
        storage: &mut S,
        decode_text: impl Fn(&[u8]) -> Option<String>,
    ) -> Result<Self, S::Error> {
        let (unix_ms, mut entries) = (storage.unix_ms(), Vec::new());
        storage.scan(0, &mut |entry| entries.push(*entry))?;
        entries.retain(|entry| !entry.is_expired(unix_ms));
        entries.sort_by_key(|entry| (entry.age_ms(unix_ms).unwrap_or(u64::MAX), entry.id));
        let mut map = Self { reports: Vec::new(), base_tiles: BTreeMap::new(), unix_ms };
        for entry in entries {
            let Some(header) = storage.header(entry.id)? else { continue };
            let (mut text, mut shape) = (None, None);
            match header.metadata().body {
                Body::BaseTile { .. } => {
                    if entry.is_complete() {
                        map.base_tiles.entry(entry.tile).or_insert((header, entry));
                    }
                    continue;
                }
                Body::Shape
                    if entry.is_complete() && entry.size_bytes as usize <= Shape::MAX_TEXT_LEN =>
                {
                    let content = read_content(storage, &header, &entry, Shape::MAX_TEXT_LEN)?;
                    shape = decode_text(&content).and_then(|text| text.parse().ok());
                }
                Body::Shape => {}
                Body::File => {
                    let start = read_content(storage, &header, &entry, MAX_TEXT_BYTES)?;
                    let cut = start.len() < entry.size_bytes as usize;
                    text = decode_text(if cut { whole_characters(&start) } else { &start })
                        .filter(|text| is_prose(text));
                }
            }
            map.reports.push(Report { header, entry, text, shape });
        }
        Ok(map)
    }

    /// The reports, newest first.
    pub fn reports(&self) -> &[Report] {
        &self.reports
    }

    /// The reports gathered by tile and type at a zoom level (section 4.3 of the paper).
    pub fn cells(&self, zoom: u8) -> Vec<Cell<'_>> {
        let mut cells = BTreeMap::new();
        for report in &self.reports {
            let (tile, kind) =
                (report.entry.tile.zoom_out_to(zoom), report.header.metadata().kind.as_str());
            let cell = cells.entry((tile, report.entry.kind)).or_insert(Cell {
                tile,
                kind,
                reports: Vec::new(),
            });
            cell.reports.push(report);
        }
        cells.into_values().collect()
    }
}

/// Up to `limit` bytes. Damage ends the content early, since one bad file must not hide the map.
fn read_content<S: Storage>(
    storage: &mut S,
    header: &Header,
    entry: &Entry,
    limit: usize,
) -> Result<Vec<u8>, S::Error> {
    let (mut reader, mut buffer) = (ContentReader::new(header, entry), [0; MAX_SEALED_CHUNK_LEN]);
    let mut content = Vec::new();
    while content.len() < limit {
        match reader.next_chunk(storage, &mut buffer) {
            Ok(Some(data)) => content.extend_from_slice(data),
            Ok(None) | Err(ReadError::Damaged { .. }) => break,
            Err(ReadError::Storage(error)) => return Err(error),
        }
    }
    content.truncate(limit);
    Ok(content)
}

/// Drops a UTF-8 character that the cut has split.
fn whole_characters(bytes: &[u8]) -> &[u8] {
    match core::str::from_utf8(bytes) {
        Err(error) if error.error_len().is_none() => &bytes[..error.valid_up_to()],
        _ => bytes,
    }
}

fn is_prose(text: &str) -> bool {
    !text.is_empty()
        && !text.contains(|character: char| character.is_control() && !character.is_whitespace())
}
