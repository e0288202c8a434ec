//! Each link's chance of working under log-normal shadowing, and with the delivery that was measured.

use alloc::collections::BinaryHeap;
use alloc::vec;
use alloc::vec::Vec;
use core::cmp::Reverse;
use core::ops::RangeInclusive;

use crate::beacon::Role;
use crate::network::Network;
use crate::select::config::{Config, SelectError, chance};

const MAX_NODES: usize = 20_000;
const MAX_RESPONDERS: usize = 1000;

/// What decides whether a link works. One draw moves both directions, so the worse one counts.
pub(crate) struct Prospect {
    pub ends: [u32; 2],
    /// How far its mean signal is above the weakest that works. With no shadowing it is infinite.
    pub margin_deviations: f64,
    pub delivery: f64,
}

pub(crate) struct Odds {
    pub roles: Vec<Role>,
    pub bases: Vec<usize>,
    pub responders: Vec<usize>,
    pub responders_forward: bool,
    /// By node: each neighbour, and the number of the link to it.
    pub links: Vec<Vec<(u32, u32)>>,
    /// By link.
    pub chances: Vec<f64>,
    pub prospects: Vec<Prospect>,
    /// The part of the shadowing's variance that belongs to the nodes.
    pub shared: f64,
}

impl Odds {
    pub fn check_size(network: &Network) -> Result<(), SelectError> {
        let responders = network.nodes(Role::Responder).count();
        let fits = network.roles.len() <= MAX_NODES && responders <= MAX_RESPONDERS;
        if fits { Ok(()) } else { Err(SelectError::TooLargeToDraw) }
    }

    /// The worst that each link can do on a site whose shadowing is within this span: one that works
    /// on mean signals has the most, and one that needs luck has the least. Links that are more than
    /// `hopeless_deviations` short are left out.
    pub fn within(
        network: &Network,
        config: &Config,
        span_db: RangeInclusive<f64>,
        hopeless_deviations: f64,
    ) -> Result<Self, SelectError> {
        let (least_db, most_db) = span_db.into_inner();
        let weakest_dbm = config.weakest_dbm()?;
        let mutual = config.links_above(network, weakest_dbm - hopeless_deviations * least_db);
        let mut links = vec![Vec::new(); mutual.len()];
        let (mut chances, mut prospects) = (Vec::new(), Vec::new());
        for (from, others) in mutual.iter().enumerate() {
            for to in others.iter().map(|&to| to as usize).filter(|&to| to > from) {
                let Some(worse) = network.worse_direction(from, to) else { continue };
                let margin_db = worse.rssi_dbm - weakest_dbm;
                let shadowing_db = if margin_db < 0.0 { least_db } else { most_db };
                let delivery = worse.delivery.unwrap_or(1.0);
                links[from].push((to as u32, chances.len() as u32));
                links[to].push((from as u32, chances.len() as u32));
                chances.push(chance(margin_db, shadowing_db) * delivery);
                let margin_deviations =
                    if shadowing_db > 0.0 { margin_db / shadowing_db } else { f64::INFINITY };
                let ends = [from as u32, to as u32];
                prospects.push(Prospect { ends, margin_deviations, delivery });
            }
        }
        Ok(Self {
            roles: network.roles.clone(),
            bases: network.nodes(Role::Base).collect(),
            responders: network.nodes(Role::Responder).collect(),
            responders_forward: config.responders_forward,
            links,
            chances,
            prospects,
            shared: config.reliability.map_or(0.0, |target| target.shared()),
        })
    }

    pub fn chance(&self, from: usize, to: usize) -> f64 {
        let at = self.links[from].binary_search_by_key(&(to as u32), |&(to, _)| to);
        at.map_or(0.0, |at| self.chances[self.links[from][at].1 as usize])
    }

    /// By node, those that it reaches with at least this chance.
    pub fn links_above(&self, least: f64) -> Vec<Vec<u32>> {
        let good = |links: &Vec<(u32, u32)>| {
            links
                .iter()
                .filter(|(_, link)| self.chances[*link as usize] >= least)
                .map(|&(to, _)| to)
                .collect()
        };
        self.links.iter().map(good).collect()
    }

    /// By node, the next hop of its cheapest way to a base. `cost` is given a node and the link into it.
    pub fn cheapest_hops(
        &self,
        mut cost: impl FnMut(usize, u32) -> Option<u64>,
    ) -> Vec<Option<usize>> {
        let (mut costs, mut hops) =
            (vec![u64::MAX; self.roles.len()], vec![None; self.roles.len()]);
        self.bases.iter().for_each(|&base| costs[base] = 0);
        let mut heap: BinaryHeap<_> = self.bases.iter().map(|&base| Reverse((0, base))).collect();
        while let Some(Reverse((so_far, from))) = heap.pop() {
            if so_far > costs[from]
                || (self.roles[from] == Role::Responder && !self.responders_forward)
            {
                continue;
            }
            for &(to, link) in &self.links[from] {
                let to = to as usize;
                if so_far < costs[to]
                    && let Some(total) =
                        cost(to, link).map(|cost| so_far + cost).filter(|&total| total < costs[to])
                {
                    (costs[to], hops[to]) = (total, Some(from));
                    heap.push(Reverse((total, to)));
                }
            }
        }
        hops
    }

    /// The less likely a link, the more: thousandths of a unit of its negative logarithm.
    pub fn risk(&self, link: u32) -> u64 {
        1 + (-1000.0 * libm::log(self.chances[link as usize])) as u64
    }
}
