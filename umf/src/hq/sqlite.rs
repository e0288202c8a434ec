//! Tracks in SQLite.

use core::ops::ControlFlow;
use std::boxed::Box;
use std::path::Path;
use std::time::Duration;
use std::vec::Vec;

use rusqlite::{Connection, OpenFlags, Row, TransactionBehavior, params};

use super::archive::Archive;
use super::entry::Entry;
use crate::fix::{Bearer, Coverage, Fix, Position, Report};
use crate::time::UtcTime;

/// "UMFH".
const APPLICATION_ID: i32 = 0x554d_4648;
const SCHEMA_VERSION: i32 = 1;
/// The unique key leads with the time, so that a commit touches few pages of its index.
const SCHEMA: &str = "
    CREATE TABLE reports (
        id INTEGER PRIMARY KEY,
        node TEXT NOT NULL,
        seq INTEGER NOT NULL,
        time_ms INTEGER NOT NULL,
        lat INTEGER NOT NULL,
        lon INTEGER NOT NULL,
        boot INTEGER,
        coverage INTEGER,
        offline INTEGER NOT NULL,
        link TEXT NOT NULL,
        sent_ms INTEGER NOT NULL,
        received_ms INTEGER NOT NULL,
        UNIQUE (time_ms, node, seq, lat, lon)
    ) STRICT;
    CREATE TABLE forwarded (destination TEXT PRIMARY KEY, last_id INTEGER NOT NULL) STRICT;
    CREATE TABLE held (
        destination TEXT NOT NULL,
        id INTEGER NOT NULL,
        PRIMARY KEY (destination, id)
    ) STRICT, WITHOUT ROWID;";

/// Why a database could not be opened, read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DatabaseError {
    /// The disk is full, or the file is at its size limit.
    #[error("the disk is full, or the database is at its size limit")]
    Full,
    /// It is some other file, is damaged, or was made by a later release.
    #[error("not {0}")]
    Format(&'static str),
    /// Anything else that SQLite reports.
    #[error("{0}")]
    Sqlite(Box<dyn core::error::Error + Send + Sync>),
}

/// Not a `From`, which would tie the public API to one version of `rusqlite`.
pub(super) fn failed(error: rusqlite::Error) -> DatabaseError {
    match error.sqlite_error_code() {
        Some(rusqlite::ErrorCode::DiskFull) => DatabaseError::Full,
        _ => DatabaseError::Sqlite(error.into()),
    }
}

/// A connection to the track database. Several may be open at once, in any processes.
#[derive(Debug)]
pub struct Database(pub(super) Connection);

impl Database {
    /// Opens the file for writing, and makes it if it is absent.
    pub fn open(path: &Path) -> Result<Self, DatabaseError> {
        let open = || {
            let mut connection = Connection::open(path)?;
            connection.busy_timeout(Duration::from_secs(10))?;
            let setup = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            if setup.query_row("SELECT count(*) = 0 FROM sqlite_schema", [], |row| row.get(0))? {
                setup.execute_batch(SCHEMA)?;
                setup.pragma_update(None, "application_id", APPLICATION_ID)?;
                setup.pragma_update(None, "user_version", SCHEMA_VERSION)?;
            }
            setup.commit().map(|()| connection)
        };
        let database = Self::checked(open().map_err(failed)?)?;
        // FULL syncs the log at every commit, which is what an acknowledgement promises.
        let pragmas = "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON";
        database.0.execute_batch(pragmas).map_err(failed)?;
        Ok(database)
    }

    /// Opens a file that exists, only to read it.
    pub fn open_read_only(path: &Path) -> Result<Self, DatabaseError> {
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY;
        Self::checked(Connection::open_with_flags(path, flags).map_err(failed)?)
    }

    fn checked(connection: Connection) -> Result<Self, DatabaseError> {
        let pragma = |name| connection.pragma_query_value(None, name, |row| row.get::<_, i32>(0));
        if pragma("application_id").map_err(failed)? != APPLICATION_ID {
            return Err(DatabaseError::Format("a track database"));
        }
        if pragma("user_version").map_err(failed)? != SCHEMA_VERSION {
            return Err(DatabaseError::Format("readable: a later release made it"));
        }
        Ok(Self(connection))
    }

