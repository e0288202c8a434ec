//! What a session knows of each message: its own progress, and the peer's.

use alloc::collections::BinaryHeap;
use alloc::vec::Vec;
use core::cmp::Ordering;

use hashbrown::HashMap;
use siphasher::sip::SipHasher13;

use crate::identity::NodeId;
use crate::importance::{Census, LANE, Policy, Ranking};
use crate::message::{Audience, Entry, MessageId, Progress};
use crate::storage::Storage;
use crate::wire::Holding;

pub(super) struct Slot {
    pub entry: Entry,
    pub key: u64,
    /// Our progress when the contact began, while the sketch has yet to cover the message.
    pub unreconciled: Option<Progress>,
    /// At least how far the peer is, if it has said.
    pub peer: Option<Progress>,
    pub declined: bool,
    queued: bool,
    /// Whether the message is in the list of news.
    fresh: bool,
}

impl Slot {
    pub fn holding(&self) -> Holding {
        Holding { key: self.key, progress: self.entry.progress() }
    }

    fn is_wanted(&self) -> bool {
        !self.declined && self.peer.is_some_and(|peer| peer < self.entry.progress())
    }
}

/// A message's place in line. Equal ranks go in the table's order.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Turn {
    pub rank: f64,
    pub slot: usize,
}

impl Eq for Turn {}

impl Ord for Turn {
    fn cmp(&self, other: &Self) -> Ordering {
        self.rank.total_cmp(&other.rank).then(other.slot.cmp(&self.slot))
    }
}

impl PartialOrd for Turn {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Slots are never removed, so their indices stay valid.
pub(super) struct Table {
    pub slots: Vec<Slot>,
    pub salt: u64,
    pub peer: Option<NodeId>,
    pub policy: Policy,
    /// All ranks are taken at one time, so that they can be compared.
    pub unix_ms: u64,
    /// Whole messages for this node that it has yet to sign for.
    pub unsigned: Vec<MessageId>,
    own: NodeId,
    by_key: HashMap<u64, usize>,
    revision: u64,
    news: Vec<usize>,
    queue: BinaryHeap<Turn>,
    /// Made when first needed: most contacts between nodes in step rank nothing.
    census: Option<Census>,
}

impl Table {
    pub fn new(own: NodeId, policy: Policy) -> Self {
        Self {
            slots: Vec::new(),
            salt: 0,
            peer: None,
            policy,
            unix_ms: 0,
            unsigned: Vec::new(),
            own,
            by_key: HashMap::new(),
            revision: 0,
            news: Vec::new(),
            queue: BinaryHeap::new(),
            census: None,
        }
    }

    pub fn key(&self, id: MessageId) -> u64 {
        SipHasher13::new_with_keys(self.salt, 0).hash(id.as_bytes()) >> Progress::CODE_BITS
    }

    pub fn find(&self, key: u64) -> Option<usize> {
        self.by_key.get(&key).copied()
    }

    /// Takes in what has changed in the store.
    pub fn refresh<S: Storage>(&mut self, storage: &mut S) -> Result<(), S::Error> {
        let unix_ms = storage.unix_ms();
        self.revision = storage.scan(self.revision, &mut |entry| {
            if !entry.is_expired(unix_ms) {
                self.observe(entry);
            }
        })?;
        Ok(())
    }

    /// Fixes the set that the contact reconciles. What changes after this is news.
    pub fn begin(&mut self, unix_ms: u64) {
        self.unix_ms = unix_ms;
        self.news = Vec::new();
        for slot in &mut self.slots {
            (slot.unreconciled, slot.fresh) = (Some(slot.entry.progress()), false);
        }
    }

    pub fn unreconciled_items(&self) -> impl Iterator<Item = u64> {
        self.slots
            .iter()
            .filter_map(|slot| Some(Holding { key: slot.key, progress: slot.unreconciled? }.item()))
    }

