//! Notices a file that is copied over an open SQLite database, which SQLite does not.
//!
//! Each server counts up a number in the database whenever somebody has written to it. A backup has
//! a lower number, and another database has another name beside it, or neither. Counting also shows
//! whether the database can be written.

use std::path::Path;
use std::time::Duration;

use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension};

use super::database::connect;

/// Alarms wait for a check, and the next one can try again.
const BUSY_TIMEOUT: Duration = Duration::from_millis(100);
const COUNT_UP: &str = "BEGIN IMMEDIATE;
    CREATE TABLE IF NOT EXISTS stamp (name, count);
    INSERT OR IGNORE INTO stamp (rowid, name, count) VALUES (1, random(), 0);
    UPDATE stamp SET count = count + 1;
    COMMIT";

#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    /// It stays so: later writes mend nothing.
    Overwritten,
    Unwritable(String),
}

pub struct Stamp {
    connection: Connection,
    /// The name and the count, as they last were.
    last: Option<(i64, i64)>,
    /// SQLite's count of other connections' commits, when they were last stamped.
    data_version: Option<i64>,
    fault: Option<Fault>,
}

impl Stamp {
    pub fn new(path: &Path) -> rusqlite::Result<Self> {
        let connection = connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        connection.busy_timeout(BUSY_TIMEOUT)?;
        // What becomes of the log at the end is for the database's owner to say.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        let mut stamp = Self { connection, last: None, data_version: None, fault: None };
        stamp.check();
        Ok(stamp)
    }

    pub fn check(&mut self) -> Option<Fault> {
        if self.fault != Some(Fault::Overwritten) {
            self.fault = match self.follow() {
                Ok(fault) => fault,
                Err(error) if is_busy(&error) => self.fault.take(),
                Err(error) => Some(Fault::Unwritable(error.to_string())),
            };
        }
        self.fault.clone()
    }

    fn follow(&mut self) -> rusqlite::Result<Option<Fault>> {
        let found = self.read()?;
        let follows = |(name, count)| found.is_some_and(|now| now.0 == name && now.1 >= count);
        if !self.last.is_none_or(follows) {
            return Ok(Some(Fault::Overwritten));
        }
        let data_version =
            Some(self.connection.pragma_query_value(None, "data_version", |row| row.get(0))?);
        // If another server has counted, so that two would keep each other writing, that will do.
        let is_counted = self.last.is_some() && found != self.last;
        if data_version == self.data_version || is_counted {
            self.last = found;
        } else {
            self.count_up()?;
        }
        self.data_version = data_version;
        Ok(None)
    }

    fn count_up(&mut self) -> rusqlite::Result<()> {
        if let Err(error) = self.connection.execute_batch(COUNT_UP) {
            // SQLite has ended the transaction itself after some errors.
            let _ = self.connection.execute_batch("ROLLBACK");
            return Err(error);
        }
        self.last = self.read()?;
        // While the stamp is in the write-ahead log, it is read from there and not from the file.
        self.connection.execute_batch("PRAGMA wal_checkpoint(PASSIVE)")
    }

    /// `None` if the file has no stamp, or is no sound database.
    fn read(&self) -> rusqlite::Result<Option<(i64, i64)>> {
        use ErrorCode::{DatabaseCorrupt, NotADatabase, Unknown};
        // This drops the pages that the connection remembers.
        self.connection.execute_batch("PRAGMA shrink_memory")?;
        let row =
            self.connection.query_row("SELECT name, count FROM stamp", [], |row| row.try_into());
        row.optional().or_else(|error| match error.sqlite_error_code() {
            // A missing table has no code of its own.
            None | Some(Unknown | DatabaseCorrupt | NotADatabase) => Ok(None),
            Some(_) => Err(error),
        })
    }
}

fn is_busy(error: &rusqlite::Error) -> bool {
    error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy)
}

#[cfg(test)]
mod tests {
    use std::path::PathBuf;
    use std::{fs, thread};

