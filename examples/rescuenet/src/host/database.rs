//! The application's own SQLite files. A commit returns only once it is on the disk.

use std::ops::Deref;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use rusqlite::{Connection, OpenFlags, OptionalExtension};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// How long a statement waits for another connection, such as an export's.
const BUSY_TIMEOUT: Duration = Duration::from_secs(1);
/// FULL syncs the log at every commit. Only `fullfsync` empties the drive's own cache on macOS.
const DURABLE: &str = "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON";
const SETTINGS_TABLE: &str = "CREATE TABLE settings (name TEXT PRIMARY KEY, json TEXT NOT NULL);";

/// One kind of database.
pub struct Schema {
    pub file: &'static str,
    /// The command that makes it.
    pub command: &'static str,
    pub version: u32,
    /// All but the table of settings, which each has.
    pub tables: &'static str,
}

pub struct Database(Connection);

impl Database {
    /// Opens it in a data folder, and makes it if it is absent.
    pub fn create(folder: &Path, schema: &Schema) -> Result<Self> {
        let path = folder.join(schema.file);
        let create = || {
            let connection = connect(&path, OpenFlags::default())?;
            connection.execute_batch(DURABLE)?;
            if version(&connection)? == 0 {
                let Schema { tables, version, .. } = schema;
                connection.execute_batch(&format!(
                    "BEGIN; {tables} {SETTINGS_TABLE} PRAGMA user_version = {version}; COMMIT;"
                ))?;
            }
            Self::checked(connection, schema)
        };
        create().with_context(|| path.display().to_string())
    }

    /// Opens one that exists, whether or not a server is writing to it.
    pub fn open(folder: &Path, schema: &Schema) -> Result<Self> {
        let path = folder.join(schema.file);
        ensure!(path.exists(), "{}: no such file; `{}` makes it", path.display(), schema.command);
        let open = || Self::checked(connect(&path, OpenFlags::SQLITE_OPEN_READ_WRITE)?, schema);
        open().with_context(|| path.display().to_string())
    }

    fn checked(connection: Connection, schema: &Schema) -> Result<Self> {
        let (found, known) = (version(&connection)?, schema.version);
        ensure!(found == known, "it has version {found}, and this program knows {known}");
        Ok(Self(connection))
    }

    pub fn setting<V: DeserializeOwned>(&self, name: &str) -> Result<Option<V>> {
        let query = "SELECT json FROM settings WHERE name = ?";
        let json = self.0.query_row(query, [name], |row| row.get::<_, String>(0));
        let value = json.optional()?.map(|json| serde_json::from_str(&json)).transpose();
        value.with_context(|| format!("the stored `{name}` cannot be read"))
    }

    pub fn set(&self, name: &str, value: &impl Serialize) -> Result<()> {
        let mut replace = self.0.prepare_cached("REPLACE INTO settings VALUES (?, ?)")?;
        replace.execute([name, &serde_json::to_string(value)?])?;
        Ok(())
    }

    /// Refuses to mix a drill with a real incident.
    pub fn dedicate(&self, is_simulated: bool) -> Result<()> {
        let was_simulated = self.setting("simulated")?.unwrap_or(is_simulated);
        let kind = if was_simulated { "simulated" } else { "real" };
        ensure!(was_simulated == is_simulated, "it holds a {kind} incident; use another folder");
        self.set("simulated", &is_simulated)
    }
}

impl Deref for Database {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.0
    }
}

pub(super) fn connect(path: &Path, flags: OpenFlags) -> rusqlite::Result<Connection> {
    let connection = Connection::open_with_flags(path, flags)?;
    connection.busy_timeout(BUSY_TIMEOUT)?;
    Ok(connection)
}

fn version(connection: &Connection) -> rusqlite::Result<u32> {
    connection.pragma_query_value(None, "user_version", |row| row.get(0))
}

#[cfg(test)]
mod tests {
    use super::*;

    const SCHEMA: Schema =
        Schema { file: "a.sqlite", command: "make", version: 3, tables: "CREATE TABLE t (x);" };

    fn refusal<T>(outcome: Result<T>) -> String {
        format!("{:#}", outcome.err().unwrap())
    }

    #[test]
    fn it_is_durable_and_keeps_its_version_its_settings_and_its_kind_of_incident() {
        let folder = tempfile::tempdir().unwrap();
        assert!(refusal(Database::open(folder.path(), &SCHEMA)).ends_with("`make` makes it"));
        let database = Database::create(folder.path(), &SCHEMA).unwrap();
        let full = 2;
        assert_eq!(database.pragma_query_value(None, "synchronous", |row| row.get(0)), Ok(full));
        database.set("origin", &[49, 8]).unwrap();
        database.dedicate(true).unwrap();

        let again = Database::create(folder.path(), &SCHEMA).unwrap();
        assert_eq!(again.setting("origin").unwrap(), Some([49, 8]));
        assert!(refusal(again.setting::<bool>("origin")).contains("`origin` cannot be read"));
        assert!(refusal(again.dedicate(false)).contains("a simulated incident"));
        let earlier = Schema { version: 2, ..SCHEMA };
        assert!(refusal(Database::open(folder.path(), &earlier)).contains("has version 3"));
    }
}
