//! Cursor-on-Target events over one lasting TCP connection.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::string::String;
use std::time::{Duration, Instant};

use super::cot;
use crate::hq::entry::Entry;
use crate::hq::marker::Doubt;
use crate::hq::rescuer::Rescuer;
use crate::identity::NodeId;
use crate::time::UtcTime;

/// Well within the time for which an event stays valid.
const REFRESH: Duration = Duration::from_secs(120);
/// `taky` keeps no alerts, so a client that joins learns of one only when it is repeated.
const ALERT_EVERY: Duration = Duration::from_secs(10);
const PING_EVERY: Duration = Duration::from_secs(10);
const ANSWER_WITHIN: Duration = Duration::from_secs(30);
/// FreeTAKServer takes all of its first read for the identity, so nothing may follow that closely.
const AFTER_IDENTITY: Duration = Duration::from_millis(300);
const AFTER_EVENT: Duration = Duration::from_millis(5);

/// Keeps a TAK server's picture of the rescuers current. Its calls block.
///
/// The server is told each rescuer's marker and no history. A new connection starts with
/// headquarters' own identity and then says everything again, so nothing needs to be queued.
#[derive(Debug)]
pub struct TakFeed {
    address: String,
    connection: Option<Connection>,
    /// The time in each rescuer's last event, which never goes back.
    times: BTreeMap<NodeId, UtcTime>,
}

#[derive(Debug)]
struct Connection {
    stream: TcpStream,
    identified: Instant,
    pinged: Option<Instant>,
    /// When the server last sent anything.
    answered: Option<Instant>,
    /// What was last said of each rescuer: the fix, whether they were silent, and when.
    told: BTreeMap<NodeId, (Entry, bool, Instant)>,
    /// The same of each SOS, with whether it was open.
    alerted: BTreeMap<NodeId, (Option<Entry>, bool, Instant)>,
}

impl TakFeed {
    /// A feed to the `host:port` of a TAK server's plain TCP input. It connects when first used.
    pub fn new(address: impl Into<String>) -> Self {
        Self { address: address.into(), connection: None, times: BTreeMap::new() }
    }

    /// Sends what has changed. Call it about once a second with everyone who should be shown.
    /// The silent, by `silent_after_ms`, stay on the map at their last known place.
    pub fn update<'a>(
        &mut self,
        now: UtcTime,
        rescuers: impl IntoIterator<Item = &'a Rescuer>,
        silent_after_ms: u64,
    ) -> io::Result<()> {
        let mut connection = self.take_connection(now)?;
        for rescuer in rescuers {
            let (Some(entry), Some(age_ms)) = (rescuer.latest, rescuer.age_ms(now)) else {
                continue;
            };
            let silent =
                rescuer.is_silent(now, silent_after_ms) || rescuer.delay_ms() > silent_after_ms;
            let current = |&(told, was_silent, at): &(Entry, bool, Instant)| {
                (told, was_silent) == (entry, silent) && at.elapsed() < REFRESH
            };
            if !connection.told.get(&entry.node).is_some_and(current) {
                let time = self.times.entry(entry.node).or_insert(UtcTime::MIN);
                *time = entry.time().max(*time);
                // By both clocks, as either may be the one that is right.
                let present = now.max(entry.time().saturating_add_ms(age_ms as i64));
                let event = cot::rescuer(&rescuer.member, &entry, *time, present, silent);
                connection.send(&event, AFTER_EVENT)?;
                connection.told.insert(entry.node, (entry, silent, Instant::now()));
            }
        }
        connection.keep_alive(now)?;
        connection.listen()?;
        self.connection = Some(connection);
        Ok(())
    }

    /// Raises TAK's emergency alert for each caller whose SOS is open (`true`), and cancels it for
    /// the others. Call it before each [`Self::update`], also with those whose SOS has lately ended.
    pub fn update_alerts<'a>(
        &mut self,
        now: UtcTime,
        callers: impl IntoIterator<Item = (&'a Rescuer, bool)>,
    ) -> io::Result<()> {
        let mut connection = self.take_connection(now)?;
        for (rescuer, open) in callers {
            // A doubtful place is better than none.
            let doubted = rescuer.doubted.filter(|&(_, doubt)| doubt != Doubt::Origin);
            let entry = rescuer.latest.or(doubted.map(|(entry, _)| entry));
            let current = |&(told, was_open, at): &(Option<Entry>, bool, Instant)| {
                was_open == open && (!open || (told == entry && at.elapsed() < ALERT_EVERY))
            };
            let node = rescuer.member.device.node;
            if !connection.alerted.get(&node).is_some_and(current) {
                // By the caller's clock if that is later, as TAK drops what is stale by its own.
                let slow_ms = rescuer.clock_offset_ms().unwrap_or(0).min(0);
                let present = now.saturating_add_ms(-slow_ms);
                let event = cot::emergency(&rescuer.member, entry.as_ref(), present, open);
                connection.send(&event, AFTER_EVENT)?;
                connection.alerted.insert(node, (entry, open, Instant::now()));
            }
        }
        self.connection = Some(connection);
        Ok(())
    }

    /// It is put back only if all goes well.
    fn take_connection(&mut self, now: UtcTime) -> io::Result<Connection> {
        let mut connection = match self.connection.take() {
            Some(connection) => connection,
            None => Connection::open(&self.address, now)?,
        };
        connection.listen().map(|()| connection)
    }

    /// Whether the server has lately shown that it is there. Events have no acknowledgement, so
    /// this rests on its answers to pings.
    pub fn is_answering(&self) -> bool {
        let answered = self.connection.as_ref().and_then(|connection| connection.answered);
        answered.is_some_and(|at| at.elapsed() < ANSWER_WITHIN)
    }
}

impl Connection {
    fn open(address: &str, now: UtcTime) -> io::Result<Self> {
        let stream = super::connect(address)?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(Duration::from_millis(1)))?;
        let (pinged, answered, told, alerted) = Default::default();
        let mut connection =
            Self { stream, identified: Instant::now(), pinged, answered, told, alerted };
        connection.send(&cot::identity(now), AFTER_IDENTITY).map(|()| connection)
    }

    fn send(&mut self, event: &str, pause: Duration) -> io::Result<()> {
        self.stream.write_all(event.as_bytes())?;
        std::thread::sleep(pause);
        Ok(())
    }

    fn keep_alive(&mut self, now: UtcTime) -> io::Result<()> {
        if self.identified.elapsed() >= REFRESH {
            self.identified = Instant::now();
            self.send(&cot::identity(now), AFTER_EVENT)?;
        }
        if self.pinged.is_none_or(|at| at.elapsed() >= PING_EVERY) {
            self.pinged = Some(Instant::now());
            self.send(&cot::ping(now), AFTER_EVENT)?;
        }
        Ok(())
    }

    /// Drains the server's answers and other users' events, up to a megabyte at a time.
    fn listen(&mut self) -> io::Result<()> {
        let mut ignored = [0; 16_384];
        for _ in 0..64 {
            match self.stream.read(&mut ignored).map_err(|error| (error.kind(), error)) {
                Ok(0) => return Err(io::Error::other("it closed the connection")),
                Ok(_) => self.answered = Some(Instant::now()),
                Err((ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted, _)) => {
                    break;
                }
                Err((_, error)) => return Err(error),
            }
        }
        // A server that has never answered may not know pings.
        if self.answered.is_some_and(|at| at.elapsed() >= ANSWER_WITHIN) {
            return Err(io::Error::other("it has stopped answering"));
        }
        Ok(())
    }
}
