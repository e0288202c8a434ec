//! A server's data folder: its lock, its small files, and whether it is still the one that was opened.

use std::fs::{self, File, Metadata, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use anyhow::{Context, Result, anyhow};
use tempfile::NamedTempFile;

use super::identity::is_at;
use super::lock;
use super::stamp::{Fault, Stamp};

/// While it lives, no other server starts on the folder: each would undo what the other stores.
pub struct Claim {
    _lock: File,
}

/// Makes the folder if need be, and locks it. Every release of `command` locks the same file.
pub fn claim(folder: &Path, lock_file: &str, command: &str) -> Result<Claim> {
    let claim = || {
        make(folder)?;
        let file = File::create(folder.join(lock_file))?;
        match file.try_lock() {
            Ok(()) => Ok(Claim { _lock: file }),
            Err(TryLockError::WouldBlock) => Err(anyhow!("another `{command}` is using it")),
            Err(TryLockError::Error(error)) => Err(error.into()),
        }
    };
    claim().with_context(|| format!("--data {}", folder.display()))
}

/// A new folder outlives a power cut only once the folder that names it has been flushed.
fn make(folder: &Path) -> io::Result<()> {
    let folder = std::path::absolute(folder)?;
    let missing = folder.ancestors().take_while(|path| !path.exists()).count();
    fs::create_dir_all(&folder)?;
    // Windows opens no folders, and needs no such flush.
    let mut parents = folder.ancestors().skip(1).take(missing).flat_map(File::open);
    parents.try_for_each(|parent| parent.sync_all())
}

pub struct Folder {
    path: PathBuf,
    /// Held open, so that no new folder can take its identity. Windows opens no folders.
    handle: Option<File>,
    databases: Vec<Watched>,
}

struct Watched {
    path: PathBuf,
    /// As it was at the start. Closing a handle of our own would drop SQLite's locks.
    identity: Metadata,
    stamp: Mutex<Stamp>,
}

impl Folder {
    /// Call it once the server has opened its databases.
    pub fn watch(path: &Path) -> Self {
        let files = fs::read_dir(path).into_iter().flatten().flatten().map(|entry| entry.path());
        // Only a database that is open has a write-ahead log. Any other is somebody's backup.
        let is_open = |file: &PathBuf| {
            file.extension().is_some_and(|ending| ending == "sqlite")
                && file.with_extension("sqlite-wal").exists()
        };
        let watched = |path: PathBuf| {
            let identity = fs::metadata(&path).ok()?;
            Some(Watched { stamp: Stamp::new(&path).ok()?.into(), path, identity })
        };
        let databases = files.filter(is_open).filter_map(watched).collect();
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
        opened.is_some_and(|opened| !is_at(&opened, &self.path))
            || self.databases.iter().any(|database| !is_at(&database.identity, &database.path))
    }

    pub fn database_fault(&self) -> Option<Fault> {
        self.databases.iter().find_map(|database| lock(&database.stamp).check())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::host::database::{Database, Schema};

    const SCHEMA: Schema = Schema { file: "a.sqlite", command: "", version: 1, tables: "" };

    #[test]
    fn one_server_holds_a_folder_at_a_time() {
        let place = tempfile::tempdir().unwrap();
        let path = place.path().join("new/data");
        let first = claim(&path, "lock", "serve").unwrap();
        let refusal = claim(&path, "lock", "serve").err().unwrap();
        assert!(format!("{refusal:#}").ends_with("data: another `serve` is using it"));
        drop(first);
        assert!(claim(&path, "lock", "serve").is_ok());
    }

    #[test]
    fn only_the_folder_and_its_open_database_are_watched() {
        let place = tempfile::tempdir().unwrap();
        let (path, moved) = (place.path().join("data"), place.path().join("moved"));
        fs::create_dir(&path).unwrap();
        let empty = Folder::watch(&path);
        let _open = Database::create(&path, &SCHEMA).unwrap();
        let [file, backup] = [SCHEMA.file, "backup.sqlite"].map(|name| path.join(name));
        let content = fs::read(&file).unwrap();
        fs::write(&backup, &content).unwrap();
        let folder = Folder::watch(&path);
        assert_eq!(fs::read(&backup).unwrap(), content);
        fs::remove_file(backup).unwrap();
        assert!(!folder.was_replaced() && folder.database_fault().is_none());

        for (from, watcher) in [(&file, &folder), (&path, &empty)] {
            fs::rename(from, &moved).unwrap();
            assert!(watcher.was_replaced() && watcher.database_fault().is_none());
            fs::rename(&moved, from).unwrap();
        }
        fs::write(&file, content).unwrap();
        assert!(folder.database_fault() == Some(Fault::Overwritten) && !folder.was_replaced());
    }
}
