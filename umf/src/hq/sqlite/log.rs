//! An application's own record of what happened, kept in step with the reports.

use std::string::String;
use std::vec::Vec;

use rusqlite::TransactionBehavior;

use super::notes::time;
use super::{Database, DatabaseError, failed};
use crate::time::UtcTime;

/// A line of the log.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LogLine {
    /// When it was written.
    pub time: UtcTime,
    /// The number of the last entry then, which places it among the reports whatever the clock.
    pub last_id: i64,
    /// What the application wrote.
    pub text: String,
}

impl Database {
    /// Adds lines to the log: all of them, durably, or none.
    pub fn append_log(
        &mut self,
        now: UtcTime,
        texts: impl IntoIterator<Item = String>,
    ) -> Result<Vec<LogLine>, DatabaseError> {
        let last_id = self.last_id()?;
        let lines: Vec<_> =
            texts.into_iter().map(|text| LogLine { time: now, last_id, text }).collect();
        let mut append = || {
            let transaction = self.0.transaction_with_behavior(TransactionBehavior::Immediate)?;
            for line in &lines {
                let values = (now.unix_ms(), last_id, &line.text);
                transaction.prepare_cached("INSERT INTO log VALUES (?, ?, ?)")?.execute(values)?;
            }
            transaction.commit()
        };
        append().map_err(failed).map(|()| lines)
    }

    /// The whole log, in the order that it was written.
    pub fn log(&self) -> Result<Vec<LogLine>, DatabaseError> {
        let mut lines = Vec::new();
        self.each_row("SELECT * FROM log ORDER BY rowid", &mut |row| {
            let (last_id, text) = (row.get(1).ok()?, row.get(2).ok()?);
            lines.push(LogLine { time: time(row, 0)?, last_id, text });
            Some(())
        })?;
        Ok(lines)
    }
}
