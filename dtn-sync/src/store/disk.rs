//! The room on the disk, and a file of ballast that keeps some when other programs take the rest.

use std::fs::{self, File};
use std::io::{self, Read};
use std::time::Duration;

use super::{Store, StoreError, wait_for_lock};
use crate::message::Entry;

/// Longer content has a file of its own.
pub(super) const MAX_SHORT_BYTES: u32 = 64 << 10;
const BALLAST: &str = "ballast";
const BALLAST_BYTES: u64 = 512 << 10;
/// About what a transaction may need. Ballast is given up in steps of this size.
const STEP_BYTES: u64 = 128 << 10;
/// Ordinary messages leave this much, ballast included, and urgent ones enough for a removal.
pub(super) const ORDINARY_FLOOR_BYTES: u64 = 1536 << 10;
pub(super) const URGENT_FLOOR_BYTES: u64 = STEP_BYTES;
/// With less than this the database's log is emptied at each commit, so that it takes no room.
const TIGHT_BYTES: u64 = 16 << 20;

pub(super) fn is_long(entry: &Entry) -> bool {
    entry.size_bytes > MAX_SHORT_BYTES
}

impl Store {
    fn available_bytes(&self) -> io::Result<u64> {
        fs4::available_space(&self.folder)
    }

    fn ballast_bytes(&self) -> u64 {
        fs::metadata(self.folder.join(BALLAST)).map_or(0, |file| file.len())
    }

    /// The room for content in a file, or else in the database, which can reuse its own pages.
    pub(super) fn disk_bytes(&self, in_file: bool) -> Result<u64, StoreError> {
        let available = self.available_bytes()?;
        let mut free = available;
        if available < TIGHT_BYTES {
            let query =
                "SELECT freelist_count * page_size FROM pragma_freelist_count, pragma_page_size";
            let reusable = if in_file { 0 } else { self.number(query, ())?.unwrap_or(0) };
            // The log takes its room before any page is reused.
            free += self.ballast_bytes();
            free += reusable.unsigned_abs() * u64::from(free > 2 * STEP_BYTES);
        }
        Ok(free.saturating_sub(self.uncommitted_bytes))
    }

    /// Whether there is room for what is only nice to keep.
    pub(super) fn has_spare_room(&self) -> Result<bool, StoreError> {
        Ok(!self.read_only && self.available_bytes()? >= BALLAST_BYTES)
    }

    /// Makes room for a transaction. If that fails, the transaction says why.
    pub(super) fn drop_ballast(&mut self) {
        let available = self.available_bytes().unwrap_or(u64::MAX);
        self.is_tight = available < TIGHT_BYTES;
        if available < STEP_BYTES {
            let len = self.ballast_bytes().saturating_sub(STEP_BYTES);
            let file = File::options().write(true).open(self.folder.join(BALLAST));
            let _ = file.and_then(|file| file.set_len(len));
        }
    }

    /// A store works without ballast, so a failure is ignored.
    pub(super) fn take_on_ballast(&self) {
        let missing = BALLAST_BYTES.saturating_sub(self.ballast_bytes());
        if missing > 0 && self.available_bytes().is_ok_and(|free| free >= missing + BALLAST_BYTES) {
            let file = File::options().append(true).create(true).open(self.folder.join(BALLAST));
            let _ = file.and_then(|mut file| io::copy(&mut io::repeat(0).take(missing), &mut file));
        }
    }

    /// Moves the log into the database, unless another connection is in the way.
    pub(super) fn empty_log(&mut self) {
        let _ = self.database.busy_timeout(Duration::ZERO);
        let _ = self.database.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)");
        let _ = self.database.busy_handler(Some(wait_for_lock));
    }
}
