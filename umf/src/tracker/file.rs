//! Storage in a folder: a journal of fixed-size, checksummed entries, and a ring of those
//! that have left it.

use core::ops::{ControlFlow, Range};
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::vec::Vec;

use sha2::{Digest, Sha256};

use super::memory::MemoryStorage;
use super::storage::{Counters, Record, Storage};

const HEADER: &[u8; 12] = b"UMF-QUEUE-1\n";
const ENTRY_LEN: usize = 1 + Counters::LEN + 4;
const CAPACITY: usize = 1_000_000;
/// The journal is rewritten when it holds this many more dead entries than live ones.
const SLACK_ENTRIES: usize = 4096;
/// How many acknowledged fixes are kept: 11 days' worth at one in 10 s.
const HISTORY_LEN: u32 = 100_000;
/// [`FileStorage::is_in_use`] holds the lock for a moment, which must not keep a tracker from starting.
const LOCK_TRIES: u32 = 10;
const LOCK_PAUSE: Duration = Duration::from_millis(20);
const COUNTERS: u8 = b'C';
const PUSH: u8 = b'P';
const REMOVE: u8 = b'R';

fn entry(kind: u8, payload: &[u8]) -> Vec<u8> {
    let mut entry = [&[kind], payload].concat();
    entry.resize(1 + Counters::LEN, 0);
    let checksum = Sha256::digest(&entry);
    entry.extend(checksum.iter().take(4));
    entry
}

/// A tracker's queue of up to a million fixes in a folder, which one process may hold at a time.
/// The last 100,000 that were acknowledged are kept too, in case headquarters loses them.
#[derive(Debug)]
pub struct FileStorage {
    folder: PathBuf,
    journal: File,
    entries: usize,
    content: MemoryStorage,
    /// Opened when first needed. A tracker works without it.
    history: Option<File>,
    _lock: File,
}

impl FileStorage {
    /// Opens the queue, and makes it if it is absent.
    pub fn open(folder: &Path) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        let lock = take_lock(folder)?;
        let (path, mut content) = (folder.join("queue"), MemoryStorage::new(CAPACITY));
        if !path.try_exists()? {
            write_journal(folder, &content)?;
        }
        let bytes = fs::read(&path)?;
        let unknown = || io::Error::new(ErrorKind::InvalidData, "not a queue of this version");
        let entries = bytes.strip_prefix(HEADER).ok_or_else(unknown)?.as_chunks::<ENTRY_LEN>().0;
        for stored @ [kind, payload @ .., _, _, _, _] in entries {
            // A torn or damaged entry costs only itself.
            if entry(*kind, payload) == stored {
                replay(&mut content, *kind, payload).ok_or_else(unknown)?;
            }
        }
        let journal = File::options().write(true).open(path)?;
        let (folder, entries) = (folder.into(), entries.len());
        Ok(Self { folder, journal, entries, content, history: None, _lock: lock })
    }

    /// Whether a tracker has this folder open now.
    pub fn is_in_use(folder: &Path) -> io::Result<bool> {
        match File::open(folder.join("lock")).map(|lock| lock.try_lock_shared()) {
            Ok(Ok(())) => Ok(false),
            Ok(Err(TryLockError::WouldBlock)) => Ok(true),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
            Err(error) | Ok(Err(TryLockError::Error(error))) => Err(error),
        }
    }

    /// The history, at the place of a record.
    fn history_at(&mut self, index: u32) -> io::Result<&mut File> {
        let mut options = File::options();
        options.read(true).write(true).create(true).truncate(false);
        let file =
            self.history.take().map_or_else(|| options.open(self.folder.join("history")), Ok)?;
        let file = self.history.insert(file);
        file.seek(SeekFrom::Start(u64::from(index % HISTORY_LEN) * ENTRY_LEN as u64))?;
        Ok(file)
    }

    fn append(&mut self, kind: u8, payload: &[u8]) -> io::Result<()> {
        if self.entries > 2 * self.content.records.len() + SLACK_ENTRIES {
            // With no room for a copy, the old journal still serves.
            if let Ok(journal) = write_journal(&self.folder, &self.content) {
                let entries = self.content.records.len() + self.content.counters.iter().len();
                (self.journal, self.entries) = (journal, entries);
                sync_folder(&self.folder)?;
            }
        }
        // This overwrites any part of an entry that a failed write left.
        self.journal.seek(SeekFrom::Start((HEADER.len() + self.entries * ENTRY_LEN) as u64))?;
        self.journal.write_all(&entry(kind, payload))?;
        if kind != REMOVE {
            self.journal.sync_data()?;
        }
        if self.entries == 0 {
            sync_folder(&self.folder)?;
        }
        self.entries += 1;
        Ok(())
    }
}

