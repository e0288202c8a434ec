//! Many draws of the shadowing at once, a bit for each.

use alloc::collections::VecDeque;
use alloc::vec;
use alloc::vec::Vec;

use super::odds::Odds;
use super::shadows::Shadows;
use crate::beacon::Role;

/// Links' draws are kept up to this many words, and then drawn again as they are needed.
const MAX_KEPT_WORDS: usize = 16 << 20;
const NOT_KEPT: u32 = u32::MAX;

/// By node, a set of draws.
#[derive(Clone)]
pub(super) struct Sets {
    words: usize,
    /// By node, where its set is. Only nodes that are in use have one.
    slots: Vec<u32>,
    bits: Vec<u64>,
}

impl Sets {
    fn new(nodes: usize, words: usize, members: &[usize]) -> Self {
        let mut slots = vec![NOT_KEPT; nodes];
        members.iter().zip(0..).for_each(|(&node, slot)| slots[node] = slot);
        Self { words, slots, bits: vec![0; members.len() * words] }
    }

    pub fn has(&self, node: usize) -> bool {
        self.slots[node] != NOT_KEPT
    }

    pub fn of(&self, node: usize) -> &[u64] {
        &self.bits[self.slots[node] as usize * self.words..][..self.words]
    }

    fn of_mut(&mut self, node: usize) -> &mut [u64] {
        &mut self.bits[self.slots[node] as usize * self.words..][..self.words]
    }

    /// The share of the draws that are not in a node's set.
    pub fn missing_share(&self, node: usize) -> f64 {
        let missing: u32 = self.of(node).iter().map(|word| word.count_zeros()).sum();
        f64::from(missing) / (64 * self.words) as f64
    }
}

pub(super) struct Draws<'a> {
    pub odds: &'a Odds,
    pub words: usize,
    shadows: Shadows,
    /// By link, where its draws are.
    slots: Vec<u32>,
    kept: Vec<u64>,
    /// Roughly, the words looked at so far.
    pub work: u64,
}

impl<'a> Draws<'a> {
    pub fn new(odds: &'a Odds, draws: usize, seed: u64) -> Self {
        let (words, slots) = (draws.div_ceil(64), vec![NOT_KEPT; odds.chances.len()]);
        let shadows = Shadows::new(words, odds.shared, seed);
        Self { odds, words, shadows, slots, kept: Vec::new(), work: 0 }
    }

    /// The draws in which a link works.
    pub fn link(&mut self, link: u32) -> &[u64] {
        let link = link as usize;
        if self.slots[link] == NOT_KEPT {
            if self.kept.len() >= MAX_KEPT_WORDS {
                self.kept.clear();
                self.slots.fill(NOT_KEPT);
            }
            self.slots[link] = self.kept.len() as u32;
            self.shadows.draw(&self.odds.prospects[link], &mut self.kept);
            self.work += 16 * self.words as u64;
        }
        self.work += self.words as u64;
        &self.kept[self.slots[link] as usize..][..self.words]
    }

    fn sets(&self, relays: &[usize]) -> Sets {
        let members = [&self.odds.bases, &self.odds.responders, relays].concat();
        Sets::new(self.odds.roles.len(), self.words, &members)
    }

    /// By node, the draws in which it has a way to a base over these relays.
    pub fn connected(&mut self, relays: &[usize]) -> Sets {
        let mut sets = self.sets(relays);
        self.odds.bases.iter().for_each(|&base| sets.of_mut(base).fill(u64::MAX));
        self.spread(sets, &self.odds.bases, false)
    }

    /// By node, the draws in which it has a way to one of the `needy` who is cut off.
    pub fn stranded(&mut self, relays: &[usize], connected: &Sets, needy: &[usize]) -> Sets {
        let mut sets = self.sets(relays);
        for &responder in needy {
            sets.of_mut(responder)
                .iter_mut()
                .zip(connected.of(responder))
                .for_each(|(to, from)| *to = !from);
        }
        self.spread(sets, needy, true)
    }

    /// The links that can carry anything from the sources, by the node that they lead to. Nodes are in
    /// the order in which likely links reach them.
    fn inflows(
        &self,
        sets: &Sets,
        sources: &[usize],
        from_responders: bool,
    ) -> Vec<(usize, Vec<(usize, u32)>)> {
        let odds = self.odds;
        let is_leaf = |node: usize| odds.roles[node] == Role::Responder && !odds.responders_forward;
        let (mut order, mut is_seen) = (Vec::new(), vec![false; odds.roles.len()]);
        let (mut likely, mut unlikely): (VecDeque<_>, _) =
            (sources.iter().copied().collect(), Vec::new());
        while let Some(node) = likely.pop_front().or_else(|| unlikely.pop()) {
            if core::mem::replace(&mut is_seen[node], true) {
                continue;
            }
            let mut links = Vec::new();
            for &(other, link) in
                odds.links[node].iter().filter(|(other, _)| sets.has(*other as usize))
            {
                let (other, chance) = (other as usize, odds.chances[link as usize]);
                links.extend((from_responders || !is_leaf(other)).then_some((other, link)));
                if chance >= 0.5 { likely.push_back(other) } else { unlikely.push(other) }
            }
            if odds.roles[node] != Role::Base && !(from_responders && is_leaf(node)) {
                order.push((node, links));
            }
        }
        order
    }

    /// Sweeps outwards and back until nothing changes, reading only neighbours that have.
    fn spread(&mut self, mut sets: Sets, sources: &[usize], from_responders: bool) -> Sets {
        let mut order = self.inflows(&sets, sources, from_responders);
        let (mut changed_at, mut read_at) = (vec![0; sets.slots.len()], vec![0; sets.slots.len()]);
        sources.iter().for_each(|&source| changed_at[source] = 1);
        let (mut gathered, mut step, mut is_done) = (vec![0; self.words], 1, false);
        while !core::mem::replace(&mut is_done, true) {
            for (node, links) in &order {
                let last_read = read_at[*node];
                let mut news =
                    links.iter().filter(|(other, _)| changed_at[*other] > last_read).peekable();
                if news.peek().is_none() {
                    continue;
                }
                gathered.copy_from_slice(sets.of(*node));
                for &(other, link) in news {
                    gather(&mut gathered, sets.of(other), self.link(link));
                }
                step += 1;
                read_at[*node] = step;
                if gathered != sets.of(*node) {
                    sets.of_mut(*node).copy_from_slice(&gathered);
                    (changed_at[*node], is_done) = (step, false);
                }
            }
            order.reverse();
        }
        self.work += 200 * order.len() as u64;
        sets
    }
}

/// Adds the draws of `from` in which a link `works`.
pub(super) fn gather(into: &mut [u64], from: &[u64], works: &[u64]) {
    into.iter_mut().zip(from).zip(works).for_each(|((into, from), works)| *into |= from & works);
}
