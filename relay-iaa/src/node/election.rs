//! Choosing the relays: a distributed shortest-path heuristic for the Steiner tree.
//!
//! Offers spread from the bases. Responders claim their cheapest one in turn, nearest first, and a
//! claimed coupling claims its own and becomes almost free, so that later responders share it.
//! Costs only fall during an election and each is above that of the node claimed: no loop can form.

use super::neighbours::{DB, Neighbour};
use super::{Node, count};
use crate::beacon::{Beacon, Mark, NO_OFFER, Role, flag};

/// The cost of waking a coupling with a full battery. One that is claimed already costs 1.
pub(super) const FULL_BATTERY_COST: u32 = 256;
/// The cost doubles each time this much more of the battery is gone.
const DOUBLING_PERCENT: u32 = 8;
/// A link that loses half its beacons in either direction costs as much as this many couplings.
const LOSSY_LINK_COST: u32 = 4;
/// A link that is this far short of its margin costs as much as a coupling.
const SHORTFALL_PER_COUPLING: u32 = 2 * DB as u32;
/// Above any coupling's, and low enough that a link's price cannot overflow.
const MAX_WEIGHT: u32 = 1 << 24;
/// A responder this many hops out has the last turn. One further out needs longer, so goes sooner.
const TURNS: u32 = 14;
/// A repeated claim is answered after about this long.
const ANSWER_WAIT_MS: u32 = 40;
/// A coupling that finds no base listens for a whole period, once in this many.
const SCAN_PERIODS: u32 = 20;

#[derive(Clone, Debug)]
pub(super) struct Election {
    pub cost: u32,
    pub hops: u8,
    /// The whole way from here to a base is claimed and awake.
    pub is_settled: bool,
    pub next_step_ms: u64,
    claim: Option<u16>,
    is_accepted: bool,
    /// When to give up on a claim that is not accepted.
    patience_ms: u64,
    /// Where in its turn a responder claims, so that those equally far out still go one by one.
    turn_jitter_ms: u32,
    weight: u32,
    is_wanted: bool,
}

impl Election {
    pub fn is_on_the_tree(&self) -> bool {
        self.claim.is_some() || self.is_settled
    }

    /// A claim is repeated quickly until it is accepted, and then slowly until the way is settled.
    pub fn claim_gap_ms(&self) -> Option<u32> {
        (self.claim.is_some() && !self.is_settled).then_some(if self.is_accepted {
            128
        } else {
            40
        })
    }
}

impl<const N: usize> Node<N> {
    pub(super) fn claim(&self) -> u16 {
        self.election.as_ref().and_then(|election| election.claim).unwrap_or(self.id)
    }

    fn turn_ms(&self) -> u32 {
        u32::from(self.config.listen_window_ms) * 3 / 16
    }

    fn weight(&self) -> u32 {
        let used = 100 - u32::from(self.battery_percent.min(100));
        let doubled = FULL_BATTERY_COST << (used / DOUBLING_PERCENT);
        let weight = doubled + doubled * (used % DOUBLING_PERCENT) / DOUBLING_PERCENT;
        if self.battery_percent < self.config.reserve_percent {
            weight * 8
        } else if self.is_placed && self.is_needed() && !self.is_rotation() {
            // A repair disturbs as little as it can.
            weight / 4
        } else {
            weight
        }
    }

    pub(super) fn join_election(&mut self) {
        let is_base = self.role == Role::Base;
        self.election = Some(Election {
            cost: if is_base { 0 } else { NO_OFFER },
            hops: 0,
            is_settled: is_base,
            next_step_ms: 0,
            claim: None,
            is_accepted: false,
            patience_ms: 0,
            turn_jitter_ms: self.random_below(self.turn_ms()),
            weight: self.weight(),
            is_wanted: false,
        });
        for neighbour in &mut self.neighbours.entries {
            (neighbour.cost, neighbour.offer, neighbour.is_deaf) = (NO_OFFER, NO_OFFER, false);
        }
        (self.wants_relief, self.is_placed) = (false, false);
        self.listen_until(self.at_phase(self.config.election_ms()));
        count(&mut self.stats.elections);
        self.announce();
    }

    /// What it costs to reach a base through this beacon's sender.
    pub(super) fn price(&self, beacon: &Beacon, link: &Neighbour) -> u32 {
        let is_solid = link.is_solid() && beacon.heard.contains(self.id, Mark::Solid, self.period);
        // A responder goes by what the couplings on this way cost, since their batteries set the scale.
        let weight = match self.role {
            Role::Responder => beacon.cost / u32::from(beacon.hops).max(1),
            _ => self.election.as_ref().map_or(0, |election| election.weight),
        };
        let weight = weight.max(FULL_BATTERY_COST);
        let loss_price = if is_solid { 0 } else { weight.saturating_mul(LOSSY_LINK_COST) };
        beacon.cost.saturating_add(loss_price).saturating_add(self.margin_price(link, weight))
    }

