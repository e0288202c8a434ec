//! The store's map in memory, read again whenever the store has changed.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use dtn_sync::content::MAX_SEALED_CHUNK_LEN;
use dtn_sync::life::UrgentTypes;
use dtn_sync::map::{CrisisMap, Report, picture_type};
use dtn_sync::store::{Stats, Store};
use dtn_sync::transfer::{ContentReader, ReadError};
use dtn_sync::{MessageId, Storage, Tile};
use serde_json::{Value, json};

use super::health::Health;
use crate::dtn::show::read_map;
use crate::host::clock::Steady;
use crate::host::lock;
use crate::web::{Picture, TileSource};

const POLL: Duration = Duration::from_millis(250);
/// Messages expire, and the disk fills, without the store changing.
const MAX_AGE: Duration = Duration::from_secs(30);
/// A request waits for a reading that is this quick. A slower one takes at most a third of the time.
const QUICK: Duration = Duration::from_millis(100);
const MAX_SERVED_BYTES: u32 = 16 << 20;

pub struct Snapshot {
    pub map: CrisisMap,
    pub version: u64,
    pub urgent: usize,
    pub urgent_types: UrgentTypes,
    pub stats: Stats,
    pub tiles: BTreeMap<Tile, MessageId>,
    revision: u64,
    clock: Steady,
    made: Instant,
    took: Duration,
}

impl Snapshot {
    fn read(store: &mut Store, health: &Health, before: Option<&Self>) -> Result<Self> {
        let (started, clock) = (Instant::now(), Steady::starting_at(store.unix_ms()));
        let revision = store.scan(before.map_or(0, |before| before.revision), &mut |_| ())?;
        let map = read_map(store)?;
        health.watch().handle_store(store)?;
        Ok(Self {
            version: before.map_or(1, |before| before.version + 1),
            urgent: map.reports().iter().filter(|report| report.is_urgent).count(),
            urgent_types: UrgentTypes::read(store)?,
            stats: store.stats()?,
            tiles: map.base_tiles().map(|entry| (entry.tile, entry.id)).collect(),
            map,
            revision,
            clock,
            made: started,
            took: started.elapsed(),
        })
    }

    /// The time on the clock that the map was read by, however that has been set since.
    pub fn now_ms(&self) -> u64 {
        self.clock.now_ms()
    }

    pub fn report(&self, id: MessageId) -> Option<&Report> {
        self.map.reports().iter().chain(self.map.resolved()).find(|report| report.entry.id == id)
    }
}

pub struct Snapshots {
    reader: Mutex<Store>,
    /// A connection of its own, so that pictures do not wait for the map.
    pictures: Mutex<Store>,
    latest: Mutex<Arc<Snapshot>>,
    failure: Mutex<Option<String>>,
    health: Arc<Health>,
}

impl Snapshots {
    pub fn start(folder: &Path, health: Arc<Health>) -> Result<Arc<Self>> {
        let mut reader = Store::open(folder)?;
        let latest = Mutex::new(Snapshot::read(&mut reader, &health, None)?.into());
        let (reader, pictures) = (reader.into(), Store::open(folder)?.into());
        let snapshots =
            Arc::new(Self { reader, pictures, latest, failure: Mutex::default(), health });
        let kept = snapshots.clone();
        thread::spawn(move || {
            loop {
                thread::sleep(POLL.max(2 * kept.latest().took));
                kept.refresh();
            }
        });
        Ok(snapshots)
    }

    /// The last that could be read.
    pub fn latest(&self) -> Arc<Snapshot> {
        lock(&self.latest).clone()
    }

    fn refresh(&self) {
        let (store, before) = (&mut *lock(&self.reader), self.latest());
        let unchanged = store
            .scan(before.revision, &mut |_| ())
            .is_ok_and(|revision| revision == before.revision);
        if !unchanged || before.made.elapsed() > MAX_AGE {
            let read = Snapshot::read(store, &self.health, Some(&before))
                .map(|read| *lock(&self.latest) = read.into());
            *lock(&self.failure) = read.err().map(|error| error.to_string());
        }
    }

    pub fn current(&self) -> Result<Arc<Snapshot>> {
        if self.latest().took < QUICK {
            self.refresh();
        }
        let failure = lock(&self.failure).clone();
        failure.map_or_else(|| Ok(self.latest()), |cause| Err(anyhow!(cause)))
    }

    /// As much of a message as is held and sound, if that is not too much for a browser.
    pub fn content(&self, id: MessageId) -> Result<Option<(Vec<u8>, bool)>> {
        let store = &mut *lock(&self.pictures);
        let held = store.header(id)?.zip(store.entry(id)?);
        let Some((header, entry)) = held.filter(|(_, entry)| entry.size_bytes <= MAX_SERVED_BYTES)
        else {
            return Ok(None);
        };
        let (mut reader, mut buffer) =
            (ContentReader::new(&header, &entry), [0; MAX_SEALED_CHUNK_LEN]);
        let mut content = Vec::new();
        loop {
            match reader.next_chunk(store, &mut buffer) {
                Ok(Some(data)) => content.extend(data),
                Ok(None) => return Ok(Some((content, entry.is_complete()))),
                Err(ReadError::Damaged { .. }) => {
                    return Ok(store.check(id).map(|()| Some((content, false)))?);
                }
                Err(error) => return Err(error.into()),
            }
        }
    }
}

impl TileSource for Snapshots {
    fn info(&self) -> Value {
        let snapshot = self.latest();
        let zooms = snapshot.tiles.first_key_value().zip(snapshot.tiles.last_key_value());
        zooms.map_or(Value::Null, |((widest, _), (deepest, _))| {
            json!({ "min_zoom": widest.zoom(), "max_zoom": deepest.zoom(), "attribution": snapshot.map.base_credit(), "tiles": snapshot.tiles.len() })
        })
    }

    fn tile(&self, zoom: u8, x: u32, y: u32) -> Result<Option<Picture>> {
        let id = Tile::new(zoom, x, y).and_then(|tile| self.latest().tiles.get(&tile).copied());
        let content = id.map_or(Ok(None), |id| self.content(id))?;
        Ok(content.and_then(|(bytes, _)| Some((picture_type(&bytes)?, bytes))))
    }
}