    /// Records our own progress. `None` if another message has the same key, as happens in one
    /// contact in 200 at 100,000 messages: the next contact has another salt.
    pub fn observe(&mut self, entry: &Entry) -> Option<usize> {
        if entry.audience == Audience::Node(self.own) && entry.progress() == Progress::Complete {
            self.unsigned.push(entry.id);
        }
        let key = self.key(entry.id);
        let index = *self.by_key.entry(key).or_insert(self.slots.len());
        match self.slots.get_mut(index) {
            Some(slot) if slot.entry.id != entry.id => return None,
            Some(slot) if slot.entry.progress() >= entry.progress() => return Some(index),
            Some(slot) => slot.entry = *entry,
            None => {
                self.census.iter_mut().for_each(|census| census.add(entry));
                self.slots.push(Slot {
                    entry: *entry,
                    key,
                    unreconciled: None,
                    peer: None,
                    declined: false,
                    queued: false,
                    fresh: false,
                });
            }
        }
        if !core::mem::replace(&mut self.slots[index].fresh, true) {
            self.news.push(index);
        }
        Some(index)
    }

    /// Up to `limit` changes that the peer may not know of.
    pub fn take_news(&mut self, limit: usize) -> Vec<Holding> {
        let mut news = core::mem::take(&mut self.news);
        news.retain(|&index| {
            let slot = &mut self.slots[index];
            slot.fresh = !slot.declined && slot.peer < Some(slot.entry.progress());
            slot.fresh
        });
        self.news = news.split_off(limit.min(news.len()));
        let take = |index: usize| {
            self.slots[index].fresh = false;
            self.slots[index].holding()
        };
        news.into_iter().map(take).collect()
    }

    /// Records the peer's progress.
    pub fn raise_peer(&mut self, index: usize, progress: Progress) {
        self.slots[index].peer = self.slots[index].peer.max(Some(progress));
    }

    /// Records the peer's progress, and queues the message if the peer is behind.
    pub fn learn<S: Storage>(
        &mut self,
        storage: &mut S,
        index: usize,
        progress: Progress,
    ) -> Result<(), S::Error> {
        self.raise_peer(index, progress);
        if self.slots[index].is_wanted() && !self.slots[index].queued {
            self.census(storage)?;
            self.slots[index].queued = true;
            self.queue.push(self.turn(index));
        }
        Ok(())
    }

    pub fn census<S: Storage>(&mut self, storage: &mut S) -> Result<&Census, S::Error> {
        let census = match self.census.take() {
            Some(census) => census,
            None => {
                let mut census = Census::with_capacity(self.policy.config().zoom, self.slots.len());
                if self.policy.config().ranking != Ranking::OldestFirst {
                    self.slots.iter().for_each(|slot| census.add(&slot.entry));
                    storage.scan_counts(&mut |count| census.merge(count))?;
                }
                census
            }
        };
        Ok(self.census.insert(census))
    }

    /// The paper's importance. The census must have been made.
    pub fn importance(&self, entry: &Entry) -> f64 {
        let tally = self.census.as_ref().map(|census| census.tally(entry)).unwrap_or_default();
        self.policy.importance(entry, &tally, self.unix_ms)
    }

    /// A message's place in line. The census must have been made.
    pub fn turn(&self, index: usize) -> Turn {
        let Slot { entry, peer, .. } = &self.slots[index];
        let peer = peer.unwrap_or(Progress::Absent);
        let tally = self.census.as_ref().map(|census| census.tally(entry)).unwrap_or_default();
        let sent_bytes =
            if let Progress::Partial(chunks) = peer { entry.layout().bytes_in(chunks) } else { 0 };
        let rank = self.policy.rank(entry, &tally, entry.size_bytes - sent_bytes, self.unix_ms);
        let recommended = self.policy.config().ranking == Ranking::Recommended;
        let rank = match (entry.delivered, peer) {
            // A receipt frees a carrier at once. To anyone else it is only a precaution.
            (true, Progress::Absent) => f64::MIN,
            (true, _) => f64::MAX,
            _ if !recommended || entry.is_base_tile => rank,
            // The header of a large file goes before any large file's content, to put it on the map.
            (_, Progress::Absent) if rank < 2.5 * LANE => rank / LANE + 2.5 * LANE,
            // Nobody is better placed to take a message than its destination.
            _ if self.peer.map(Audience::Node) == Some(entry.audience) => rank + LANE / 4.0,
            _ => rank,
        };
        Turn { rank, slot: index }
    }

    /// The first in line.
    pub fn peek(&mut self) -> Option<Turn> {
        while let Some(&turn) = self.queue.peek() {
            if self.slots[turn.slot].is_wanted() {
                return Some(turn);
            }
            self.pop();
        }
        None
    }

    pub fn pop(&mut self) {
        if let Some(turn) = self.queue.pop() {
            self.slots[turn.slot].queued = false;
        }
    }
}
