//! The data folder, where the shell keeps its certificate and the acknowledged alarms.

use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use tempfile::NamedTempFile;

use super::database::Watch;
use super::identity::is_at;
use super::page::lock;

pub struct Folder {
    path: PathBuf,
    /// Held open, so that no new folder can take its identity. Windows opens no folders.
    handle: Option<File>,
    /// Its databases as they were at the start. Closing a handle of our own would drop SQLite's locks.
    databases: Vec<(PathBuf, Metadata)>,
    watches: Mutex<Vec<Watch>>,
}

impl Folder {
    pub fn new(path: &Path) -> Self {
        let files = fs::read_dir(path).into_iter().flatten().flatten().map(|entry| entry.path());
        let databases =
            files.filter(|file| file.extension().is_some_and(|ending| ending == "sqlite"));
        let databases: Vec<_> = databases
            .filter_map(|file| fs::metadata(&file).ok().map(|found| (file, found)))
            .collect();
        let watches =
            Mutex::new(databases.iter().filter_map(|(file, _)| Watch::new(file)).collect());
        Self { path: path.to_owned(), handle: File::open(path).ok(), databases, watches }
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// Replaces a file whole or not at all. Only its owner can read it.
    pub fn write(&self, name: &str, content: &[u8]) -> io::Result<()> {
        let mut draft = NamedTempFile::new_in(&self.path)?;
        draft.write_all(content)?;
        draft.as_file().sync_all()?;
        draft.persist(self.file(name))?;
        self.handle.as_ref().map_or(Ok(()), File::sync_all)
    }

    /// A server writes on into files that were moved or deleted under it, and notices nothing.
    pub fn was_replaced(&self) -> bool {
        let opened = self.handle.as_ref().and_then(|handle| handle.metadata().ok());
        opened.is_some_and(|opened| !is_at(&opened, &self.path))
            || self.databases.iter().any(|(file, before)| !is_at(before, file))
    }

    pub fn was_overwritten(&self) -> bool {
        lock(&self.watches).iter_mut().any(Watch::was_overwritten)
    }
}
