//! A site as a graph: the candidates first, then the bases, then each topology's responders.

use alloc::collections::VecDeque;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::ways::{FAR, Ways, assign};
use super::{Config, Site};
use crate::layout::{Layout, LayoutError};

pub(super) struct Topology {
    pub nodes: Range<usize>,
    /// The responders that some placement connects.
    pub reachable: Vec<usize>,
    /// The most responders that one base may serve.
    pub capacity: usize,
}

pub(super) struct Field {
    pub links: Vec<Vec<u32>>,
    pub bases: Range<usize>,
    pub topologies: Vec<Topology>,
    pub responders_forward: bool,
    is_balanced: bool,
}

impl Field {
    /// `layout` is the site's, with so many candidates.
    pub fn new(
        site: &Site,
        layout: &Layout,
        candidates: usize,
        config: &Config,
    ) -> Result<Self, LayoutError> {
        let bases = candidates..candidates + site.bases.len();
        let (mut topologies, mut end) = (Vec::new(), bases.end);
        for responders in &site.topologies {
            let nodes = end..end + responders.len();
            end = nodes.end;
            topologies.push(Topology { nodes, reachable: Vec::new(), capacity: usize::MAX });
        }
        let links = layout.network(&site.radio)?.mutual_links(|_| true);
        let (responders_forward, is_balanced) =
            (config.responders_forward, config.max_imbalance.is_some());
        let mut field = Self { links, bases, topologies, responders_forward, is_balanced };
        let all = vec![true; candidates];
        for index in 0..field.topologies.len() {
            let ways = field.ways(index, field.bases.clone(), &all, false);
            let topology = &mut field.topologies[index];
            topology.reachable =
                topology.nodes.clone().filter(|&node| ways.costs[node] != FAR).collect();
            if let Some(extra) = config.max_imbalance {
                let share = topology.reachable.len().div_ceil(site.bases.len().max(1));
                topology.capacity = share.saturating_add(extra);
                while !field.is_served(index, &all) {
                    field.topologies[index].capacity += 1;
                }
            }
        }
        Ok(field)
    }

    pub fn is_candidate(&self, node: usize) -> bool {
        node < self.bases.start
    }

    /// A breadth-first search that crosses no other base, and if `placed_only` no empty place.
    pub fn ways(
        &self,
        topology: usize,
        from: Range<usize>,
        placed: &[bool],
        placed_only: bool,
    ) -> Ways {
        let responders = &self.topologies[topology].nodes;
        let mut ways = Ways {
            costs: vec![FAR; self.links.len()],
            previous: vec![usize::MAX; self.links.len()],
        };
        ways.costs[from.clone()].fill(0);
        let mut queue: VecDeque<usize> = from.collect();
        while let Some(node) = queue.pop_front() {
            for next in self.links[node].iter().map(|&next| next as usize) {
                // A node's cost does not depend on where it is entered from, so the first visit is best.
                if ways.costs[next] != FAR {
                    continue;
                }
                let is_empty = placed.get(next) == Some(&false);
                if (is_empty && placed_only)
                    || !(self.is_candidate(next) || responders.contains(&next))
                {
                    continue;
                }
                (ways.costs[next], ways.previous[next]) =
                    (ways.costs[node] + u32::from(is_empty), node);
                if is_empty {
                    queue.push_back(next);
                } else if self.is_candidate(next) || self.responders_forward {
                    queue.push_front(next);
                }
            }
        }
        ways
    }

    /// The papers' RPA for one topology: joins the nearest responder next. Placed relays are free.
    pub fn connect(&self, topology: usize, placed: &mut [bool]) {
        loop {
            let ways = self.ways(topology, self.bases.clone(), placed, false);
            let waiting =
                self.topologies[topology].reachable.iter().filter(|&&node| ways.costs[node] > 0);
            let Some(&nearest) = waiting.min_by_key(|&&node| ways.costs[node]) else { return };
            ways.back_from(nearest)
                .filter(|&node| self.is_candidate(node))
                .for_each(|node| placed[node] = true);
        }
    }

    /// By responder, the base that serves it over the placed relays.
    pub fn assign_placed(&self, topology: usize, placed: &[bool]) -> Vec<Option<usize>> {
        let ways = self.ways_by_base(topology, placed, true);
        let topology = &self.topologies[topology];
        assign(&ways, topology.nodes.clone(), topology.capacity)
    }

    pub fn ways_by_base(&self, topology: usize, placed: &[bool], placed_only: bool) -> Vec<Ways> {
        self.bases
            .clone()
            .map(|base| self.ways(topology, base..base + 1, placed, placed_only))
            .collect()
    }

    /// Whether everybody who can be is connected, and no base is overloaded.
    pub fn is_served(&self, topology: usize, placed: &[bool]) -> bool {
        let reachable = &self.topologies[topology].reachable;
        let ways = self.ways(topology, self.bases.clone(), placed, true);
        reachable.iter().all(|&node| ways.costs[node] == 0)
            && (!self.is_balanced
                || self.assign_placed(topology, placed).iter().flatten().count() == reachable.len())
    }
}
