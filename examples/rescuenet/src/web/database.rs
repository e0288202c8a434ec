//! Notices a file that is copied over an open SQLite database, which SQLite does not.
//!
//! With a write-ahead log, only a checkpoint writes the database's own file, and each one leaves
//! its marks in the log's index (SQLite's "WAL-mode File Format", section 2.1).

use std::fs::{self, File};
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::identity::is_at;

/// What the index says of the last checkpoint.
#[derive(Clone, Copy, PartialEq)]
struct Checkpoint {
    salt: [u32; 2],
    frames_begun: u32,
    frames_done: u32,
}

#[derive(Clone, Copy, PartialEq)]
struct Look {
    commits: u32,
    checkpoint: Checkpoint,
    written: SystemTime,
}

pub struct Watch {
    database: PathBuf,
    index_path: PathBuf,
    /// Never closed: that would drop the locks that SQLite holds on it in this process.
    index: &'static File,
    /// After a crash, the index starts as if a checkpoint were under way.
    first: Option<Checkpoint>,
    last: Option<Look>,
    was_overwritten: bool,
}

impl Watch {
    /// `None` unless the database is open, with a write-ahead log.
    pub fn new(database: &Path) -> Option<Self> {
        let index_path = database.with_extension("sqlite-shm");
        let index = Box::leak(Box::new(File::open(&index_path).ok()?));
        let database = database.to_owned();
        let mut watch =
            Self { database, index_path, index, first: None, last: None, was_overwritten: false };
        watch.last = watch.look();
        watch.first = watch.last.map(|look| look.checkpoint);
        Some(watch)
    }

    /// Once true, it stays so: later checkpoints mend nothing.
    pub fn was_overwritten(&mut self) -> bool {
        // Two looks that agree were not taken across a write.
        let Some(now) = self.look().filter(|&look| Some(look) == self.look()) else {
            return self.was_overwritten;
        };
        let Checkpoint { frames_begun, frames_done, .. } = now.checkpoint;
        let is_under_way = frames_begun != frames_done && Some(now.checkpoint) != self.first;
        self.was_overwritten |= self.last.replace(now).is_some_and(|last| {
            let has_checkpointed = is_under_way || now.checkpoint != last.checkpoint;
            // A backup of the whole folder brings its own, older index.
            now.written != last.written && (!has_checkpointed || now.commits < last.commits)
        });
        self.was_overwritten
    }

    fn look(&self) -> Option<Look> {
        let written = fs::metadata(&self.database).ok()?.modified().ok()?;
        let (mut index, mut header) = (self.index, [0; 136]);
        is_at(&index.metadata().ok()?, &self.index_path).then_some(())?;
        index.rewind().and_then(|()| index.read_exact(&mut header)).ok()?;
        let word = |at: usize| u32::from_ne_bytes([0, 1, 2, 3].map(|byte| header[at + byte]));
        let checkpoint = Checkpoint {
            salt: [word(32), word(36)],
            frames_begun: word(128),
            frames_done: word(96),
        };
        Some(Look { commits: word(8), checkpoint, written })
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use rusqlite::Connection;

    use super::*;

    fn open(path: &Path) -> Connection {
        let connection = Connection::open(path).unwrap();
        let setup = "PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF;
                     PRAGMA wal_autocheckpoint = 8; CREATE TABLE IF NOT EXISTS t (x)";
        connection.execute_batch(setup).unwrap();
        connection
    }

    fn add(connection: &Connection, rows: usize) {
        for _ in 0..rows {
            connection.execute("INSERT INTO t VALUES (zeroblob(3000))", []).unwrap();
        }
    }

    #[test]
    fn checkpoints_are_no_alarm_and_a_restored_backup_is() {
        for endings in [&["sqlite"][..], &["sqlite", "sqlite-wal", "sqlite-shm"]] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("data.sqlite");
            let ours = open(&path);
            add(&ours, 20);
            let files: Vec<_> = endings.iter().map(|ending| path.with_extension(ending)).collect();
            let backup: Vec<_> = files.iter().map(|file| fs::read(file).unwrap()).collect();
            let mut watch = Watch::new(&path).unwrap();
            thread::scope(|scope| {
                let writer = scope.spawn(|| add(&open(&path), 2000));
                while !writer.is_finished() {
                    assert!(!watch.was_overwritten());
                }
            });
            ours.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)").unwrap();
            assert!(!watch.was_overwritten());
            for (file, bytes) in files.iter().zip(backup) {
                fs::write(file, bytes).unwrap();
            }
            // A file's time is coarse, and this copy comes at once after a checkpoint.
            let copy = File::options().write(true).open(&path).unwrap();
            copy.set_modified(SystemTime::UNIX_EPOCH).unwrap();
            assert!(watch.was_overwritten() && watch.was_overwritten(), "{endings:?}");
        }
    }
}
