//! The database's side of the [`Storage`] trait.

use std::vec::Vec;

use rusqlite::{OptionalExtension, Params, Row};

use super::quota::charge_bytes;
use super::{Store, StoreError, files};
use crate::codec::{Reader, Record, Sink};
use crate::importance::Count;
use crate::message::{Entry, Header, MessageId, Receipt};
use crate::storage::Storage;

/// The counts heard from peers take at most about 4 MB. The earliest heard go first.
const MAX_COUNTS: i64 = 65_536;

macro_rules! select_entries {
    ($condition:literal) => {
        concat!(
            "SELECT header, born_ms, chunks_held, receipt IS NOT NULL, doublings FROM messages WHERE ",
            $condition
        )
    };
}

fn blob<'a>(row: &'a Row<'_>) -> Result<&'a [u8], StoreError> {
    row.get_ref(0)?.as_blob().map_err(|_| StoreError::Damaged("column"))
}

fn header(row: &Row<'_>) -> Result<Header, StoreError> {
    Header::decode(blob(row)?).map_err(|_| StoreError::Damaged("header"))
}

impl Store {
    fn read_entry(&self, row: &Row<'_>) -> Result<Entry, StoreError> {
        let mut entry = Entry::new(&header(row)?, row.get(1)?);
        let unrecorded = self.arriving.as_ref().map_or(0, |arriving| arriving.chunks_of(entry.id));
        entry.chunks_held = unrecorded.max(row.get(2)?);
        (entry.delivered, entry.doublings) = (row.get(3)?, row.get(4)?);
        Ok(entry)
    }

