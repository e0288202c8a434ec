//! The log and the post's memory, in SQLite.

use std::fs::{self, File, TryLockError};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use breadcrumb_core::post::Memory;
use rusqlite::{Connection, OpenFlags, OptionalExtension, params};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::row::Row;

const FILE: &str = "post.sqlite";
const VERSION: u32 = 1;
const SCHEMA: &str = "
    CREATE TABLE log (
        time_ms INTEGER NOT NULL, node INTEGER, name TEXT, event TEXT NOT NULL, detail TEXT NOT NULL, hex TEXT);
    CREATE TABLE settings (name TEXT PRIMARY KEY, json TEXT NOT NULL);";

pub struct Store {
    database: Connection,
    /// A second post on one folder would undo the first one's memory.
    _lock: Option<File>,
}

impl Store {
    pub fn create(data: &Path) -> Result<Self> {
        fs::create_dir_all(data)?;
        let lock = File::create(data.join("post.lock"))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => anyhow!("another `crumbs post` is using it"),
            TryLockError::Error(error) => error.into(),
        })?;
        let connect = || {
            let database = Connection::open(data.join(FILE))?;
            database.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")?;
            if Self::version(&database)? == 0 {
                let create = format!("BEGIN; {SCHEMA} PRAGMA user_version = {VERSION}; COMMIT;");
                database.execute_batch(&create)?;
            }
            Self::new(database, Some(lock))
        };
        connect().context(FILE)
    }

    /// Opens a log that exists, whether or not a post is writing to it.
    pub fn open(data: &Path) -> Result<Self> {
        let path = data.join(FILE);
        ensure!(path.exists(), "{}: no such file; `crumbs post` makes it", path.display());
        let connect = || {
            Self::new(Connection::open_with_flags(&path, OpenFlags::SQLITE_OPEN_READ_WRITE)?, None)
        };
        connect().with_context(|| path.display().to_string())
    }

    fn new(database: Connection, lock: Option<File>) -> Result<Self> {
        database.busy_timeout(Duration::from_secs(1))?;
        let version = Self::version(&database)?;
        ensure!(version == VERSION, "it has version {version}, and this program knows {VERSION}");
        Ok(Self { database, _lock: lock })
    }

    fn version(database: &Connection) -> rusqlite::Result<u32> {
        database.pragma_query_value(None, "user_version", |row| row.get(0))
    }

    /// Returns how often a post has started here before. A drill is kept apart from a real incident.
    pub fn count_start(&self, is_simulated: bool) -> Result<u64> {
        let was_simulated = self.setting("simulated")?.unwrap_or(is_simulated);
        let kind = if was_simulated { "simulated" } else { "real" };
        ensure!(was_simulated == is_simulated, "it holds a {kind} incident; use another folder");
        let starts: u64 = self.setting("starts")?.unwrap_or(0);
        self.set("simulated", &is_simulated)?;
        self.set("starts", &starts.saturating_add(1))?;
        Ok(starts)
    }

    pub fn memory(&self) -> Result<Option<Memory>> {
        self.setting("memory")
    }

    /// Writes all or nothing, and returns once it is on the disk.
    pub fn save(&self, rows: &[Row], memory: &Memory) -> Result<()> {
        let transaction = self.database.unchecked_transaction()?;
        let mut insert =
            self.database.prepare_cached("INSERT INTO log VALUES (?, ?, ?, ?, ?, ?)")?;
        for Row { time_ms, node, name, event, detail, hex } in rows {
            insert.execute(params![*time_ms as i64, node, name, event, detail, hex])?;
        }
        self.set("memory", memory)?;
        Ok(transaction.commit()?)
    }

    /// Gives each row in order of time.
    pub fn read_log(&self, mut take: impl FnMut(Row) -> Result<()>) -> Result<()> {
        let mut query = self.database.prepare("SELECT * FROM log ORDER BY time_ms, rowid")?;
        let mut rows = query.query([])?;
        while let Some(row) = rows.next().context(FILE)? {
            take(Row {
                time_ms: row.get::<_, i64>("time_ms")? as u64,
                node: row.get("node")?,
                name: row.get("name")?,
                event: row.get("event")?,
                detail: row.get("detail")?,
                hex: row.get("hex")?,
            })?;
        }
        Ok(())
    }

    pub fn setting<V: DeserializeOwned>(&self, name: &str) -> Result<Option<V>> {
        let query = "SELECT json FROM settings WHERE name = ?";
        let json = self.database.query_row(query, [name], |row| row.get::<_, String>(0));
        let value = json.optional()?.map(|json| serde_json::from_str(&json)).transpose();
        value.with_context(|| format!("the stored `{name}` in {FILE} cannot be read"))
    }

    pub fn set(&self, name: &str, value: &impl Serialize) -> Result<()> {
        let mut replace = self.database.prepare_cached("REPLACE INTO settings VALUES (?, ?)")?;
        replace.execute([name, &serde_json::to_string(value)?])?;
        Ok(())
    }
}
