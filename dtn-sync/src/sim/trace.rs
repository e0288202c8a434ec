//! Contact traces in the external-events format of The ONE simulator.

use std::collections::BTreeMap;
use std::str::FromStr;
use std::vec;
use std::vec::Vec;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{Contact, Report, Scenario};
use crate::identity::Role;

const MAX_NODES: usize = 10_000;
/// About an hour of simulation.
const MAX_LINK_SECONDS: u64 = 1_000_000_000;
/// The ONE's events about messages, which a contact trace has no use for.
const MESSAGE_EVENTS: [&str; 6] = ["C", "S", "DE", "A", "DR", "R"];

/// Why text is not a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TraceError {
    /// A line is wrong.
    #[error("line {line}: {cause}")]
    Line {
        /// Its number, from 1.
        line: usize,
        /// What is wrong with it.
        cause: &'static str,
    },
    /// No link stays up for a second.
    #[error("there is no contact of a second or more")]
    Empty,
    /// It is too large to simulate.
    #[error("a trace can have at most {MAX_NODES} nodes and {MAX_LINK_SECONDS} seconds of contact")]
    TooLarge,
}

/// Who could reach whom, and when.
///
/// It is parsed from lines of `time CONN a b up` and `time CONN a b down`, in any order. Times are
/// rounded to seconds, and a link that is never taken down lasts until the last event.
#[derive(Clone, Debug, PartialEq)]
pub struct Trace {
    nodes: usize,
    contacts: Vec<Contact>,
}

struct Change<'a> {
    time_s: f64,
    pair: [&'a str; 2],
    up: bool,
}

/// A spreadsheet's error, such as `#DIV/0!`, where the time should be is no comment.
fn is_comment(line: &str) -> bool {
    let line = line.trim_start();
    line.starts_with('#')
        && !["#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#N/A"]
            .iter()
            .any(|error| line.starts_with(error))
}

/// A title or a row of column names.
fn is_heading(line: &str) -> bool {
    !line.trim_start_matches([' ', '"']).starts_with(|first: char| first.is_numeric())
        && !line.contains("CONN")
}

fn parse_line(line: &str) -> Result<Option<Change<'_>>, &'static str> {
    let mut fields: Vec<_> = line.split_whitespace().collect();
    if fields.len() < 5 {
        // A spreadsheet has been at it.
        let separator = if line.contains(';') { ';' } else { ',' };
        fields = if line.contains(separator) {
            line.split(separator).map(str::trim).collect()
        } else {
            fields
        };
    }
    let fields: Vec<_> = fields.into_iter().map(|field| field.trim_matches('"')).collect();
    let is = |field: &str, word: &str| field.eq_ignore_ascii_case(word);
    match fields[..] {
        _ if is_comment(line) || fields.iter().all(|field| field.is_empty()) => Ok(None),
        [_, event, ..] if MESSAGE_EVENTS.contains(&event) => Ok(None),
        [time, event, a, b, state, ..] if is(event, "CONN") => {
            let time_s = time
                .replace(',', ".")
                .parse()
                .ok()
                .filter(|time_s: &f64| (0.0..1e10).contains(time_s));
            if a == b || a.is_empty() || b.is_empty() {
                return Err("a link needs two different nodes");
            } else if !is(state, "up") && !is(state, "down") {
                return Err("the last field must be `up` or `down`");
            }
            let time_s = time_s.ok_or("the time must be a number of seconds, from zero")?;
            Ok(Some(Change { time_s, pair: [a.min(b), a.max(b)], up: is(state, "up") }))
        }
        _ => Err("expected `time CONN a b up` or `time CONN a b down`"),
    }
}

impl FromStr for Trace {
    type Err = TraceError;

