//! Making room: the least important messages go first.

use std::time::{Duration, Instant};
use std::vec::Vec;

use super::{Store, StoreError};
use crate::importance::{Census, Policy};
use crate::message::{Audience, Entry, MessageId};
use crate::storage::Storage;

/// About what a message's rows take beside its content.
const RECORD_BYTES: u64 = 512;
/// Left free on the disk for the database's log, so that receipts and removals still work.
const DISK_RESERVE_BYTES: u64 = 1 << 20;
/// Ranking the whole store for every arrival would take quadratic time.
const PLAN_LIFETIME: Duration = Duration::from_secs(2);

const EXPIRED_RANK: f64 = f64::MIN;
const DELIVERED_RANK: f64 = f64::MIN / 2.0;

/// Room for all of a message is set aside with its header, so that it can always be finished.
pub(super) fn charge_bytes(entry: &Entry) -> u64 {
    RECORD_BYTES + u64::from(if entry.delivered { entry.bytes_held() } else { entry.size_bytes })
}

#[derive(Debug)]
pub(super) struct Plan {
    made: Instant,
    unix_ms: u64,
    policy: Policy,
    census: Census,
    /// The least important last.
    victims: Vec<Victim>,
}

#[derive(Clone, Copy, Debug)]
struct Victim {
    rank: f64,
    id: MessageId,
    charge_bytes: u64,
}

impl Plan {
    fn rank(&self, entry: &Entry) -> f64 {
        self.policy.rank(entry, &self.census.tally(entry), entry.size_bytes, self.unix_ms)
    }

    /// How many victims must go to free `bytes` for a message of this rank, if that is possible.
    fn victims_for(&self, bytes: u64, rank: f64) -> Option<usize> {
        let mut freed = 0;
        let mut lesser = self.victims.iter().rev().take_while(|victim| victim.rank < rank);
        let last = lesser.position(|victim| {
            freed += victim.charge_bytes;
            freed >= bytes
        });
        last.map(|last| last + 1)
    }
}

impl Store {
    pub(super) fn disk_has_room(&self, bytes: u64) -> Result<bool, StoreError> {
        Ok(fs4::available_space(&self.folder)? >= bytes + DISK_RESERVE_BYTES)
    }

    /// `None` for what is never evicted: this node's undelivered reports, and live messages to it,
    /// of which its receipt makes it the only keeper.
    fn eviction_rank(&self, plan: &Plan, entry: &Entry) -> Option<f64> {
        let own = self.identity.id();
        match entry {
            _ if entry.author == own && !entry.delivered => None,
            _ if entry.is_expired(plan.unix_ms) => Some(EXPIRED_RANK),
            _ if entry.audience == Audience::Node(own) => None,
            _ if entry.delivered => Some(DELIVERED_RANK),
            _ => Some(plan.rank(entry)),
        }
    }

    fn plan(&mut self) -> Result<Plan, StoreError> {
        let (policy, mut entries) = (self.settings.policy()?, Vec::new());
        let census = Census::of(self, self.settings.zoom)?;
        let mut plan = Plan {
            made: Instant::now(),
            unix_ms: self.unix_ms(),
            policy,
            census,
            victims: Vec::new(),
        };
        self.scan(0, &mut |entry| entries.push(*entry))?;
        let victim = |entry: &Entry| {
            Some(Victim {
                rank: self.eviction_rank(&plan, entry)?,
                id: entry.id,
                charge_bytes: charge_bytes(entry),
            })
        };
        plan.victims = entries.iter().filter_map(victim).collect();
        plan.victims.sort_unstable_by(|a, b| b.rank.total_cmp(&a.rank));
        Ok(plan)
    }

    /// Evicts what matters less than `entry` until it fits, or nothing if it cannot be made to fit.
    pub(super) fn make_room(&mut self, entry: &Entry) -> Result<bool, StoreError> {
        loop {
            let used_bytes =
                self.number("SELECT used_bytes FROM node", ())?.unwrap_or(0).unsigned_abs();
            let excess =
                (used_bytes + charge_bytes(entry)).saturating_sub(self.settings.quota_bytes);
            if excess == 0 {
                return Ok(true);
            }
            let kept = self.eviction.take().filter(|plan| plan.made.elapsed() < PLAN_LIFETIME);
            let fresh = kept.is_none();
            let mut plan = kept.map_or_else(|| self.plan(), Ok)?;
            let rank = self.eviction_rank(&plan, entry);
            let Some(count) = plan.victims_for(excess, rank.unwrap_or(f64::MAX)) else {
                // What has come since the plan was made could give way to one of our own.
                if rank.is_none() && !fresh {
                    continue;
                }
                self.eviction = Some(plan);
                return Ok(false);
            };
            for victim in plan.victims.split_off(plan.victims.len() - count) {
                if self.delete(victim.id)? {
                    let expired = victim.rank == EXPIRED_RANK;
                    self.write(
                        "UPDATE node SET expired = expired + ?1, evicted = evicted + 1 - ?1",
                        [expired],
                    )?;
                }
            }
            self.eviction = Some(plan);
        }
    }
}
