//! Damage to the database's own structure: all that can still be read is copied into a new one.

use std::format;
use std::string::String;
use std::time::Duration;
use std::vec::Vec;

use rusqlite::backup::Backup;
use rusqlite::types::{Value, ValueRef};
use rusqlite::{Connection, Row, params_from_iter};

use super::damage::{Damage, stand_in_id};
use super::{Store, StoreError, create_tables, wait_for_lock};
use crate::message::Entry;

/// Copied whole, or as far as they can be read. Without the first there is no store.
const SMALL_TABLES: [&str; 6] = ["node", "state", "former_keys", "damage", "filings", "counts"];

/// SQLite keeps the text of the tables' definitions, and one flipped bit in that would close the
/// whole store. If just one definition differs from ours, it is put right.
pub(super) fn mend_schema(database: &Connection) -> rusqlite::Result<()> {
    const QUERY: &str = "SELECT rowid, type, name, tbl_name, sql FROM sqlite_schema ORDER BY rowid";
    let definitions = |database: &Connection| -> rusqlite::Result<Vec<[Value; 5]>> {
        let read = |row: &Row<'_>, index| match row.get_ref(index) {
            Ok(ValueRef::Integer(number)) => Value::Integer(number),
            Ok(ValueRef::Text(text)) => Value::Text(String::from_utf8_lossy(text).into()),
            _ => Value::Null,
        };
        let mut statement = database.prepare(QUERY)?;
        statement.query_map((), |row| Ok(core::array::from_fn(|index| read(row, index))))?.collect()
    };
    let reference = Connection::open_in_memory()?;
    create_tables(&reference)?;
    database.execute_batch("PRAGMA writable_schema = ON")?;
    let mended = definitions(database).and_then(|held| {
        let ours = definitions(&reference)?;
        let differing: Vec<_> = ours.iter().zip(&held).filter(|(ours, held)| ours != held).collect();
        let [(values, _)] = differing[..] else { return Ok(()) };
        let statement = "UPDATE sqlite_schema SET type = ?2, name = ?3, tbl_name = ?4, sql = ?5 WHERE rowid = ?1";
        database.execute(statement, params_from_iter(values)).map(drop)
    });
    database.execute_batch("PRAGMA writable_schema = RESET").and(mended)
}

impl Store {
    pub(super) fn is_database_sound(&self) -> Result<bool, StoreError> {
        let check =
            self.database.query_row("PRAGMA integrity_check(1)", (), |row| row.get::<_, String>(0));
        match check.map_err(StoreError::from) {
            Err(StoreError::Damaged(_)) => Ok(false),
            other => Ok(other? == "ok"),
        }
    }

    /// Returns how many messages were lost, or `None` if another connection is open, whose writes
    /// the copy would miss.
    pub(super) fn rebuild(&mut self) -> Result<Option<u64>, StoreError> {
        self.database.busy_timeout(Duration::ZERO)?;
        let locked =
            self.database.execute_batch("PRAGMA locking_mode = EXCLUSIVE; BEGIN IMMEDIATE; COMMIT");
        let lost = locked.ok().map(|()| self.replace_database()).transpose();
        self.database.busy_handler(Some(wait_for_lock))?;
        // The lock is let go at the next read.
        self.database.execute_batch("PRAGMA locking_mode = NORMAL; PRAGMA user_version")?;
        lost
    }

    fn replace_database(&mut self) -> Result<u64, StoreError> {
        let draft = tempfile::NamedTempFile::new_in(&self.folder)?;
        let fresh = Connection::open(draft.path())?;
        create_tables(&fresh)?;
        fresh.execute("DELETE FROM state", ())?;
        let lost = self.salvage(&fresh)?;
        fresh.execute_batch("COMMIT")?;
        // Nothing is thrown away: a person with other tools may get more out of it. SQLite makes
        // the copy, since closing a file that we had opened ourselves would release its locks.
        let kept = tempfile::NamedTempFile::new_in(&self.folder)?;
        self.database.backup(rusqlite::MAIN_DB, kept.path(), None::<fn(_)>)?;
        kept.persist(self.folder.join("store.sqlite.damaged")).map_err(|failure| failure.error)?;
        Backup::new(&fresh, &mut self.database)?.run_to_completion(
            i32::MAX,
            Duration::from_millis(10),
            None,
        )?;
        self.unrecorded_damage.clear();
        Ok(lost)
    }

    fn salvage(&self, fresh: &Connection) -> Result<u64, StoreError> {
        for table in SMALL_TABLES {
            if self.copy(fresh, table, "true").is_err() && table == "node" {
                return Err(StoreError::Damaged("keys"));
            }
        }
        fresh.execute_batch(
            "INSERT INTO state (boot) SELECT NULL WHERE NOT EXISTS (SELECT * FROM state);
             UPDATE node SET used_bytes = 0, revision = revision + 1",
        )?;
        let mut lost = 0;
        for slot in self.slots()? {
            let condition = format!("slot = {slot}");
            lost += u64::from(self.copy(fresh, "messages", &condition).is_err());
            // A chunk that is missing is found by the check that follows.
            let _ = self.copy(fresh, "chunks", &condition);
        }
        let statement = "UPDATE sqlite_sequence SET seq = max(seq, ?)";
        fresh.execute(statement, [self.last_slot()?])?;
        Ok(lost)
    }

    fn copy(&self, fresh: &Connection, table: &str, condition: &str) -> rusqlite::Result<()> {
        let mut select =
            self.database.prepare(&format!("SELECT * FROM {table} WHERE {condition}"))?;
        let columns = select.column_count();
        let marks = ["?"].repeat(columns).join(", ");
        let mut insert = fresh.prepare_cached(&format!("INSERT INTO {table} VALUES ({marks})"))?;
        let mut rows = select.query(())?;
        while let Some(row) = rows.next()? {
            let values: Result<Vec<Value>, _> = (0..columns).map(|index| row.get(index)).collect();
            insert.execute(params_from_iter(values?))?;
        }
        Ok(())
    }

    /// Visits the rows after `last_slot` that can still be reached, one by one.
    pub(super) fn scan_around_damage(
        &mut self,
        last_slot: i64,
        visit: &mut dyn FnMut(&Entry),
    ) -> Result<(), StoreError> {
        for slot in self.slots()?.into_iter().filter(|&slot| slot > last_slot) {
            match self.entry_at(slot) {
                Err(StoreError::Damaged(_)) => {
                    let damage = Damage { id: stand_in_id(slot), header_lost: true };
                    self.unrecorded_damage.retain(|known| *known != damage);
                    self.unrecorded_damage.push(damage);
                }
                other => other?.iter().for_each(&mut *visit),
            }
        }
        Ok(())
    }

    fn last_slot(&self) -> Result<i64, StoreError> {
        Ok(self.number("SELECT seq FROM sqlite_sequence", ())?.unwrap_or(0))
    }

    /// The slots in use, or where the table cannot be read through, all that have ever been.
    pub(super) fn slots(&self) -> Result<Vec<i64>, StoreError> {
        let mut slots = Vec::new();
        let read = self.for_each("SELECT slot FROM messages NOT INDEXED", (), |row| {
            slots.push(row.get(0)?);
            Ok(())
        });
        match read {
            Err(StoreError::Damaged(_)) => Ok((1..=self.last_slot()?.min(1 << 24)).collect()),
            other => other.map(|()| slots),
        }
    }
}
