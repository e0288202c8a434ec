//! `add-tiles`.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use dtn_sync::store::Store;
use dtn_sync::{Body, Label, Metadata, Storage, Tile};
use rusqlite::{Connection, OpenFlags};
use umf::hq::BaseMap;

use super::store::StoreArg;
use crate::input::display_name;
use crate::{output, parallel};

/// Each tile is a message.
const MAX_TILES: usize = 100_000;
const MAX_CREDIT_CHARS: usize = 60;
const TILES_PER_COMMIT: u64 = 100;

#[derive(clap::Args)]
pub struct Args {
    /// An MBTiles file, or a folder of ZOOM/X/Y.png, .jpg or .webp numbered as OpenStreetMap does
    #[arg(value_name = "FILE|FOLDER")]
    tiles: PathBuf,
    #[command(flatten)]
    store: StoreArg,
    /// Leave out the tiles that are deeper than this
    #[arg(long, value_name = "Z", default_value_t = Tile::MAX_ZOOM)]
    max_zoom: u8,
}

/// The entries of a folder whose names, less any extension, are numbers.
fn numbered(folder: &Path) -> Result<Vec<(u32, PathBuf)>> {
    let mut found = Vec::new();
    for entry in
        fs::read_dir(folder).with_context(|| format!("cannot read {}", folder.display()))?
    {
        let path = entry?.path();
        found.extend(
            path.file_stem()
                .and_then(|stem| stem.to_str()?.parse().ok())
                .map(|number| (number, path)),
        );
    }
    found.sort();
    Ok(found)
}

fn find_tiles(root: &Path) -> Result<Vec<(Tile, PathBuf)>> {
    let is_picture = |path: &Path| {
        let extension = path.extension().unwrap_or_default();
        ["png", "jpg", "jpeg", "webp"].iter().any(|known| extension.eq_ignore_ascii_case(known))
    };
    let mut tiles = Vec::new();
    for (zoom, folder) in numbered(root)?.into_iter().filter(|(_, path)| path.is_dir()) {
        for (x, folder) in numbered(&folder)?.into_iter().filter(|(_, path)| path.is_dir()) {
            for (y, path) in numbered(&folder)?.into_iter().filter(|(_, path)| is_picture(path)) {
                let tile = zoom.try_into().ok().and_then(|zoom| Tile::new(zoom, x, y));
                tiles.push((
                    tile.with_context(|| {
                        format!("{}: there is no tile {zoom}/{x}/{y}", path.display())
                    })?,
                    path,
                ));
            }
        }
    }
    ensure!(!tiles.is_empty(), "{}: found no ZOOM/X/Y.png", root.display());
    Ok(tiles)
}

/// The tiles of an MBTiles file, whose rows count from the south.
fn list_mbtiles(path: &Path, max_zoom: u8) -> Result<Vec<Tile>> {
    let file = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    let mut query = file.prepare(
        "SELECT zoom_level, tile_column, tile_row FROM tiles WHERE zoom_level <= ? LIMIT ?",
    )?;
    let rows = query.query_map((max_zoom, MAX_TILES as u32 + 1), |row| row.try_into())?;
    let tiles = rows.map(|row| {
        let (zoom, x, row): (u8, u32, u32) = row?;
        let tile = Tile::new(zoom, x, row).and_then(|_| Tile::new(zoom, x, (1 << zoom) - 1 - row));
        tile.ok_or_else(|| anyhow!("zoom {zoom} has no column {x} and row {row}"))
    });
    tiles.collect()
}

/// A map's credit may be HTML.
fn plain(credit: &str) -> String {
    let parts = credit.split('<').map(|part| part.split_once('>').map_or(part, |(_, text)| text));
    parts.collect::<String>().replace("&copy;", "©").trim().chars().take(MAX_CREDIT_CHARS).collect()
}

impl Args {
    pub fn run(self) -> Result<()> {
        let (mut store, name) = (self.store.open()?, display_name(&self.tiles));
        if self.tiles.is_dir() {
            let mut tiles = find_tiles(&self.tiles)?;
            tiles.retain(|(tile, _)| tile.zoom() <= self.max_zoom);
            let read = |path: &Path| {
                fs::read(path).with_context(|| format!("cannot read {}", path.display()))
            };
            return self.add(
                &mut store,
                tiles.iter().map(|(tile, path)| Ok((*tile, read(path)?))),
                "",
            );
        }
        self.tiles.metadata().with_context(|| format!("cannot read {name}"))?;
        let map = BaseMap::open(&self.tiles).with_context(|| name.clone())?;
        let mut tiles = list_mbtiles(&self.tiles, self.max_zoom).with_context(|| name.clone())?;
        ensure!(
            tiles.len() <= MAX_TILES,
            "{name}: it has more than {MAX_TILES} tiles; leave out the deepest with --max-zoom"
        );
        tiles.sort();
        let pictures = tiles.iter().map(|&tile| {
            let picture = map.tile(tile.zoom(), tile.x(), tile.y())?;
            Ok((
                tile,
                picture.with_context(|| format!("{name}: tile {tile} is not PNG, JPEG or WebP"))?.1,
            ))
        });
        self.add(&mut store, pictures, &plain(&map.attribution().unwrap_or_default()))
    }

    fn add(
        &self,
        store: &mut Store,
        tiles: impl ExactSizeIterator<Item = Result<(Tile, Vec<u8>)>>,
        credit: &str,
    ) -> Result<()> {
        let count = tiles.len() as u64;
        ensure!(count > 0, "{}: it has no tile up to zoom {}", self.tiles.display(), self.max_zoom);
        let bar = parallel::progress("Adding", count);
        for (number, tile) in (1..).zip(tiles) {
            let (tile, picture) = tile?;
            // With no time, adding the same tile again gives the same message.
            let mut metadata = Metadata::new(Label::new("base map")?, tile.centre(), None);
            metadata.body = Body::BaseTile { zoom: tile.zoom() };
            metadata.set_name(format!("{tile} {credit}").trim_end());
            let added = store.add_uncommitted(metadata, &picture[..], picture.len() as u64);
            added
                .map_err(|error| self.store.explain(error))
                .with_context(|| format!("cannot add tile {tile}"))?;
            if number % TILES_PER_COMMIT == 0 || number == count {
                store.commit().map_err(|error| self.store.explain(error))?;
                bar.set_position(number);
            }
        }
        bar.finish_and_clear();
        output::line(format_args!("{count} tiles"))
    }
}
