//! Raster base maps in MBTiles files.

use core::ops::RangeInclusive;
use std::path::Path;
use std::string::String;
use std::vec::Vec;

use rusqlite::{Connection, OpenFlags, OptionalExtension};

use super::sqlite::{DatabaseError, failed};

/// A file of PNG, JPEG or WebP tiles in the Web Mercator projection.
#[derive(Debug)]
pub struct BaseMap {
    connection: Connection,
    zooms: RangeInclusive<u8>,
}

impl BaseMap {
    /// Opens an MBTiles file. One of vector tiles is refused.
    pub fn open(path: &Path) -> Result<Self, DatabaseError> {
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY;
        let connection = Connection::open_with_flags(path, flags).map_err(failed)?;
        let query =
            "SELECT (SELECT min(zoom_level) FROM tiles), (SELECT max(zoom_level) FROM tiles),
                            (SELECT tile_data FROM tiles LIMIT 1)";
        let (least, most, sample): (u8, u8, Vec<u8>) = connection
            .query_row(query, [], |row| row.try_into())
            .map_err(|_| DatabaseError::Format("an MBTiles file with tiles in it"))?;
        let raster = "a raster map; export it with PNG, JPEG or WebP tiles";
        media_type(&sample).ok_or(DatabaseError::Format(raster))?;
        Ok(Self { connection, zooms: least..=most })
    }

    /// The zoom levels that have tiles.
    pub fn zooms(&self) -> RangeInclusive<u8> {
        self.zooms.clone()
    }

    /// The credit that the map's makers ask for. It may be HTML.
    pub fn attribution(&self) -> Option<String> {
        let query = "SELECT value FROM metadata WHERE name = 'attribution'";
        self.connection.query_row(query, [], |row| row.get(0)).ok()
    }

    /// A tile's media type and bytes. `y` counts from the north, as on the web.
    pub fn tile(
        &self,
        zoom: u8,
        x: u32,
        y: u32,
    ) -> Result<Option<(&'static str, Vec<u8>)>, DatabaseError> {
        // MBTiles counts rows from the south.
        let row = (1i64 << zoom.min(32)) - 1 - i64::from(y);
        let query =
            "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?";
        let tile = self.connection.query_row(query, (zoom, x, row), |row| row.get::<_, Vec<u8>>(0));
        Ok(tile.optional().map_err(failed)?.and_then(|bytes| Some((media_type(&bytes)?, bytes))))
    }
}

fn media_type(tile: &[u8]) -> Option<&'static str> {
    match tile {
        [0x89, b'P', b'N', b'G', ..] => Some("image/png"),
        [0xff, 0xd8, ..] => Some("image/jpeg"),
        [b'R', b'I', b'F', b'F', ..] => Some("image/webp"),
        _ => None,
    }
}
