//! The store as the protocol sees it.

use std::vec::Vec;

use super::disk::is_long;
use super::index::RowSum;
use super::quota::{Claim, RECORD_BYTES, Room};
use super::rows::blob;
use super::{Store, StoreError, files};
use crate::codec::{Reader, Record, Sink};
use crate::count::Count;
use crate::identity::NodeId;
use crate::message::{Entry, Header, MessageId, Receipt};
use crate::storage::Storage;

/// The counts heard from peers take at most about 4 MB. The earliest heard go first.
const MAX_COUNTS: i64 = 65_536;
const MAX_SCRAPS: i64 = 4;

impl Storage for Store {
    type Error = StoreError;

    fn unix_ms(&self) -> u64 {
        self.clock.unix_ms()
    }

    fn scan(&mut self, since: u64, visit: &mut dyn FnMut(&Entry)) -> Result<u64, StoreError> {
        let revision = self.number("SELECT revision FROM node", ())?.unwrap_or(0);
        let (mut suspects, mut last_slot, mut sum) = (Vec::new(), 0, RowSum::default());
        let visit_row = |slot, entry: Option<Entry>| {
            last_slot = slot;
            entry.iter().for_each(|entry| sum.add(slot, entry.id));
            match entry.filter(|entry| !self.lacks_file(slot, entry)) {
                Some(entry) => visit(&entry),
                None => suspects.push(slot),
            }
        };
        let read = match since {
            0 => self.for_each_entry("true", (), visit_row),
            _ => self.for_each_entry("revision > ?", [since as i64], visit_row),
        };
        match read {
            Err(StoreError::Damaged(_)) if since == 0 => {
                self.scan_around_damage(last_slot, visit)?
            }
            Ok(()) if since == 0 => self.check_index(sum)?,
            other => other?,
        }
        // An open transaction may yet change more under its revision.
        let revision = (revision - i64::from(!self.database.is_autocommit())).max(0).unsigned_abs();
        for slot in suspects {
            self.sound_entry(slot)?.inspect(|entry| visit(entry));
        }
        Ok(revision)
    }

    fn entry(&mut self, id: MessageId) -> Result<Option<Entry>, StoreError> {
        let mut found = None;
        self.for_each_entry("id = ?", [id.as_bytes()], |slot, entry| found = Some((slot, entry)))?;
        match found {
            Some((slot, None)) => self.sound_entry(slot),
            other => Ok(other.and_then(|(_, entry)| entry)),
        }
    }

    fn header(&mut self, id: MessageId) -> Result<Option<Header>, StoreError> {
        let header =
            self.first("SELECT header FROM messages WHERE id = ?", [id.as_bytes()], |row| {
                Ok(blob(row, 0).and_then(|bytes| Header::decode(bytes).ok()))
            })?;
        Ok(header.flatten().filter(|header| header.id() == id))
    }

    fn receipt(&mut self, id: MessageId) -> Result<Option<Receipt>, StoreError> {
        let receipt =
            self.first("SELECT receipt FROM messages WHERE id = ?", [id.as_bytes()], |row| {
                Ok(blob(row, 0).and_then(|bytes| Receipt::decode(bytes).ok()))
            })?;
        Ok(receipt.flatten())
    }

    fn read_chunk(
        &mut self,
        entry: &Entry,
        index: u32,
        offset: usize,
        buffer: &mut [u8],
    ) -> Result<bool, StoreError> {
        if is_long(entry) {
            return self.read_from_file(entry, index, offset, buffer);
        }
        let query =
            "SELECT sealed FROM chunks JOIN messages USING (slot) WHERE id = ? AND number = ?";
        let filled = self.first(query, (entry.id.as_bytes(), index), |row| {
            let bytes = blob(row, 0).and_then(|sealed| sealed.get(offset..)?.get(..buffer.len()));
            Ok(bytes.map(|bytes| buffer.copy_from_slice(bytes)))
        });
        match filled {
            Err(StoreError::Damaged(_)) => Ok(false),
            other => Ok(other?.flatten().is_some()),
        }
    }

    /// A header is refused if its content could not follow, but evicts only for its own record.
    fn insert(&mut self, header: &Header, entry: &Entry) -> Result<bool, StoreError> {
        let content_bytes = if entry.delivered { 0 } else { entry.size_bytes };
        if !self.could_fit(entry, RECORD_BYTES + u64::from(content_bytes))? {
            return Ok(self.slot(entry.id)?.is_some());
        }
        self.begin()?;
        if self.slot(entry.id)?.is_none()
            && self.make_room(entry, Room::of(RECORD_BYTES), Claim::Ranked)?.is_err()
        {
            return Ok(false);
        }
        // Making room may have let go of the lock.
        self.begin()?;
        if self.slot(entry.id)?.is_none() {
            self.insert_row(header, entry)?;
        }
        if entry.is_complete() {
            self.note_whole(entry.id)?;
        }
        Ok(true)
    }

