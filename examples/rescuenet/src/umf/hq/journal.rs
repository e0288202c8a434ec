//! All that the coordinator has done, as a log in the database that is read again at each start.

use std::collections::{BTreeMap, BTreeSet};
use std::mem;
use std::sync::Arc;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use umf::hq::{Database, LogLine};
use umf::{NodeId, UtcTime};

use super::callout::{Callout, Moment, Scope};
use super::link::{Link, Location};
use super::loss::{self, Loss, Losses};
use super::marks::Mark;

/// `docs/formats/umf.md` lists these. Add kinds and optional fields; change none.
#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub enum Event {
    Opened { name: String },
    Closed,
    CheckedIn { node: String, name: String },
    CheckedOut { node: String, name: String },
    Marked { mark: Mark },
    Unmarked { id: usize, name: String },
    Noted { text: String },
    Ordered { node: String, name: String, interval_s: u16 },
    LinkMade { name: String, secret: String, expires: UtcTime },
    LinkEnded { id: usize, name: String },
    Located { id: usize, name: String, location: Location },
    PhoneSetUp { node: String, name: String, secret: String },
    SosEnded { node: String, name: String, sos: String },
    AlarmRaised { id: String, text: String },
    AlarmAcknowledged { id: String, text: String },
    AlarmEnded { id: String, text: String },
    ClockStepped { step_ms: i64, corrected: bool },
    FixesLost(Loss),
}

impl Event {
    pub fn read(line: &LogLine) -> Result<Self> {
        serde_json::from_str(&line.text).context("the log is damaged, or a later release wrote it")
    }
}

/// What the coordinator has put on the map. It is cleared when a callout closes.
#[derive(Default)]
pub struct Sheet {
    pub marks: BTreeMap<usize, Mark>,
    pub links: BTreeMap<usize, Link>,
}

pub struct Journal {
    database: Database,
    /// How many lines have been read. A mark's or link's ID is its line's number.
    lines: usize,
    last_time: UtcTime,
    pub closed: Vec<(Callout, Sheet)>,
    pub open: Option<Arc<Callout>>,
    pub sheet: Sheet,
    /// The line of the last change to the marks.
    pub marks_version: usize,
    pub phone_secrets: BTreeMap<String, String>,
    pub ended_sos: BTreeSet<String>,
    pub losses: Losses,
    /// The alarms that the log shows as raised, with their texts.
    pub raised: BTreeMap<String, String>,
    /// Why the last write failed, if it did.
    pub fault: Option<String>,
}

impl Journal {
    pub fn load(database: Database) -> Result<Self> {
        let log = database.log()?;
        let (closed, open, sheet, phone_secrets, ended_sos, raised, fault) = Default::default();
        let mut journal = Self {
            database,
            lines: 0,
            last_time: UtcTime::MIN,
            closed,
            open,
            sheet,
            marks_version: 0,
            phone_secrets,
            ended_sos,
            losses: Losses::default(),
            raised,
            fault,
        };
        for line in &log {
            journal.apply(line, Event::read(line)?);
        }
        Ok(journal)
    }

    /// Nothing takes effect unless it is all on disk.
    pub fn record(&mut self, events: Vec<Event>) -> Result<()> {
        let texts = events.iter().map(serde_json::to_string).collect::<Result<Vec<_>, _>>()?;
        let written = self.database.append_log(UtcTime::now(), texts);
        self.fault = written.as_ref().err().map(ToString::to_string);
        written?.iter().zip(events).for_each(|(line, event)| self.apply(line, event));
        Ok(())
    }

    /// Allows for a clock that was put back while the server was stopped, which would leave a
    /// callout waiting for its own start.
    pub fn handle_start(&mut self) {
        let step_ms = UtcTime::now().unix_ms() - self.last_time.unix_ms();
        if step_ms < 0 {
            // A failure shows as the log's alarm.
            let _ = self.record(vec![Event::ClockStepped { step_ms, corrected: true }]);
        }
    }

    pub fn database(&self) -> &Database {
        &self.database
    }

    pub fn last_line(&self) -> usize {
        self.lines
    }

    pub fn scope(&self) -> Scope {
        let stood_down = self.closed.last().and_then(|(callout, _)| callout.closed);
        Scope { callout: self.open.clone(), stood_down: stood_down.map(|end| end.time) }
    }

    /// Every callout with its marks, oldest first.
    pub fn callouts(&self) -> impl DoubleEndedIterator<Item = (&Callout, &Sheet)> {
        let closed = self.closed.iter().map(|(callout, sheet)| (callout, sheet));
        closed.chain(self.open.as_deref().map(|callout| (callout, &self.sheet)))
    }

    fn apply(&mut self, line: &LogLine, event: Event) {
        (self.lines, self.last_time) = (self.lines + 1, line.time);
        let at = Moment { time: line.time, last_id: line.last_id };
        if matches!(event, Event::Closed | Event::Marked { .. } | Event::Unmarked { .. }) {
            self.marks_version = self.lines;
        }
        let open = self.open.as_mut();
        match event {
            Event::Opened { name } => {
                self.open = Some(Callout::new(self.closed.len() + 1, name, at).into())
            }
            Event::Closed => {
                if let Some(mut callout) = self.open.take().map(Arc::unwrap_or_clone) {
                    callout.close(at);
                    self.closed.push((callout, mem::take(&mut self.sheet)));
                    self.raised.clear();
                }
            }
            Event::CheckedIn { node, name } => {
                if let (Some(callout), Ok(node)) = (open, node.parse::<NodeId>()) {
                    Arc::make_mut(callout).check_in(node, name, at);
                }
            }
            Event::CheckedOut { node, .. } => {
                if let (Some(callout), Ok(node)) = (open, node.parse()) {
                    Arc::make_mut(callout).check_out(node, at);
                }
            }
            Event::Marked { mark } => _ = self.sheet.marks.insert(self.lines, mark),
            Event::Unmarked { id, .. } => _ = self.sheet.marks.remove(&id),
            Event::LinkMade { name, secret, expires } => {
                self.sheet.links.insert(self.lines, Link::new(name, secret, expires));
            }
            Event::LinkEnded { id, .. } => {
                _ = self.sheet.links.entry(id).and_modify(|link| link.ended = true)
            }
            Event::Located { id, location, .. } => {
                self.sheet.links.entry(id).and_modify(|link| link.take(location, at.time));
            }
            Event::PhoneSetUp { node, secret, .. } => _ = self.phone_secrets.insert(node, secret),
            Event::SosEnded { sos, .. } => _ = self.ended_sos.insert(sos),
            Event::FixesLost(loss) => self.losses.add(loss),
            Event::AlarmAcknowledged { id, .. } if id.starts_with(loss::ALARM) => {
                self.losses.acknowledge()
            }
            Event::AlarmRaised { id, text } => _ = self.raised.insert(id, text),
            Event::AlarmEnded { id, .. } => _ = self.raised.remove(&id),
            Event::ClockStepped { step_ms, corrected: true } => {
                open.into_iter().for_each(|callout| Arc::make_mut(callout).shift(step_ms));
                let last_end =
                    self.closed.last_mut().and_then(|(callout, _)| callout.closed.as_mut());
                last_end
                    .into_iter()
                    .for_each(|end| end.time = end.time.saturating_add_ms(step_ms.min(0)));
                for link in self.sheet.links.values_mut() {
                    link.expires = link.expires.saturating_add_ms(step_ms);
                }
            }
            Event::Noted { .. }
            | Event::Ordered { .. }
            | Event::AlarmAcknowledged { .. }
            | Event::ClockStepped { .. } => {}
        }
    }
}
