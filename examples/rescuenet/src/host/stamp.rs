//! Notices a file that is copied over an open SQLite database, which SQLite does not.
//!
//! The server keeps a random number in the database, and draws a new one whenever the file has been
//! written. An older copy of the file has another number, or none.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use anyhow::Result;
use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension};

use super::database::connect;

/// Alarms wait for a check, and the next one can try again.
const BUSY_TIMEOUT: Duration = Duration::from_millis(100);

pub struct Stamp {
    path: PathBuf,
    /// `None` until the database has taken one, which a full disk may prevent.
    number: Option<i64>,
    /// When the file had last been written, at the last check.
    written: Option<SystemTime>,
    /// The next change of the file is the stamp's own, and calls for no new one.
    is_fresh: bool,
    was_overwritten: bool,
}

impl Stamp {
    /// The server must keep a connection of its own open.
    pub fn new(path: &Path) -> Self {
        let path = path.to_owned();
        let mut stamp =
            Self { path, number: None, written: None, is_fresh: false, was_overwritten: false };
        stamp.was_overwritten();
        stamp
    }

    /// Once true, it stays so: later writes mend nothing.
    pub fn was_overwritten(&mut self) -> bool {
        let written = fs::metadata(&self.path).and_then(|file| file.modified()).ok();
        let is_due = written != self.written || self.is_fresh;
        if is_due && !self.was_overwritten && self.check().is_ok() {
            self.written = written;
        }
        self.was_overwritten
    }

    fn check(&mut self) -> Result<()> {
        // A new connection has nothing cached.
        let connection = connect(&self.path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        connection.busy_timeout(BUSY_TIMEOUT)?;
        if self.number.is_some() && read(&connection)? != self.number {
            self.was_overwritten = true;
        } else if self.is_fresh {
            self.is_fresh = false;
        } else {
            self.renew(&connection)?;
        }
        Ok(())
    }

    fn renew(&mut self, connection: &Connection) -> Result<()> {
        let number = getrandom::u64()? as i64;
        connection.execute_batch(&format!(
            "BEGIN IMMEDIATE; CREATE TABLE IF NOT EXISTS stamp (number);
             REPLACE INTO stamp (rowid, number) VALUES (1, {number}); COMMIT"
        ))?;
        self.number = Some(number);
        self.is_fresh = true;
        // While the number is in the write-ahead log, it is read from there and proves nothing.
        Ok(connection.execute_batch("PRAGMA wal_checkpoint(PASSIVE)")?)
    }
}

/// `None` if the file has no stamp, or is no sound database.
fn read(connection: &Connection) -> rusqlite::Result<Option<i64>> {
    use ErrorCode::{DatabaseCorrupt, NotADatabase, Unknown};
    match connection.query_row("SELECT number FROM stamp", [], |row| row.get(0)).optional() {
        // A missing table has no code of its own.
        Err(error)
            if matches!(
                error.sqlite_error_code(),
                None | Some(Unknown | DatabaseCorrupt | NotADatabase)
            ) =>
        {
            Ok(None)
        }
        other => other,
    }
}

#[cfg(test)]
mod tests {
    use std::fs::File;
    use std::thread;

    use super::*;

    fn open(path: &Path) -> Connection {
        let connection = connect(path, OpenFlags::default()).unwrap();
        connection.busy_timeout(Duration::from_secs(60)).unwrap();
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

    /// A file's time is coarse, and these tests are quick.
    fn age(path: &Path, seconds: u64) {
        let time = SystemTime::UNIX_EPOCH + Duration::from_secs(seconds);
        File::options().write(true).open(path).unwrap().set_modified(time).unwrap();
    }

    #[test]
    fn a_database_that_is_only_busy_is_no_alarm() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("data.sqlite");
        let ours = open(&path);
        let mut stamp = Stamp::new(&path);
        ours.execute_batch("PRAGMA locking_mode = EXCLUSIVE").unwrap();
        add(&ours, 1);
        assert!(!stamp.was_overwritten());
    }

    #[test]
    fn checkpoints_are_no_alarm_and_a_restored_backup_is() {
        let whole_folder = ["sqlite", "sqlite-wal", "sqlite-shm"];
        for (endings, is_of_this_run) in
            [(&["sqlite"][..], false), (&["sqlite"], true), (&whole_folder, false)]
        {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("data.sqlite");
            let ours = open(&path);
            add(&ours, 20);
            let early = is_of_this_run.then(|| Stamp::new(&path));
            let files: Vec<_> = endings.iter().map(|ending| path.with_extension(ending)).collect();
            let backup: Vec<_> = files.iter().map(|file| fs::read(file).unwrap()).collect();
            let mut stamp = early.unwrap_or_else(|| Stamp::new(&path));
            thread::scope(|scope| {
                let writer = scope.spawn(|| add(&open(&path), 2000));
                while !writer.is_finished() {
                    assert!(!stamp.was_overwritten());
                }
            });
            for second in 1..3 {
                age(&path, second);
                assert!(!stamp.was_overwritten());
            }
            ours.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)").unwrap();
            for (file, bytes) in files.iter().zip(backup) {
                fs::write(file, bytes).unwrap();
            }
            age(&path, 3);
            assert!(stamp.was_overwritten() && stamp.was_overwritten(), "{endings:?}");
        }
    }
}