fn take_lock(folder: &Path) -> io::Result<File> {
    let lock = File::create(folder.join("lock"))?;
    for _ in 0..LOCK_TRIES {
        match lock.try_lock() {
            Ok(()) => return Ok(lock),
            Err(TryLockError::WouldBlock) => std::thread::sleep(LOCK_PAUSE),
            Err(TryLockError::Error(error)) => return Err(error),
        }
    }
    Err(io::Error::other("another tracker is using it"))
}

fn record_entry(record: &Record) -> Vec<u8> {
    entry(PUSH, record.encode(&mut [0; Record::MAX_LEN]))
}

fn read_record(payload: &[u8]) -> Option<Record> {
    let read = |len| Record::from_bytes(payload.get(..len)?);
    read(Record::LEN).or_else(|| read(Record::MAX_LEN))
}

fn replay(content: &mut MemoryStorage, kind: u8, payload: &[u8]) -> Option<()> {
    match kind {
        COUNTERS => content.counters = Some(Counters::from_bytes(payload)?),
        PUSH => {
            let record = read_record(payload)?;
            content.records.insert(record.index, record);
        }
        REMOVE => _ = content.records.remove(&u32::from_le_bytes(*payload.first_chunk()?)),
        _ => return None,
    }
    Some(())
}

/// Replaces the journal in one step.
fn write_journal(folder: &Path, content: &MemoryStorage) -> io::Result<File> {
    let mut bytes = HEADER.to_vec();
    bytes
        .extend(content.counters.iter().flat_map(|counters| entry(COUNTERS, &counters.to_bytes())));
    bytes.extend(content.records.values().flat_map(record_entry));
    let draft = folder.join("queue.new");
    let mut journal = File::create(&draft)?;
    journal.write_all(&bytes)?;
    journal.sync_all()?;
    fs::rename(draft, folder.join("queue"))?;
    Ok(journal)
}

/// Makes a rename durable, where a folder can be opened to ask for that.
fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
}

impl Storage for FileStorage {
    type Error = io::Error;

    fn load_counters(&mut self) -> io::Result<Option<Counters>> {
        Ok(self.content.counters)
    }

    fn save_counters(&mut self, counters: &Counters) -> io::Result<()> {
        self.append(COUNTERS, &counters.to_bytes())?;
        self.content.counters = Some(*counters);
        Ok(())
    }

    fn push(&mut self, record: &Record) -> io::Result<bool> {
        if self.content.records.len() < self.content.capacity {
            self.append(PUSH, record.encode(&mut [0; Record::MAX_LEN]))?;
        }
        let Ok(stored) = self.content.push(record);
        Ok(stored)
    }

    fn scan(
        &mut self,
        from: u32,
        visit: &mut dyn FnMut(Record) -> ControlFlow<()>,
    ) -> io::Result<()> {
        let Ok(()) = self.content.scan(from, visit);
        Ok(())
    }

    fn remove(&mut self, index: u32) -> io::Result<bool> {
        if let Some(kept) = self.content.records.get(&index).map(record_entry) {
            // A full disk must not keep a delivered fix in the queue.
            let _ = self.history_at(index).and_then(|history| history.write_all(&kept));
            self.append(REMOVE, &index.to_le_bytes())?;
        }
        Ok(self.content.records.remove(&index).is_some())
    }

    fn recall(&mut self, indices: Range<u32>) -> io::Result<Option<Record>> {
        for index in indices {
            let mut stored = [0; ENTRY_LEN];
            match self.history_at(index)?.read_exact(&mut stored) {
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => continue,
                read => read?,
            }
            let [_, payload @ ..] = &stored;
            let is_intact =
                |record: &Record| record.index == index && record_entry(record) == stored;
            if let Some(record) = read_record(payload).filter(is_intact) {
                return Ok(Some(record));
            }
        }
        Ok(None)
    }
}
