//! Each link's chance of working under log-normal shadowing.

use alloc::collections::BinaryHeap;
use alloc::vec;
use alloc::vec::Vec;
use core::cmp::Reverse;

use crate::beacon::Role;
use crate::network::Network;
use crate::select::config::{Config, HOPELESS_DEVIATIONS, SelectError, chance};

const MAX_NODES: usize = 20_000;
const MAX_RESPONDERS: usize = 1000;

pub(crate) struct Odds {
    pub roles: Vec<Role>,
    pub bases: Vec<usize>,
    pub responders: Vec<usize>,
    pub responders_forward: bool,
    /// By node: each neighbour, and the number of the link to it.
    pub links: Vec<Vec<(u32, u32)>>,
    /// By link.
    pub chances: Vec<f64>,
}

impl Odds {
    /// One draw moves both directions of a link together, so the weaker one decides.
    pub fn new(network: &Network, config: &Config) -> Result<Self, SelectError> {
        if network.roles.len() > MAX_NODES
            || network.nodes(Role::Responder).count() > MAX_RESPONDERS
        {
            return Err(SelectError::TooLargeToDraw);
        }
        let shadowing_db = config.shadowing_db();
        let weakest_dbm = config.weakest_dbm()?;
        let mutual = config.links_above(network, weakest_dbm - HOPELESS_DEVIATIONS * shadowing_db);
        Ok(Self::over(network, config, &mutual, weakest_dbm))
    }

    /// Only these links, where a signal of `weakest_dbm` just works.
    pub fn over(network: &Network, config: &Config, mutual: &[Vec<u32>], weakest_dbm: f64) -> Self {
        let shadowing_db = config.shadowing_db();
        let (mut links, mut chances) = (vec![Vec::new(); mutual.len()], Vec::new());
        for (from, others) in mutual.iter().enumerate() {
            for to in others.iter().map(|&to| to as usize).filter(|&to| to > from) {
                let margin_db = network.weaker_dbm(from, to).unwrap_or(f64::MIN) - weakest_dbm;
                links[from].push((to as u32, chances.len() as u32));
                links[to].push((from as u32, chances.len() as u32));
                chances.push(chance(margin_db, shadowing_db));
            }
        }
        Self {
            roles: network.roles.clone(),
            bases: network.nodes(Role::Base).collect(),
            responders: network.nodes(Role::Responder).collect(),
            responders_forward: config.responders_forward,
            links,
            chances,
        }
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