    /// Makes this connection treat the disk as full once the file has about this size.
    pub fn limit_size(&self, max_bytes: u64) -> Result<(), DatabaseError> {
        let page = self.0.pragma_query_value(None, "page_size", |row| row.get::<_, u32>(0));
        let pages = (max_bytes / u64::from(page.map_err(failed)?)).clamp(1, i32::MAX as u64);
        self.0.pragma_update(None, "max_page_count", pages as i64).map_err(failed)
    }

    /// The number of the last entry. Entries are numbered from 1 in order of arrival.
    pub fn last_id(&self) -> Result<i64, DatabaseError> {
        let query = "SELECT coalesce(max(id), 0) FROM reports";
        self.0.query_row(query, [], |row| row.get(0)).map_err(failed)
    }

    /// Visits the entries numbered above `id`, with their numbers, until told to stop.
    pub fn after(
        &self,
        id: i64,
        visit: &mut dyn FnMut(i64, Entry) -> ControlFlow<()>,
    ) -> Result<(), DatabaseError> {
        self.select("SELECT * FROM reports WHERE id > ? ORDER BY id", [id], visit)
    }

    /// Every entry, node by node, in the order that the fixes were taken.
    pub fn tracks(&self) -> Result<Vec<Entry>, DatabaseError> {
        let mut entries = Vec::new();
        self.replay(&mut |entry| entries.push(entry))?;
        entries.sort_by_key(|entry| (entry.node, entry.time(), entry.report.seq));
        Ok(entries)
    }

    pub(super) fn select(
        &self,
        query: &str,
        parameters: impl rusqlite::Params,
        visit: &mut dyn FnMut(i64, Entry) -> ControlFlow<()>,
    ) -> Result<(), DatabaseError> {
        let mut statement = self.0.prepare_cached(query).map_err(failed)?;
        let mut rows = statement.query(parameters).map_err(failed)?;
        while let Some(row) = rows.next().map_err(failed)? {
            let (id, entry) =
                read_row(row).ok_or(DatabaseError::Format("intact: a row is invalid"))?;
            if visit(id, entry).is_break() {
                break;
            }
        }
        Ok(())
    }

    fn insert(&mut self, entries: &[Entry]) -> rusqlite::Result<Vec<bool>> {
        let transaction = self.0.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let mut statement = transaction.prepare_cached(
            "INSERT INTO reports VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
        )?;
        let insert = |Entry { node, report, bearer, sent, received }: &Entry| {
            let Report { fix: Fix { time, position }, seq, boot, coverage, offline } = *report;
            let values = params![
                node.as_str(),
                seq,
                time.unix_ms(),
                position.lat_units(),
                position.lon_units(),
                boot,
                coverage.map(Coverage::bits),
                offline,
                bearer.as_str(),
                sent.unix_ms(),
                received.unix_ms(),
            ];
            Ok(statement.execute(values)? == 1)
        };
        let fresh = entries.iter().map(insert).collect::<rusqlite::Result<_>>()?;
        drop(statement);
        transaction.commit().map(|()| fresh)
    }
}

fn read_row(row: &Row) -> Option<(i64, Entry)> {
    let text = |column| row.get_ref(column).ok()?.as_str().ok();
    let time = |column: usize| UtcTime::from_unix_ms(row.get(column).ok()?).ok();
    let position = Position::from_units(row.get(4).ok()?, row.get(5).ok()?).ok()?;
    let report = Report {
        boot: row.get(6).ok()?,
        coverage: row.get::<_, Option<u8>>(7).ok()?.map(Coverage::from_bits),
        offline: row.get(8).ok()?,
        ..Report::new(row.get(2).ok()?, Fix { time: time(3)?, position })
    };
    let bearer = Bearer::ALL.into_iter().find(|bearer| Some(bearer.as_str()) == text(9))?;
    Some((
        row.get(0).ok()?,
        Entry::new(text(1)?.parse().ok()?, report, bearer, time(10)?, time(11)?),
    ))
}

impl Archive for Database {
    type Error = DatabaseError;

    fn store(&mut self, entries: &[Entry]) -> Result<Vec<bool>, DatabaseError> {
        self.insert(entries).map_err(failed)
    }

    fn replay(&self, visit: &mut dyn FnMut(Entry)) -> Result<(), DatabaseError> {
        self.after(0, &mut |_, entry| {
            visit(entry);
            ControlFlow::Continue(())
        })
    }
}
