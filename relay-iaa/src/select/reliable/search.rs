//! A local search for few relays that keep each responder's share of failures within its allowance.

use alloc::vec;
use alloc::vec::Vec;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::draws::{Draws, Sets, gather};
use crate::beacon::Role;

/// Failures within the allowance count this little, to leave room for the next removal.
const SLACK_WEIGHT: f64 = 0.15;
/// A relay must remove this share of an allowance, and of the failures of one who cannot meet it.
const WORTHWHILE_SHARE: f64 = 0.01;
/// When no one relay helps, so many failing draws are mended whole before giving up.
const DETOURS: usize = 4;
/// Links less likely than these are passed over in choosing what to add, and what to drop for it.
const USEFUL_CHANCE: f64 = 0.05;
const NEIGHBOUR_CHANCE: f64 = 0.8;
const CANDIDATE_WORDS: usize = 256;
/// Of the best relays to add, one of so many is taken at random.
const SHORTLIST: usize = 6;
/// So many of the relays that last seemed the least needed are looked at again.
const REMOVALS_TRIED: usize = 6;
const PRUNINGS_TRIED: usize = 16;
/// So many swaps a relay without a smaller answer end the search.
const PATIENCE: usize = 4;
/// The most that a swap may make things worse, in allowances.
const UPHILL: f64 = 1.5;

#[derive(Clone)]
struct State {
    relays: Vec<usize>,
    connected: Sets,
    /// Failures past the allowances, summed.
    excess: f64,
    penalty: f64,
}

pub(super) struct Search<'a> {
    draws: Draws<'a>,
    /// By responder, the share of draws in which it may be cut off.
    allowances: Vec<f64>,
    allowance: f64,
    /// Relays that stay, whatever they add.
    fixed: &'a [usize],
    /// By node, what removing it last cost.
    losses: Vec<f64>,
    state: State,
    rng: Xoshiro256PlusPlus,
}

impl<'a> Search<'a> {
    pub fn new(
        mut draws: Draws<'a>,
        allowance: f64,
        relays: Vec<usize>,
        fixed: &'a [usize],
    ) -> Self {
        let allowances = vec![allowance; draws.odds.responders.len()];
        let state = judge(&mut draws, &allowances, relays);
        let losses = vec![f64::MIN; draws.odds.roles.len()];
        Self {
            draws,
            allowances,
            allowance,
            fixed,
            losses,
            state,
            rng: Xoshiro256PlusPlus::seed_from_u64(0),
        }
    }

    pub fn into_relays(self) -> Vec<usize> {
        self.state.relays
    }

    fn judge(&mut self, relays: Vec<usize>) -> State {
        judge(&mut self.draws, &self.allowances, relays)
    }

    fn needy(&self, state: &State) -> Vec<usize> {
        let responders = self.draws.odds.responders.iter().zip(&self.allowances);
        responders
            .filter(|&(&node, &allowed)| state.connected.missing_share(node) > allowed)
            .map(|(&node, _)| node)
            .collect()
    }

    /// Adds relays until every allowance is kept. Whoever cannot be helped further gets a wider one.
    pub fn satisfy(&mut self) {
        while let Some(&responder) = self.needy(&self.state).first() {
            let failures = self.state.connected.missing_share(responder);
            let enough = failures - WORTHWHILE_SHARE * failures.max(self.allowance);
            match (0..=DETOURS).find_map(|attempt| self.help(responder, attempt, enough)) {
                Some(better) => self.state = better,
                None => {
                    let at = self.draws.odds.responders.partition_point(|&node| node < responder);
                    self.allowances[at] = failures * (1.0 + WORTHWHILE_SHARE);
                    self.state = self.judge(self.state.relays.clone());
                }
            }
        }
    }

    fn help(&mut self, responder: usize, attempt: usize, enough: f64) -> Option<State> {
        let state = self.state.clone();
        let added = match attempt {
            0 => vec![*self.candidates(&state, &[responder]).first()?],
            _ => self.detour(responder)?,
        };
        Some(self.judge([state.relays, added].concat()))
            .filter(|better| better.connected.missing_share(responder) <= enough)
    }

    /// The sleeping couplings on a likely way that works in one draw where the responder is cut off.
    fn detour(&mut self, responder: usize) -> Option<Vec<usize>> {
        let (odds, connected) = (self.draws.odds, &self.state.connected);
        let (words, first) = (connected.of(responder), self.rng.random_range(0..self.draws.words));
        let word = (first..words.len()).chain(0..first).find(|&word| words[word] != u64::MAX)?;
        let bit = 1 << words[word].trailing_ones();
        let hops = odds.cheapest_hops(|to, link| {
            let works = !connected.has(to) || self.draws.link(link)[word] & bit != 0;
            works.then(|| odds.risk(link) + if connected.has(to) { 0 } else { 100 })
        });
        let way = core::iter::successors(hops[responder], |&node| hops[node]);
        Some(way.filter(|&node| !connected.has(node)).collect::<Vec<_>>())
            .filter(|added| !added.is_empty())
    }