    fn for_each(
        &self,
        query: &str,
        parameters: impl Params,
        mut visit: impl FnMut(&Row<'_>) -> Result<(), StoreError>,
    ) -> Result<(), StoreError> {
        let mut statement = self.database.prepare_cached(query)?;
        let mut rows = statement.query(parameters)?;
        while let Some(row) = rows.next()? {
            visit(row)?;
        }
        Ok(())
    }

    fn first<T>(
        &self,
        query: &str,
        parameters: impl Params,
        read: impl FnOnce(&Row<'_>) -> Result<T, StoreError>,
    ) -> Result<Option<T>, StoreError> {
        self.database.prepare_cached(query)?.query(parameters)?.next()?.map(read).transpose()
    }

    pub(super) fn number(
        &self,
        query: &str,
        parameters: impl Params,
    ) -> Result<Option<i64>, StoreError> {
        Ok(self
            .database
            .prepare_cached(query)?
            .query_row(parameters, |row| row.get(0))
            .optional()?)
    }

    pub(super) fn slot(&self, id: MessageId) -> Result<Option<i64>, StoreError> {
        self.number("SELECT slot FROM messages WHERE id = ?", [id.as_bytes()])
    }

    pub(super) fn growing_entries(&self) -> Result<Vec<Entry>, StoreError> {
        let mut entries = Vec::new();
        self.for_each(select_entries!("growing"), (), |row| {
            self.read_entry(row).map(|entry| entries.push(entry))
        })?;
        Ok(entries)
    }

    /// Takes the write lock if it is not held, and returns the transaction's revision.
    pub(super) fn begin(&mut self) -> Result<i64, StoreError> {
        if self.database.is_autocommit() {
            // SQLite may have rolled back by itself.
            self.doomed.clear();
            self.database.execute_batch("BEGIN IMMEDIATE")?;
            let revision =
                self.number("UPDATE node SET revision = revision + 1 RETURNING revision", ());
            self.revision = revision.inspect_err(|_| self.roll_back())?;
        }
        self.revision.ok_or(StoreError::Damaged("node"))
    }

    /// Returns whether a row changed. A failure undoes the whole transaction, so that no receipt
    /// can outlast its content.
    pub(super) fn write(
        &mut self,
        statement: &str,
        parameters: impl Params,
    ) -> Result<bool, StoreError> {
        self.begin()?;
        let changed =
            self.database.prepare_cached(statement).and_then(|mut ready| ready.execute(parameters));
        Ok(changed.inspect_err(|_| self.roll_back())? > 0)
    }

    pub(super) fn roll_back(&mut self) {
        if !self.database.is_autocommit() {
            let _ = self.database.execute_batch("ROLLBACK");
        }
        self.doomed.clear();
        self.eviction = None;
    }

    pub(super) fn insert_row(&mut self, header: &Header, entry: &Entry) -> Result<i64, StoreError> {
        let mut bytes = Vec::new();
        header.write(&mut bytes);
        let growing = files::is_long(entry) && !entry.is_complete() && !entry.delivered;
        let (id, revision, charge) =
            (entry.id.as_bytes(), self.begin()?, charge_bytes(entry) as i64);
        self.write(
            "INSERT INTO messages
             (id, revision, header, born_ms, chunks_held, doublings, growing, charge_bytes)
             VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            (
                id,
                revision,
                bytes,
                entry.born_ms,
                entry.chunks_held,
                entry.doublings,
                growing,
                charge,
            ),
        )?;
        Ok(self.database.last_insert_rowid())
    }

    pub(super) fn insert_chunk(
        &mut self,
        slot: i64,
        index: u32,
        sealed: &[u8],
    ) -> Result<(), StoreError> {
        self.write("INSERT OR IGNORE INTO chunks VALUES (?, ?, ?)", (slot, index, sealed)).map(drop)
    }

    /// Records that `entry.chunks_held` chunks are safely stored. `false` if the message is gone.
    pub(super) fn record_progress(&mut self, slot: i64, entry: &Entry) -> Result<bool, StoreError> {
        let revision = self.begin()?;
        self.write(
            "UPDATE messages SET revision = ?, chunks_held = max(chunks_held, ?), growing = growing AND ?
             WHERE slot = ?",
            (revision, entry.chunks_held, !entry.is_complete(), slot),
        )
    }

    pub(super) fn delete(&mut self, id: MessageId) -> Result<bool, StoreError> {
        self.begin()?;
        let Some(slot) = self.slot(id)? else { return Ok(false) };
        self.write("DELETE FROM messages WHERE slot = ?", [slot])?;
        self.arriving.take_if(|arriving| arriving.id() == id);
        self.reading = None;
        self.doomed.push(self.content_path(slot, id));
        Ok(true)
    }
}

impl Storage for Store {
    type Error = StoreError;

    fn unix_ms(&self) -> u64 {
        self.now_ms()
    }

    fn scan(&mut self, since: u64, visit: &mut dyn FnMut(&Entry)) -> Result<u64, StoreError> {
        let revision = self.number("SELECT revision FROM node", ())?.unwrap_or(0);
        let visit_row = |row: &Row<'_>| self.read_entry(row).map(|entry| visit(&entry));
        match since {
            0 => self.for_each(select_entries!("true"), (), visit_row)?,
            _ => self.for_each(select_entries!("revision > ?"), [since as i64], visit_row)?,
        }
        // An open transaction may yet change more under its revision.
        Ok((revision - i64::from(!self.database.is_autocommit())).max(0).unsigned_abs())
    }

    fn entry(&mut self, id: MessageId) -> Result<Option<Entry>, StoreError> {
        self.first(select_entries!("id = ?"), [id.as_bytes()], |row| self.read_entry(row))
    }

    fn header(&mut self, id: MessageId) -> Result<Option<Header>, StoreError> {
        self.first("SELECT header FROM messages WHERE id = ?", [id.as_bytes()], header)
    }

    fn receipt(&mut self, id: MessageId) -> Result<Option<Receipt>, StoreError> {
        self.first(
            "SELECT receipt FROM messages WHERE id = ? AND receipt IS NOT NULL",
            [id.as_bytes()],
            |row| Receipt::decode(blob(row)?).map_err(|_| StoreError::Damaged("receipt")),
        )
    }

    fn read_chunk(
        &mut self,
        entry: &Entry,
        index: u32,
        offset: usize,
        buffer: &mut [u8],
    ) -> Result<bool, StoreError> {
        if files::is_long(entry) {
            return self.read_from_file(entry, index, offset, buffer);
        }
        let query =
            "SELECT sealed FROM chunks JOIN messages USING (slot) WHERE id = ? AND number = ?";
        let filled = self.first(query, (entry.id.as_bytes(), index), |row| {
            let bytes = blob(row)?.get(offset..).and_then(|rest| rest.get(..buffer.len()));
            Ok(bytes.map(|bytes| buffer.copy_from_slice(bytes)))
        })?;
        Ok(filled.flatten().is_some())
    }

    fn insert(&mut self, header: &Header, entry: &Entry) -> Result<bool, StoreError> {
        if !self.disk_has_room(charge_bytes(entry))? {
            return Ok(false);
        }
        self.begin()?;
        if self.slot(entry.id)?.is_some() {
            return Ok(true);
        }
        let room = self.make_room(entry)?;
        if room {
            self.insert_row(header, entry)?;
        }
        Ok(room)
    }

    fn append_chunk(&mut self, entry: &Entry, sealed: &[u8]) -> Result<bool, StoreError> {
        if files::is_long(entry) {
            return self.append_to_file(entry, sealed);
        } else if !self.disk_has_room(0)? {
            return Ok(false);
        }
        self.begin()?;
        let query = "SELECT slot FROM messages WHERE id = ? AND chunks_held >= ?";
        let Some(slot) = self.number(query, (entry.id.as_bytes(), entry.chunks_held))? else {
            return Ok(false);
        };
        self.insert_chunk(slot, entry.chunks_held, sealed)?;
        self.record_progress(slot, &Entry { chunks_held: entry.chunks_held + 1, ..*entry })
    }

    fn set_receipt(&mut self, id: MessageId, receipt: &Receipt) -> Result<(), StoreError> {
        let revision = self.begin()?;
        let Some(entry) = self.entry(id)? else { return Ok(()) };
        let charge = charge_bytes(&Entry { delivered: true, ..entry }) as i64;
        self.write(
            "UPDATE messages SET revision = ?, receipt = ?, charge_bytes = ? WHERE id = ?",
            (revision, receipt.to_bytes(), charge, id.as_bytes()),
        )
        .map(drop)
    }

    fn set_doublings(&mut self, id: MessageId, doublings: u8) -> Result<(), StoreError> {
        if self.disk_has_room(0)? {
            let statement = "UPDATE messages SET doublings = max(doublings, ?) WHERE id = ?";
            self.write(statement, (doublings, id.as_bytes()))?;
        }
        Ok(())
    }

    fn scan_counts(&mut self, visit: &mut dyn FnMut(&Count)) -> Result<(), StoreError> {
        self.for_each("SELECT cell, reports FROM counts", (), |row| {
            let mut bytes = blob(row)?.to_vec();
            bytes.uint(row.get::<_, u16>(1)?.into(), 2);
            Count::read(&mut Reader(&bytes))
                .map(|count| visit(&count))
                .map_err(|_| StoreError::Damaged("count"))
        })
    }

    fn merge_count(&mut self, count: &Count) -> Result<(), StoreError> {
        let mut cell = Vec::new();
        count.write(&mut cell);
        cell.truncate(cell.len() - 2);
        let known = self.number("SELECT reports FROM counts WHERE cell = ?", [&cell])?;
        if known < Some(count.reports.into()) && self.disk_has_room(0)? {
            self.write(
                "INSERT INTO counts VALUES (?, ?) ON CONFLICT DO UPDATE SET reports = max(reports, excluded.reports)",
                (cell, count.reports),
            )?;
            self.write(
                "DELETE FROM counts WHERE rowid <= (SELECT max(rowid) FROM counts) - ?",
                [MAX_COUNTS],
            )?;
        }
        Ok(())
    }

    fn commit(&mut self) -> Result<(), StoreError> {
        self.write_out_arriving()?;
        if !self.database.is_autocommit() {
            self.database.execute_batch("COMMIT").inspect_err(|_| self.roll_back())?;
            // Most have no file, and `sweep` finds any that cannot be removed now.
            self.doomed.drain(..).for_each(|path| drop(std::fs::remove_file(path)));
        }
        Ok(())
    }
}
