//! Statuses and intervals.

use std::string::String;
use std::vec::Vec;

use rusqlite::{Connection, Row, TransactionBehavior};

use super::{Database, DatabaseError};
use crate::codec::MAX_MESSAGE_LEN;
use crate::codec::status::Status;
use crate::hq::note::{Heard, Note};
use crate::identity::Code;
use crate::time::UtcTime;

impl Database {
    pub(super) fn insert_notes(&mut self, notes: &[Note]) -> rusqlite::Result<Vec<bool>> {
        let transaction = self.0.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let fresh = notes.iter().map(|note| insert(&transaction, note));
        let fresh = fresh.collect::<rusqlite::Result<_>>()?;
        transaction.commit().map(|()| fresh)
    }

    pub(super) fn select_notes(&self, visit: &mut dyn FnMut(Note)) -> Result<(), DatabaseError> {
        self.each_row("SELECT received_ms, frame FROM statuses ORDER BY rowid", &mut |row| {
            let status = Status::decode(row.get_ref(1).ok()?.as_bytes().ok()?).ok()?;
            visit(Note::Heard(Heard::new(status, time(row, 0)?)));
            Some(())
        })?;
        self.each_row("SELECT * FROM intervals", &mut |row| {
            let node = row.get::<_, String>(0).ok()?.parse().ok()?;
            let (reported_s, ordered_s) = (row.get(1).ok()?, row.get(2).ok()?);
            visit(Note::Interval { node, reported_s, ordered_s, last_order: time(row, 3)? });
            Some(())
        })
    }
}

pub(in crate::hq) fn time(row: &Row, column: usize) -> Option<UtcTime> {
    UtcTime::from_unix_ms(row.get(column).ok()?).ok()
}

fn insert(connection: &Connection, note: &Note) -> rusqlite::Result<bool> {
    let changed = match *note {
        Note::Heard(Heard { status, received }) => {
            // The database holds no credentials of trackers.
            let (status, mut frame) =
                (Status { code: Code::BLANK, ..status }, [0; MAX_MESSAGE_LEN]);
            let len = status.encode(None, &mut frame);
            let len = len.map_err(|error| rusqlite::Error::ToSqlConversionFailure(error.into()))?;
            let frame = String::from_utf8_lossy(frame.get(..len).unwrap_or_default());
            let Status { time, node, boot, sos, .. } = status;
            connection
                .prepare_cached(
                    "INSERT INTO statuses VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
                )?
                .execute((time.unix_ms(), node.as_str(), boot, sos, received.unix_ms(), frame))?
        }
        Note::Interval { node, reported_s, ordered_s, last_order } => connection
            .prepare_cached("INSERT OR REPLACE INTO intervals VALUES (?, ?, ?, ?)")?
            .execute((node.as_str(), reported_s, ordered_s, last_order.unix_ms()))?,
    };
    Ok(changed == 1)
}
