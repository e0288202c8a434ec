//! Plays a scenario's contacts through real sessions, a second at a time.

use std::cell::Cell;
use std::vec::Vec;
use std::{format, vec};

use hashbrown::HashMap;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::shelf::{Library, Original, Shelf};
use super::{Contact, Outcome, Scenario};
use crate::content::{END, Layout};
use crate::identity::{Identity, NodeKey};
use crate::importance::{ConfigError, Policy};
use crate::message::{Destination, Entry, Header, MessageId, Metadata};
use crate::session::{Config, Event, Session, Side};
use crate::wire::MAX_FRAME_LEN;

/// Any date after 2000 would do.
const START_UNIX_S: i64 = 1_800_000_000;
/// A frame's length prefix, and a Noise record of its own.
const FRAME_OVERHEAD_BYTES: f64 = 20.0;
const HANDSHAKE_BYTES: f64 = 98.0;
/// Lost whenever one side had to wait for the other.
const TURN_ROUND_S: f64 = 0.005;

struct Link {
    contact: Contact,
    sessions: [Session; 2],
    /// Bytes that may still be sent in this second. It is negative while a frame is in the air.
    credit: f64,
    /// The sender and length of what is in `frame`.
    in_flight: Option<(usize, usize)>,
    frame: Vec<u8>,
    sent: [f64; 2],
    was_silent: [bool; 2],
}

struct World<'a> {
    shelves: Vec<Shelf<'a>>,
    failed_contacts: u64,
}

impl Scenario {
    /// Runs it with every node on the same settings.
    pub fn run(&self, config: &Config) -> Result<Outcome, ConfigError> {
        Policy::new(config.importance.clone())?;
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let nodes: Vec<_> = self
            .roles
            .iter()
            .map(|&role| Identity::new(role, NodeKey::from_bytes(rng.random())))
            .collect();
        let (library, entries) = self.write_reports(&nodes);
        let numbers: HashMap<MessageId, usize> =
            entries.iter().map(|entry| entry.id).zip(0..).collect();
        let clock_ms = Cell::new(0);
        let shelves = nodes.iter().map(|_| Shelf::new(&library, &clock_ms)).collect();
        let mut world = World { shelves, failed_contacts: 0 };
        let (mut contacts, mut reports) =
            (self.contacts.iter().peekable(), self.reports.iter().zip(&entries).peekable());
        let (mut links, mut degrees) = (Vec::<Link>::new(), vec![0u32; nodes.len()]);
        let (mut arrivals_s, mut bytes, mut now_s) = (vec![None; entries.len()], [0; 2], 0);
        while let Some(next_s) = if links.is_empty() {
            contacts.peek().map(|next| next.start_s)
        } else {
            Some(now_s + 1)
        } {
            now_s = next_s;
            clock_ms.set((START_UNIX_S as u64 + u64::from(now_s)) * 1000);
            while let Some((report, entry)) =
                reports.next_if(|(report, _)| report.created_s <= now_s.into())
            {
                world.shelves[report.author].put(entry);
            }
            while let Some(&contact) = contacts.next_if(|contact| contact.start_s <= now_s) {
                links.push(Link::open(contact, &nodes, config, &mut rng)?);
                contact.nodes.iter().for_each(|&node| degrees[node] += 1);
            }
            let mut ended = Vec::new();
            links.retain_mut(|link| {
                let sharing =
                    link.contact.nodes.map(|node| degrees[node]).into_iter().max().unwrap_or(1);
                let rate = self.bandwidth_bytes_per_s * link.contact.quality / f64::from(sharing);
                let healthy = link.carry(&mut world, u64::from(now_s) * 1000, rate).is_some();
                for (session, node) in link.sessions.iter_mut().zip(link.contact.nodes) {
                    while let Some(event) = session.poll_event() {
                        if let (Event::Received(id), true) = (event, node == self.sink) {
                            arrivals_s[numbers[&id]].get_or_insert(now_s + 1);
                        }
                    }
                }
                world.failed_contacts += u64::from(!healthy);
                let lasts = healthy && now_s + 1 < link.contact.end_s;
                if !lasts {
                    ended.extend(link.contact.nodes);
                    bytes[0] += link
                        .sessions
                        .iter()
                        .map(|session| session.stats().reconciliation_bytes_sent)
                        .sum::<u64>();
                    bytes[1] += (link.sent[0] + link.sent[1]) as u64;
                }
                lasts
            });
            ended.into_iter().for_each(|node| degrees[node] -= 1);
        }
        Ok(Outcome::new(self, arrivals_s, bytes, world.failed_contacts))
    }