    /// Sleeping couplings, by the draws in which each would join the `needy` to a base: the most first.
    fn candidates(&mut self, state: &State, needy: &[usize]) -> Vec<usize> {
        let (odds, connected) = (self.draws.odds, &state.connected);
        let stranded = self.draws.stranded(&state.relays, connected, needy);
        let words = self.draws.words.min(CANDIDATE_WORDS);
        let is_stranded: Vec<bool> = (0..odds.roles.len())
            .map(|node| stranded.has(node) && stranded.of(node).iter().any(|&word| word != 0))
            .collect();
        let (mut to_base, mut to_needy, mut gains) = (vec![0; words], vec![0; words], Vec::new());
        for node in (0..odds.roles.len()).filter(|&node| !connected.has(node)) {
            let near = || {
                let near = odds.links[node].iter().map(|&(other, link)| (other as usize, link));
                near.filter(|&(other, link)| {
                    connected.has(other) && odds.chances[link as usize] >= USEFUL_CHANCE
                })
            };
            self.draws.work += odds.links[node].len() as u64;
            if !near().any(|(other, _)| is_stranded[other]) {
                continue;
            }
            to_base.fill(0);
            to_needy.fill(0);
            for (other, link) in near() {
                let works = self.draws.link(link);
                if odds.roles[other] != Role::Responder || odds.responders_forward {
                    gather(&mut to_base, connected.of(other), works);
                }
                if is_stranded[other] {
                    gather(&mut to_needy, stranded.of(other), works);
                }
            }
            let gain: u32 = to_base.iter().zip(&to_needy).map(|(a, b)| (a & b).count_ones()).sum();
            gains.extend((gain > 0).then_some((core::cmp::Reverse(gain), node)));
        }
        gains.sort_unstable();
        gains.into_iter().map(|(_, node)| node).collect()
    }

    /// The best state without one of `among`.
    fn without_one(&mut self, state: &State, among: &[usize]) -> Option<State> {
        let trials = among.iter().filter(|relay| !self.fixed.contains(relay)).map(|&spare| {
            let rest = state.relays.iter().copied().filter(|&relay| relay != spare).collect();
            let without = judge(&mut self.draws, &self.allowances, rest);
            self.losses[spare] = without.penalty - state.penalty;
            without
        });
        trials.min_by(|a, b| a.penalty.total_cmp(&b.penalty))
    }

    fn least_needed(&self, state: &State, count: usize) -> Vec<usize> {
        let mut relays: Vec<_> =
            state.relays.iter().copied().filter(|relay| !self.fixed.contains(relay)).collect();
        relays.sort_by(|&a, &b| self.losses[a].total_cmp(&self.losses[b]));
        relays.truncate(count);
        relays
    }

    /// Adds a relay where the needy gain most, and drops whichever near it or elsewhere is then least missed.
    fn swap(&mut self, state: &State) -> Option<State> {
        let (odds, needy) = (self.draws.odds, self.needy(state));
        let candidates = self.candidates(state, &needy);
        let added =
            *candidates.get(self.rng.random_range(0..candidates.len().clamp(1, SHORTLIST)))?;
        let larger = self.judge([&state.relays[..], &[added]].concat());
        let near = odds.links[added]
            .iter()
            .filter(|&&(_, link)| odds.chances[link as usize] >= NEIGHBOUR_CHANCE);
        let mut among = self.least_needed(state, 2);
        among.extend(
            near.map(|&(node, _)| node as usize).filter(|node| state.relays.contains(node)),
        );
        among.sort_unstable();
        among.dedup();
        self.losses[added] = state.penalty - larger.penalty;
        self.without_one(&larger, &among)
    }

    pub fn least_needed_first(&mut self) -> Vec<usize> {
        let state = self.state.clone();
        self.without_one(&state, &state.relays);
        self.least_needed(&state, PRUNINGS_TRIED)
    }

    /// Removes each of these that no allowance needs.
    pub fn prune(&mut self, relays: &[usize]) {
        for &relay in relays {
            let state = self.state.clone();
            self.state = self
                .without_one(&state, &[relay])
                .filter(|smaller| smaller.excess == 0.0)
                .unwrap_or(state);
        }
    }

    /// Removes a relay and mends the loss by swaps, over and over. Every allowance must be kept at the start.
    pub fn shrink(&mut self, budget: u64) {
        let (end, mut swaps) = (self.draws.work.saturating_add(budget), 0);
        let mut state = self.state.clone();
        self.without_one(&state, &state.relays);
        while self.draws.work < end && swaps <= PATIENCE * state.relays.len() {
            if state.excess == 0.0 {
                (self.state, swaps) = (state.clone(), 0);
                let among = self.least_needed(&state, REMOVALS_TRIED);
                let Some(smaller) = self.without_one(&state, &among) else { return };
                state = smaller;
            } else {
                // A step may go a little uphill, or the search would stick.
                let limit = state.penalty + UPHILL * self.allowance * self.rng.random::<f64>();
                state =
                    self.swap(&state).filter(|swapped| swapped.penalty < limit).unwrap_or(state);
                swaps += 1;
            }
        }
        if state.excess == 0.0 {
            self.state = state;
        }
    }
}

fn judge(draws: &mut Draws, allowances: &[f64], relays: Vec<usize>) -> State {
    let connected = draws.connected(&relays);
    let (mut excess, mut failures) = (0.0, 0.0);
    for (&responder, allowance) in draws.odds.responders.iter().zip(allowances) {
        let share = connected.missing_share(responder);
        (excess, failures) = (excess + (share - allowance).max(0.0), failures + share);
    }
    State { relays, connected, excess, penalty: excess + SLACK_WEIGHT * failures }
}