    fn append_chunk(&mut self, entry: &Entry, sealed: &[u8]) -> Result<bool, StoreError> {
        if is_long(entry) {
            return self.append_to_file(entry, sealed);
        }
        let need = Room {
            quota: entry.layout().data_len(entry.chunks_held) as u64,
            disk: sealed.len() as u64,
        };
        if self.make_room(entry, need, Claim::Ranked)?.is_err() {
            return Ok(false);
        }
        self.begin()?;
        let query = "SELECT slot FROM messages WHERE id = ? AND chunks_held >= ?";
        let Some(slot) = self.number(query, (entry.id.as_bytes(), entry.chunks_held))? else {
            return Ok(false);
        };
        self.insert_chunk(slot, entry.chunks_held, sealed)?;
        let advanced = Entry { chunks_held: entry.chunks_held + 1, ..*entry };
        self.record_progress(slot, entry.chunks_held, &advanced)
    }

    fn set_receipt(&mut self, id: MessageId, receipt: &Receipt) -> Result<(), StoreError> {
        if self.read_only {
            return Ok(());
        }
        let revision = self.begin()?;
        let statement = "UPDATE messages SET revision = ?, receipt = ? WHERE id = ?";
        self.write(statement, (revision, receipt.to_bytes(), id.as_bytes()))?;
        self.note_whole(id)
    }

    fn set_doublings(&mut self, id: MessageId, doublings: u8) -> Result<(), StoreError> {
        if self.has_spare_room()? {
            let statement = "UPDATE messages SET doublings = max(doublings, ?) WHERE id = ?";
            self.write(statement, (doublings, id.as_bytes()))?;
        }
        Ok(())
    }

    fn scan_counts(&mut self, visit: &mut dyn FnMut(&Count)) -> Result<(), StoreError> {
        let read = self.for_each("SELECT cell, reports FROM counts", (), |row| {
            let mut bytes = blob(row, 0).unwrap_or_default().to_vec();
            bytes.uint(row.get::<_, u16>(1).unwrap_or(0).into(), 2);
            // A damaged count only moves a rank a little.
            Count::read(&mut Reader(&bytes)).iter().for_each(&mut *visit);
            Ok(())
        });
        if matches!(read, Err(StoreError::Damaged(_))) { Ok(()) } else { read }
    }

    fn merge_count(&mut self, count: &Count) -> Result<(), StoreError> {
        let mut cell = Vec::new();
        count.write(&mut cell);
        cell.truncate(cell.len() - 2);
        let known = self.number("SELECT reports FROM counts WHERE cell = ?", [&cell])?;
        if known < Some(count.reports.into()) && self.has_spare_room()? {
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

    fn room_bytes(&mut self) -> Result<u64, StoreError> {
        self.free_bytes()
    }

    fn can_make_room(&mut self, entry: &Entry, bytes: u64) -> Result<bool, StoreError> {
        self.could_fit(entry, bytes)
    }

    fn check(&mut self, id: MessageId) -> Result<(), StoreError> {
        self.slot(id)?.map_or(Ok(()), |slot| self.check_slot(slot))
    }

    fn damaged(&mut self) -> Result<u32, StoreError> {
        let recorded = self.number("SELECT count(*) FROM damage", ())?.unwrap_or(0);
        Ok(recorded as u32 + self.unrecorded_damage.len() as u32)
    }

    fn keep_scrap(&mut self, id: MessageId, chunk: u32, bytes: &[u8]) -> Result<(), StoreError> {
        if self.has_spare_room()? {
            self.write(
                "INSERT OR REPLACE INTO scraps VALUES (?, ?, ?)",
                (id.as_bytes(), chunk, bytes),
            )?;
            let statement = "DELETE FROM scraps WHERE rowid NOT IN (SELECT rowid FROM scraps ORDER BY rowid DESC LIMIT ?)";
            self.write(statement, [MAX_SCRAPS])?;
        }
        Ok(())
    }

    fn scan_scraps(
        &mut self,
        visit: &mut dyn FnMut(MessageId, u32, &[u8]),
    ) -> Result<(), StoreError> {
        self.for_each("SELECT id, number, bytes FROM scraps", (), |row| {
            if let (Ok(id), Ok(chunk), Some(bytes)) = (row.get(0), row.get(1), blob(row, 2)) {
                visit(MessageId::from_bytes(id), chunk, bytes);
            }
            Ok(())
        })
    }

    fn scan_watched(&mut self, visit: &mut dyn FnMut(MessageId)) -> Result<(), StoreError> {
        self.for_each("SELECT id FROM filings WHERE passed_to IS NULL", (), |row| {
            row.get(0).map(MessageId::from_bytes).into_iter().for_each(&mut *visit);
            Ok(())
        })
    }

    fn set_passed_on(&mut self, id: MessageId, peer: NodeId) -> Result<(), StoreError> {
        self.note_passed_on(id, peer)
    }

    fn commit(&mut self) -> Result<(), StoreError> {
        self.write_out_arriving()?;
        if !self.database.is_autocommit() {
            self.database.execute_batch("COMMIT").inspect_err(|_| self.roll_back())?;
            self.uncommitted_bytes = 0;
            // Most have no file, and `sweep` finds any that cannot be removed now.
            self.doomed.drain(..).for_each(|path| drop(files::discard(&path)));
            if self.is_tight {
                self.empty_log();
            }
        }
        Ok(())
    }
}