    fn write_reports(&self, nodes: &[Identity]) -> (Library, Vec<Entry>) {
        let written = self.reports.iter().enumerate().map(|(number, report)| {
            let created_ms = (START_UNIX_S + report.created_s).max(0).unsigned_abs() * 1000;
            let mut metadata =
                Metadata::new(report.kind.clone(), report.location, Some(created_ms));
            metadata.destination = Destination::Node(nodes[self.sink].id());
            metadata.set_name(&format!("{number}"));
            let header = Header::sign(&nodes[report.author], metadata, report.size_bytes, END);
            let entry = Entry {
                chunks_held: Layout::new(report.size_bytes).chunks(),
                ..Entry::authored(&header, created_ms)
            };
            ((entry.id, Original { header, receipt: Cell::new(None) }), entry)
        });
        written.unzip()
    }
}

impl Link {
    fn open(
        contact: Contact,
        nodes: &[Identity],
        config: &Config,
        rng: &mut Xoshiro256PlusPlus,
    ) -> Result<Self, ConfigError> {
        let mut session = |end: usize, side| {
            let mut session =
                Session::new(nodes[contact.nodes[end]].clone(), side, config.clone(), rng)?;
            session.trust_peer();
            Ok(session)
        };
        let sessions = [session(0, Side::Initiator)?, session(1, Side::Responder)?];
        let (credit, was_silent) = (-HANDSHAKE_BYTES, [true; 2]);
        Ok(Self {
            contact,
            sessions,
            credit,
            in_flight: None,
            frame: vec![0; MAX_FRAME_LEN],
            sent: [0.0; 2],
            was_silent,
        })
    }

    /// One second of the link. `None` if a session failed.
    fn carry(&mut self, world: &mut World<'_>, now_ms: u64, rate: f64) -> Option<()> {
        for (session, node) in self.sessions.iter_mut().zip(self.contact.nodes) {
            session.handle_timeout(now_ms, &mut world.shelves[node]).ok()?;
        }
        self.credit = self.credit.min(0.0) + rate;
        while self.credit >= 0.0 {
            if let Some((from, len)) = self.in_flight.take() {
                let shelf = &mut world.shelves[self.contact.nodes[1 - from]];
                self.sessions[1 - from].handle_frame(now_ms, &self.frame[..len], shelf).ok()?;
            }
            // The side that has sent less goes first.
            let first = usize::from(self.sent[1] < self.sent[0]);
            if !self.launch(world, now_ms, rate, first)?
                && !self.launch(world, now_ms, rate, 1 - first)?
            {
                break;
            }
        }
        Some(())
    }

    /// Puts a side's next frame in the air, and returns whether it had one.
    fn launch(
        &mut self,
        world: &mut World<'_>,
        now_ms: u64,
        rate: f64,
        from: usize,
    ) -> Option<bool> {
        let shelf = &mut world.shelves[self.contact.nodes[from]];
        let len = self.sessions[from].poll_transmit(now_ms, &mut self.frame, shelf).ok()?;
        let waited = core::mem::replace(&mut self.was_silent[from], len.is_none());
        let Some(len) = len else { return Some(false) };
        let bytes = len as f64 + FRAME_OVERHEAD_BYTES;
        self.sent[from] += bytes;
        self.credit -= bytes + if waited { TURN_ROUND_S * rate } else { 0.0 };
        self.in_flight = Some((from, len));
        Some(true)
    }
}
