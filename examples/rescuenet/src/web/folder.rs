//! The data folder, where the shell keeps its certificate and the acknowledged alarms.

use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

pub struct Folder {
    path: PathBuf,
    /// Held open, so that no new folder can take its identity. Windows opens no folders.
    handle: Option<File>,
    /// Its databases as they were at the start. Closing a handle of our own would drop SQLite's locks.
    databases: Vec<(PathBuf, Metadata)>,
}

impl Folder {
    pub fn new(path: &Path) -> Self {
        let files = fs::read_dir(path).into_iter().flatten().flatten().map(|entry| entry.path());
        let databases =
            files.filter(|file| file.extension().is_some_and(|ending| ending == "sqlite"));
        let databases = databases
            .filter_map(|file| fs::metadata(&file).ok().map(|found| (file, found)))
            .collect();
        Self { path: path.to_owned(), handle: File::open(path).ok(), databases }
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
        let is_gone = |path: &Path, before: &Metadata| {
            !fs::metadata(path).is_ok_and(|now| same(before, &now))
        };
        opened.is_some_and(|opened| is_gone(&self.path, &opened))
            || self.databases.iter().any(|(file, before)| is_gone(file, before))
    }
}

#[cfg(unix)]
fn same(a: &Metadata, b: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

#[cfg(not(unix))]
fn same(a: &Metadata, b: &Metadata) -> bool {
    a.created().ok() == b.created().ok()
}
