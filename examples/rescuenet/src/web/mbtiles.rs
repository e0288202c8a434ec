//! A base map in an MBTiles file, which may be replaced or damaged while it is served.

use std::fs::{self, Metadata};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use serde_json::{Value, json};
use umf::hq::BaseMap;

use super::page::{Picture, TileSource};
use crate::host::identity::same;
use crate::host::lock;
use crate::input::display_name;

const CHECK_PERIOD: Duration = Duration::from_secs(1);

/// Each part has its own lock, so that a slow disk holds up no alarm.
pub struct MbTiles {
    map: Mutex<BaseMap>,
    info: Mutex<Value>,
    fault: Mutex<Option<String>>,
}

impl MbTiles {
    /// Opens the file, and again whenever it changes.
    pub fn open(path: &Path) -> Result<Arc<Self>> {
        let mut seen = fs::metadata(path).ok();
        let (map, info) = load(path)?;
        let tiles = Arc::new(Self { map: map.into(), info: info.into(), fault: None.into() });
        let (path, watched) = (path.to_owned(), Arc::downgrade(&tiles));
        thread::Builder::new().spawn(move || {
            while let Some(tiles) = watched.upgrade() {
                let found = fs::metadata(&path).ok();
                if !seen.as_ref().zip(found.as_ref()).is_some_and(is_unchanged) {
                    tiles.reload(&path);
                }
                seen = found;
                thread::sleep(CHECK_PERIOD);
            }
        })?;
        Ok(tiles)
    }

    /// After a failure the old file stays open, and gives what it still can.
    fn reload(&self, path: &Path) {
        let loaded = load(path).map(|(map, info)| {
            *lock(&self.map) = map;
            *lock(&self.info) = info;
        });
        *lock(&self.fault) = loaded.err().map(|error| format!("{error:#}"));
    }
}

fn is_unchanged((before, now): (&Metadata, &Metadata)) -> bool {
    same(before, now) && before.len() == now.len() && before.modified().ok() == now.modified().ok()
}

fn load(path: &Path) -> Result<(BaseMap, Value)> {
    fs::metadata(path).with_context(|| display_name(path))?;
    let map = BaseMap::open(path).with_context(|| display_name(path))?;
    let info = json!({
        "min_zoom": map.zooms().start(),
        "max_zoom": map.zooms().end(),
        "attribution": map.attribution(),
        "edition": format!("{:016x}", getrandom::u64()?),
    });
    Ok((map, info))
}

impl TileSource for MbTiles {
    fn info(&self) -> Value {
        lock(&self.info).clone()
    }

    fn tile(&self, zoom: u8, x: u32, y: u32) -> Result<Option<Picture>> {
        let tile = lock(&self.map).tile(zoom, x, y);
        if let Err(error) = &tile {
            lock(&self.fault).get_or_insert_with(|| format!("tile {zoom}/{x}/{y}: {error}"));
        }
        Ok(tile?)
    }

    fn fault(&self) -> Option<String> {
        lock(&self.fault).clone()
    }
}
