//! The log and the post's memory, in SQLite.

use std::path::Path;

use anyhow::{Context, Result};
use breadcrumb_core::post::Memory;
use rusqlite::params;

use super::row::Row;
use crate::host::database::{Database, Schema};

const SCHEMA: Schema = Schema {
    file: "post.sqlite",
    command: "crumbs post",
    version: 1,
    tables: "CREATE TABLE log (
        time_ms INTEGER NOT NULL, node INTEGER, name TEXT, event TEXT NOT NULL, detail TEXT NOT NULL, hex TEXT);",
};

pub struct Store {
    pub database: Database,
}

impl Store {
    pub fn create(data: &Path) -> Result<Self> {
        Ok(Self { database: Database::create(data, &SCHEMA)? })
    }

    pub fn open(data: &Path) -> Result<Self> {
        Ok(Self { database: Database::open(data, &SCHEMA)? })
    }

    /// Returns how often a post has started here before. A drill is kept apart from a real incident.
    pub fn count_start(&self, is_simulated: bool) -> Result<u64> {
        self.database.dedicate(is_simulated)?;
        let starts: u64 = self.database.setting("starts")?.unwrap_or(0);
        self.database.set("starts", &starts.saturating_add(1))?;
        Ok(starts)
    }

    pub fn memory(&self) -> Result<Option<Memory>> {
        self.database.setting("memory")
    }

    /// Writes all or nothing, and returns once it is on the disk.
    pub fn save(&self, rows: &[Row], memory: &Memory) -> Result<()> {
        let transaction = self.database.unchecked_transaction()?;
        let mut insert =
            self.database.prepare_cached("INSERT INTO log VALUES (?, ?, ?, ?, ?, ?)")?;
        for Row { time_ms, node, name, event, detail, hex } in rows {
            insert.execute(params![*time_ms as i64, node, name, event, detail, hex])?;
        }
        self.database.set("memory", memory)?;
        Ok(transaction.commit()?)
    }

    /// Gives each row in order of time.
    pub fn read_log(&self, mut take: impl FnMut(Row) -> Result<()>) -> Result<()> {
        let mut query = self.database.prepare("SELECT * FROM log ORDER BY time_ms, rowid")?;
        let mut rows = query.query([])?;
        while let Some(row) = rows.next().context(SCHEMA.file)? {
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
}