    fn from_str(text: &str) -> Result<Self, TraceError> {
        let mut changes = Vec::new();
        for (line, text) in (1..).zip(text.lines()).skip_while(|(_, text)| is_heading(text)) {
            changes.extend(parse_line(text).map_err(|cause| TraceError::Line { line, cause })?);
        }
        changes.sort_by(|a, b| a.time_s.total_cmp(&b.time_s).then(a.pair.cmp(&b.pair)));
        let mut nodes: BTreeMap<_, _> =
            changes.iter().flat_map(|change| change.pair).map(|name| (name, 0)).collect();
        nodes.values_mut().zip(0..).for_each(|(slot, number)| *slot = number);
        let first_s = changes.first().map_or(0.0, |change| change.time_s);
        let second = |change: &Change<'_>| {
            (change.time_s - first_s).round().min(f64::from(u32::MAX - 1)) as u32
        };
        let (mut open, mut contacts) = (BTreeMap::new(), Vec::new());
        let mut close = |pair: [&str; 2], start_s, end_s| {
            let contact =
                Contact { nodes: pair.map(|name| nodes[name]), start_s, end_s, quality: 1.0 };
            contacts.extend((start_s < end_s).then_some(contact));
        };
        // A link that goes up and down in one instant stays as it was, whichever line is first.
        for instant in changes.chunk_by(|a, b| (a.time_s, a.pair) == (b.time_s, b.pair)) {
            let change = &instant[0];
            if instant.iter().all(|change| change.up) {
                open.entry(change.pair).or_insert(second(change));
            } else if instant.iter().all(|change| !change.up)
                && let Some(start_s) = open.remove(&change.pair)
            {
                close(change.pair, start_s, second(change));
            }
        }
        open.into_iter()
            .for_each(|(pair, start_s)| close(pair, start_s, changes.last().map_or(0, second)));
        contacts.sort_by_key(|contact| (contact.start_s, contact.nodes));
        let link_seconds: u64 =
            contacts.iter().map(|contact| u64::from(contact.end_s - contact.start_s)).sum();
        match link_seconds {
            0 => Err(TraceError::Empty),
            _ if link_seconds > MAX_LINK_SECONDS || nodes.len() > MAX_NODES => {
                Err(TraceError::TooLarge)
            }
            _ => Ok(Self { nodes: nodes.len(), contacts }),
        }
    }
}

impl Trace {
    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// The number of contacts.
    pub fn contacts(&self) -> usize {
        self.contacts.len()
    }
}

impl Scenario {
    /// Reports carried over a trace to the node with the most contacts.
    ///
    /// Only the order of the reports' times is kept. They are spread evenly over the first three
    /// quarters of the contacts, so that they are made while people are about and can still
    /// arrive. The seed chooses each one's author among the other nodes.
    pub fn from_trace(
        trace: &Trace,
        mut reports: Vec<Report>,
        bandwidth_bytes_per_s: f64,
        seed: u64,
    ) -> Self {
        let (contacts, mut degrees) = (trace.contacts.clone(), vec![0; trace.nodes]);
        contacts.iter().flat_map(|contact| contact.nodes).for_each(|node| degrees[node] += 1);
        let sink = (0..trace.nodes).max_by_key(|&node| degrees[node]).unwrap_or(0);
        let (mut rng, count) = (Xoshiro256PlusPlus::seed_from_u64(seed), reports.len() as u64);
        reports.sort_by_key(|report| {
            (report.created_s, report.location.tile(24), report.kind.code(), report.size_bytes)
        });
        for (number, report) in (0..).zip(&mut reports) {
            report.created_s =
                contacts[(number * contacts.len() as u64 * 3 / 4 / count) as usize].start_s.into();
            report.author = (sink + rng.random_range(1..trace.nodes as u32) as usize) % trace.nodes;
        }
        let roles = (0..trace.nodes)
            .map(|node| if node == sink { Role::Box } else { Role::Phone })
            .collect();
        let duration_s = contacts.iter().map(|contact| contact.end_s).max().unwrap_or(0);
        Self { bandwidth_bytes_per_s, seed, roles, sink, contacts, reports, duration_s }
    }
}
