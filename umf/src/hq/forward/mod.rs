//! Passing stored reports on to other systems, with the database as the queue.

mod osmand;
mod tak;

use core::fmt;
use core::ops::ControlFlow;
use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::net::TcpStream;
use std::string::{String, ToString};
use std::time::Duration;
use std::vec::Vec;

use super::entry::Entry;
use super::rescuer::Member;
use super::sqlite::{Database, DatabaseError, failed};
use crate::identity::NodeId;

const BATCH: usize = 200;
const TIMEOUT: Duration = Duration::from_secs(10);

/// Where to forward. There is no default, and no redirect is followed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Destination {
    /// The `host:port` of a Traccar server's OsmAnd protocol, over plain HTTP.
    Traccar(String),
    /// The `host:port` of a TAK server's plain TCP input for Cursor-on-Target.
    Tak(String),
}

impl fmt::Display for Destination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Traccar(address) => write!(f, "Traccar {address}"),
            Self::Tak(address) => write!(f, "TAK {address}"),
        }
    }
}

/// Why forwarding stopped. Nothing is lost: try again later.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ForwardError {
    /// The far end is down, or did not confirm.
    #[error("{0}")]
    Unreachable(#[from] io::Error),
    /// Our own database failed.
    #[error(transparent)]
    Database(#[from] DatabaseError),
}

/// Sends every stored report to one destination at least once. Its calls block.
///
/// Its place is kept in the database, so it resumes after a restart of either end.
#[derive(Debug)]
pub struct Forwarder {
    database: Database,
    destination: Destination,
    names: BTreeMap<NodeId, String>,
}

impl Forwarder {
    /// `database` must be open for writing. The roster gives TAK its callsigns.
    pub fn new(database: Database, destination: Destination, roster: &[Member]) -> Self {
        let names = roster.iter().map(|member| (member.device.node, member.name.clone()));
        Self { database, destination, names: names.collect() }
    }

    /// Forwards some of the reports not yet tried, and returns how many; 0 when there are none.
    /// One that Traccar refuses, as it does an unknown device's, is held for [`Self::retry_held`].
    pub fn forward(&mut self) -> Result<usize, ForwardError> {
        let mut batch = Vec::new();
        self.database.after(self.last_id()?, &mut |id, entry| {
            batch.push((id, entry));
            if batch.len() < BATCH { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        let Some(&(last_id, _)) = batch.last() else { return Ok(0) };
        match &self.destination {
            Destination::Tak(address) => {
                tak::send(address, batch.iter().map(|(_, entry)| entry), &self.names)?;
                self.advance(last_id)?;
            }
            Destination::Traccar(address) => {
                for (id, entry) in &batch {
                    if !osmand::send(address, entry)? {
                        self.execute("INSERT OR IGNORE INTO held VALUES (?, ?)", *id)?;
                    }
                    self.advance(*id)?;
                }
            }
        }
        Ok(batch.len())
    }

    /// Tries the held reports again, giving up on each node at its first refusal.
    pub fn retry_held(&mut self) -> Result<(), ForwardError> {
        let Destination::Traccar(address) = &self.destination else { return Ok(()) };
        let query = "SELECT reports.* FROM held JOIN reports USING (id)
                     WHERE destination = ? AND id > ? ORDER BY id";
        let (mut refused, mut last_id) = (BTreeSet::new(), 0);
        loop {
            let mut next = None;
            self.database.select(query, (self.key(), last_id), &mut |id, entry: Entry| {
                next = Some((id, entry)).filter(|_| !refused.contains(&entry.node));
                next.map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(()))
            })?;
            let Some((id, entry)) = next else { return Ok(()) };
            if osmand::send(address, &entry)? {
                self.execute("DELETE FROM held WHERE destination = ? AND id = ?", id)?;
            } else {
                refused.insert(entry.node);
            }
            last_id = id;
        }
    }

    /// How many reports have not been tried.
    pub fn waiting(&self) -> Result<u64, DatabaseError> {
        Ok((self.database.last_id()? - self.last_id()?).max(0).unsigned_abs())
    }

    /// How many reports the destination has refused.
    pub fn held(&self) -> Result<u64, DatabaseError> {
        self.number("SELECT count(*) FROM held WHERE destination = ?").map(i64::unsigned_abs)
    }

    fn key(&self) -> String {
        self.destination.to_string()
    }

    fn last_id(&self) -> Result<i64, DatabaseError> {
        self.number("SELECT coalesce(max(last_id), 0) FROM forwarded WHERE destination = ?")
    }

    fn advance(&self, id: i64) -> Result<(), DatabaseError> {
        self.execute("INSERT OR REPLACE INTO forwarded VALUES (?, ?)", id)
    }

    fn number(&self, query: &str) -> Result<i64, DatabaseError> {
        self.database.0.query_row(query, [self.key()], |row| row.get(0)).map_err(failed)
    }

    fn execute(&self, statement: &str, id: i64) -> Result<(), DatabaseError> {
        self.database.0.execute(statement, (self.key(), id)).map(drop).map_err(failed)
    }
}

fn connect(address: &str) -> io::Result<TcpStream> {
    let stream = crate::tracker::tcp::connect(address)?;
    stream.set_read_timeout(Some(TIMEOUT))?;
    stream.set_write_timeout(Some(TIMEOUT))?;
    Ok(stream)
}