    use tempfile::TempDir;

    use super::*;

    const WHOLE_FOLDER: [&str; 3] = ["sqlite", "sqlite-wal", "sqlite-shm"];

    fn open(path: &Path) -> Connection {
        let connection = connect(path, OpenFlags::default()).unwrap();
        connection.busy_timeout(Duration::from_secs(60)).unwrap();
        let setup = "PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF;
                     PRAGMA wal_autocheckpoint = 8; CREATE TABLE IF NOT EXISTS t (x)";
        connection.execute_batch(setup).unwrap();
        connection
    }

    fn database() -> (TempDir, PathBuf, Connection) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("data.sqlite");
        let connection = open(&path);
        (folder, path, connection)
    }

    fn add(connection: &Connection, rows: usize) {
        for _ in 0..rows {
            connection.execute("INSERT INTO t VALUES (zeroblob(3000))", []).unwrap();
        }
    }

    #[test]
    fn a_backup_is_an_alarm_whether_of_the_file_or_the_folder_and_of_this_run_or_another() {
        for (endings, is_of_this_run) in [1, 3].into_iter().flat_map(|n| [(n, true), (n, false)]) {
            let (_folder, path, ours) = database();
            add(&ours, 20);
            let early = is_of_this_run.then(|| Stamp::new(&path).unwrap());
            let files = WHOLE_FOLDER[..endings].iter().map(|ending| path.with_extension(ending));
            let backup: Vec<_> = files.map(|file| (fs::read(&file).unwrap(), file)).collect();
            let mut stamp = early.unwrap_or_else(|| Stamp::new(&path).unwrap());
            add(&ours, 1);
            assert_eq!(stamp.check(), None);
            for (bytes, file) in backup {
                fs::write(file, bytes).unwrap();
            }
            let found = [stamp.check(), stamp.check()];
            assert_eq!(
                found,
                [const { Some(Fault::Overwritten) }; 2],
                "{endings} {is_of_this_run}"
            );
        }
    }

    #[test]
    fn another_database_with_a_higher_count_is_an_alarm() {
        let ((_folder, path, _ours), (_other, other_path, theirs)) = (database(), database());
        let mut stamp = Stamp::new(&path).unwrap();
        let mut their_stamp = Stamp::new(&other_path).unwrap();
        add(&theirs, 1);
        their_stamp.check();
        fs::copy(other_path, path).unwrap();
        assert_eq!(stamp.check(), Some(Fault::Overwritten));
    }

    #[test]
    fn checkpoints_a_lock_and_a_second_server_are_no_alarm_and_a_still_database_is_not_written() {
        let (_folder, path, ours) = database();
        let mut servers = [(); 2].map(|()| Stamp::new(&path).unwrap());
        let mut check_both = || {
            assert_eq!(servers.each_mut().map(Stamp::check), [None, None]);
            servers[0].last
        };
        thread::scope(|scope| {
            let writer = scope.spawn(|| add(&open(&path), 500));
            while !writer.is_finished() {
                check_both();
            }
        });
        check_both();
        add(&ours, 1);
        ours.execute_batch("BEGIN IMMEDIATE").unwrap();
        check_both();
        ours.execute_batch("COMMIT; PRAGMA wal_checkpoint(TRUNCATE)").unwrap();
        let counts = [(); 3].map(|()| check_both());
        assert_eq!(counts[1], counts[2]);
    }

    #[test]
    fn a_database_that_cannot_be_written_is_an_alarm_until_it_can() {
        let (_folder, path, ours) = database();
        let mut stamp = Stamp::new(&path).unwrap();
        add(&ours, 1);
        stamp.connection.execute_batch("PRAGMA query_only = ON").unwrap();
        assert!(
            matches!(stamp.check(), Some(Fault::Unwritable(cause)) if cause.contains("readonly"))
        );
        stamp.connection.execute_batch("PRAGMA query_only = OFF").unwrap();
        assert_eq!(stamp.check(), None);
    }
}
