//! Plays a scenario's contacts through real sessions, a second at a time.

use std::cell::Cell;
use std::vec::Vec;
use std::{format, vec};

use hashbrown::HashMap;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::link::Link;
use super::shelf::{Library, Original, Shelf};
use super::{Outcome, Scenario};
use crate::content::{END, Layout};
use crate::identity::{Identity, NodeKey};
use crate::importance::{ConfigError, Policy};
use crate::message::{Destination, Entry, Header, MessageId, Metadata};
use crate::session::{Channel, Config, Event};

/// Any date after 2000 would do.
const START_UNIX_S: i64 = 1_800_000_000;

impl Scenario {
    /// Runs it with every node on the same settings.
    pub fn run(&self, config: &Config) -> Result<Outcome, ConfigError> {
        self.run_while(config, || true)
    }

    /// As [`run`](Self::run), but it asks `keep_going` before each second. If that says no, the
    /// outcome has only what had arrived by then, and the bytes of the contacts that had ended.
    pub fn run_while(
        &self,
        config: &Config,
        mut keep_going: impl FnMut() -> bool,
    ) -> Result<Outcome, ConfigError> {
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
        let mut shelves: Vec<_> = nodes.iter().map(|_| Shelf::new(&library, &clock_ms)).collect();
        let (mut buffer, mut failed_contacts) = (vec![0; Channel::MAX_RECORD_LEN], 0);
        let (mut contacts, mut reports) =
            (self.contacts.iter().peekable(), self.reports.iter().zip(&entries).peekable());
        let (mut links, mut degrees) = (Vec::<Link>::new(), vec![0u32; nodes.len()]);
        let (mut arrivals_s, mut bytes, mut now_s) = (vec![None; entries.len()], [0; 2], 0);
        while let Some(next_s) = if links.is_empty() {
            contacts.peek().map(|next| next.start_s)
        } else {
            Some(now_s + 1)
        } {
            if !keep_going() {
                break;
            }
            now_s = next_s;
            clock_ms.set((START_UNIX_S as u64 + u64::from(now_s)) * 1000);
            while let Some((report, entry)) =
                reports.next_if(|(report, _)| report.created_s <= now_s.into())
            {
                shelves[report.author].put(entry);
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
                let healthy =
                    link.carry(&mut shelves, u64::from(now_s) * 1000, rate, &mut buffer).is_some();
                for (channel, node) in link.channels.iter_mut().zip(link.contact.nodes) {
                    while let Some(event) = channel.session().poll_event() {
                        if let (Event::Received(id), true) = (event, node == self.sink) {
                            arrivals_s[numbers[&id]].get_or_insert(now_s + 1);
                        }
                    }
                }
                failed_contacts += u64::from(!healthy);
                let lasts = healthy && now_s + 1 < link.contact.end_s;
                if !lasts {
                    ended.extend(link.contact.nodes);
                    for (channel, node) in link.channels.iter_mut().zip(link.contact.nodes) {
                        let Ok(()) = channel.close(&mut shelves[node]);
                        bytes[0] += channel.session().stats().reconciliation_bytes_sent;
                    }
                    bytes[1] += link.sent_bytes;
                }
                lasts
            });
            ended.into_iter().for_each(|node| degrees[node] -= 1);
        }
        Ok(Outcome::new(self, arrivals_s, bytes, failed_contacts))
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
