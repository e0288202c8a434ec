//! The table of patients and their histories, in SQLite.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use patient_loc::dan::{Patient, PatientId};
use rusqlite::{Connection, OpenFlags, OptionalExtension, params};
use serde::Serialize;
use serde::de::DeserializeOwned;

pub const FILE: &str = "patients.sqlite";
const VERSION: u32 = 1;
const SCHEMA: &str = "
    CREATE TABLE patients (id TEXT PRIMARY KEY, row BLOB NOT NULL);
    CREATE TABLE history (
        patient TEXT NOT NULL, time_ms INTEGER NOT NULL, is_exact INTEGER NOT NULL,
        field TEXT NOT NULL, value TEXT NOT NULL, author TEXT NOT NULL, is_sensor INTEGER NOT NULL);
    CREATE INDEX history_by_patient ON history (patient, is_sensor);
    CREATE TABLE settings (name TEXT PRIMARY KEY, json TEXT NOT NULL);";

/// A line of a patient's history.
#[derive(Serialize)]
pub struct Event {
    pub time_ms: u64,
    /// If not, it happened then or earlier.
    pub is_exact: bool,
    pub field: String,
    pub value: String,
    pub author: String,
}

pub struct Store(Connection);

impl Store {
    pub fn create(data: &Path) -> Result<Self> {
        let open = || -> Result<Self> {
            let connection = Connection::open(data.join(FILE))?;
            connection.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")?;
            if version(&connection)? == 0 {
                connection.execute_batch(&format!(
                    "BEGIN; {SCHEMA} PRAGMA user_version = {VERSION}; COMMIT;"
                ))?;
            }
            Self::checked(connection)
        };
        open().with_context(|| data.join(FILE).display().to_string())
    }

    /// Opens one that exists, whether or not a station is writing to it.
    pub fn open(data: &Path) -> Result<Self> {
        let path = data.join(FILE);
        ensure!(path.exists(), "{}: no such file; `triage monitor` makes it", path.display());
        let connection = Connection::open_with_flags(&path, OpenFlags::SQLITE_OPEN_READ_WRITE);
        connection
            .map_err(Into::into)
            .and_then(Self::checked)
            .with_context(|| path.display().to_string())
    }

    fn checked(connection: Connection) -> Result<Self> {
        connection.busy_timeout(Duration::from_secs(1))?;
        let found = version(&connection)?;
        ensure!(
            found == VERSION,
            "its format is version {found}, and this program knows {VERSION}"
        );
        Ok(Self(connection))
    }

    /// Every patient in order of admission, and the ids of any rows that are damaged.
    pub fn patients(&self) -> Result<(Vec<Patient>, Vec<String>)> {
        let (mut sound, mut damaged) = (Vec::new(), Vec::new());
        let mut query = self.0.prepare("SELECT id, row FROM patients ORDER BY rowid")?;
        for row in query
            .query_map([], |row| Ok((row.get(0)?, row.get::<_, Vec<u8>>(1).unwrap_or_default())))?
        {
            let (id, bytes) = row?;
            match Patient::from_bytes(&bytes) {
                Ok(patient) => sound.push(patient),
                Err(_) => damaged.push(id),
            }
        }
        Ok((sound, damaged))
    }

    /// Writes all or nothing, and returns once it is on the disk.
    pub fn save(&mut self, changes: &[(&Patient, &[Event])]) -> Result<()> {
        let transaction = self.0.transaction()?;
        for (patient, events) in changes {
            let id = patient.id.to_string();
            let upsert =
                "INSERT INTO patients VALUES (?1, ?2) ON CONFLICT (id) DO UPDATE SET row = ?2";
            transaction.prepare_cached(upsert)?.execute(params![id, &patient.to_bytes()[..]])?;
            for Event { time_ms, is_exact, field, value, author } in *events {
                let values = params![
                    id,
                    *time_ms as i64,
                    is_exact,
                    field,
                    value,
                    author,
                    author == "sensor"
                ];
                transaction
                    .prepare_cached("INSERT INTO history VALUES (?, ?, ?, ?, ?, ?, ?)")?
                    .execute(values)?;
            }
        }
        Ok(transaction.commit()?)
    }

    /// A patient's history, newest first. Of the sensors' lines, only the last `sensor_lines`.
    pub fn history(&self, patient: PatientId, sensor_lines: u32) -> Result<Vec<Event>> {
        let mut query = self.0.prepare_cached(
            "SELECT time_ms, is_exact, field, value, author FROM history WHERE rowid IN (
                SELECT rowid FROM history WHERE patient = ?1 AND is_sensor = 0 UNION ALL SELECT * FROM (
                SELECT rowid FROM history WHERE patient = ?1 AND is_sensor = 1 ORDER BY rowid DESC LIMIT ?2))
             ORDER BY time_ms DESC, rowid DESC",
        )?;
        let events = query.query_map(params![patient.to_string(), sensor_lines], |row| {
            let time_ms = row.get::<_, i64>(0)? as u64;
            Ok(Event {
                time_ms,
                is_exact: row.get(1)?,
                field: row.get(2)?,
                value: row.get(3)?,
                author: row.get(4)?,
            })
        })?;
        Ok(events.collect::<Result<_, _>>()?)
    }

    pub fn setting<V: DeserializeOwned>(&self, name: &str) -> Result<Option<V>> {
        let json: Option<String> = self
            .0
            .query_row("SELECT json FROM settings WHERE name = ?", [name], |row| row.get(0))
            .optional()?;
        json.map(|json| serde_json::from_str(&json))
            .transpose()
            .with_context(|| format!("the stored setting `{name}`"))
    }

    pub fn set(&self, name: &str, value: &impl Serialize) -> Result<()> {
        self.0.execute(
            "REPLACE INTO settings VALUES (?, ?)",
            [name, &serde_json::to_string(value)?],
        )?;
        Ok(())
    }
}

fn version(connection: &Connection) -> rusqlite::Result<u32> {
    connection.query_row("PRAGMA user_version", [], |row| row.get(0))
}