    /// What a link's want of margin costs, where a coupling costs `weight`.
    pub(super) fn margin_price(&self, link: &Neighbour, weight: u32) -> u32 {
        let margin = self.neighbours.fade_margin(link, self.role == Role::Responder);
        let shortfall = (self.threshold() + margin - link.level()).max(0);
        // To one that walks, a strong link is worth a little, and half of that margin is a must.
        let shortfall = match self.uplink.is_wary() {
            true => {
                let discomfort = (self.comfortable_level() - link.level()).max(0);
                let halfway = (self.comfortable_level() - self.threshold()) / 2;
                shortfall.max((discomfort - halfway).max(0) * 2) + discomfort / 4
            }
            false => shortfall,
        };
        (weight.min(MAX_WEIGHT) / 16)
            * (shortfall.unsigned_abs() * 16 / SHORTFALL_PER_COUPLING).min(255)
    }

    /// Takes in a beacon of this election, from a neighbour that we hear well.
    pub(super) fn hear_in_election(&mut self, beacon: &Beacon, offer: u32) {
        let Some(election) = &mut self.election else { return };
        // Of equally good couplings, one that more responders can share wins.
        let audience = u32::from(self.responders_heard.min(4));
        let is_claimed_by_us = election.claim == Some(beacon.sender);
        let cost = match election.claim {
            None => offer.saturating_add(election.weight - election.weight / 32 * audience),
            Some(_) if is_claimed_by_us => offer.saturating_add(1),
            Some(_) => NO_OFFER,
        };
        let (mut is_news, mut must_answer) = (false, false);
        if cost < election.cost {
            (election.cost, election.hops) = (cost, beacon.hops.saturating_add(1));
            is_news = self.role == Role::Coupling;
        }
        if beacon.claim == self.id && self.role != Role::Responder {
            election.is_wanted = true;
            let is_new_claim = self.heard.insert(beacon.sender, Mark::Accepted, self.period);
            is_news |= !beacon.has(flag::SETTLED) && (is_new_claim || election.is_settled);
            must_answer = !beacon.has(flag::SETTLED);
        }
        if is_claimed_by_us && beacon.heard.contains(self.id, Mark::Accepted, self.period) {
            election.is_accepted = true;
            if beacon.has(flag::SETTLED) && !election.is_settled {
                // Make before break: only now is the old parent let go.
                (election.is_settled, self.is_placed, is_news) = (true, true, true);
                self.adopt_elected(beacon);
            }
        }
        if is_news {
            self.announce();
        } else if must_answer {
            let wait_ms = ANSWER_WAIT_MS + self.random_below(ANSWER_WAIT_MS);
            self.send_within(wait_ms);
        }
    }

    pub(super) fn advance_election(&mut self) {
        let Some(election) = &self.election else { return };
        let (phase_ms, end_ms) = (self.phase_ms(), self.config.election_ms());
        if phase_ms >= end_ms {
            return self.end_election(election.cost != NO_OFFER);
        }
        let hops = u32::from(election.hops);
        let turn = hops.min(TURNS).saturating_sub(hops.saturating_sub(TURNS) / 2);
        let turn_ms = u32::from(self.config.listen_window_ms) * 5 / 4
            + turn * self.turn_ms()
            + election.turn_jitter_ms;
        let due_ms = match election.claim {
            Some(_) if !election.is_accepted => election.patience_ms,
            None if self.role == Role::Responder => self.at_phase(turn_ms),
            None if self.role == Role::Coupling && election.is_wanted => self.now_ms,
            _ => self.at_phase(end_ms),
        };
        let next_step_ms = if due_ms <= self.now_ms { self.claim_best() } else { due_ms };
        if let Some(election) = &mut self.election {
            election.next_step_ms = next_step_ms;
        }
    }

    /// Claims the best offer that cannot lead back here. Returns when to think again.
    fn claim_best(&mut self) -> u64 {
        let patience_ms = self.after(u32::from(self.config.listen_window_ms) * 5 / 16);
        if let Some(unanswered) = self.neighbours.get_mut(self.claim()) {
            unanswered.is_deaf = true;
        }
        let Some(election) = &mut self.election else { return patience_ms };
        let limit = if self.role == Role::Responder { NO_OFFER } else { election.cost };
        let rank = |entry: &&Neighbour| (entry.is_deaf, entry.offer, -entry.level());
        let best =
            self.neighbours.entries.iter().filter(|entry| entry.cost < limit).min_by_key(rank);
        if let Some(best) = best {
            election.cost = election.cost.min(best.cost + 1);
            (election.claim, election.patience_ms) = (Some(best.id), patience_ms);
            self.announce();
        }
        patience_ms
    }

    fn end_election(&mut self, found_base: bool) {
        self.is_placed |= !self
            .election
            .take()
            .is_some_and(|election| election.is_wanted || self.role == Role::Responder);

        // It may be among couplings that keep another time than the rest.
        if !found_base && self.period >= self.next_scan_period {
            self.next_scan_period = self.period.saturating_add(SCAN_PERIODS);
            self.listen_until(self.next_period_ms);
        }
    }
}
