//! What a simulation is judged by. None of it takes a node's word for being connected.

use alloc::vec::Vec;

use super::Simulation;
use crate::beacon::Role;

const STEP_MS: u64 = 250;

impl Simulation {
    /// The couplings that are routing.
    pub fn active(&self) -> Vec<usize> {
        self.network.nodes(Role::Coupling).filter(|&node| self.devices[node].is_routing).collect()
    }

    /// The living responders whose traffic would not reach a base by going from parent to parent
    /// over routing nodes and working links.
    pub fn cut_off(&self) -> Vec<usize> {
        self.responders().filter(|&responder| !self.is_routed(responder)).collect()
    }

    /// The living responders that would be cut off even with every living coupling awake.
    pub fn beyond_repair(&self) -> Vec<usize> {
        let mut stack: Vec<usize> =
            self.network.nodes(Role::Base).filter(|&base| self.devices[base].is_alive).collect();
        let mut is_reached = alloc::vec![false; self.devices.len()];
        while let Some(from) = stack.pop() {
            for &(to, _) in &self.network.links[from] {
                if !is_reached[to] && self.devices[to].is_alive && self.passes(from, to) {
                    is_reached[to] = true;
                    stack.extend((self.network.roles[to] == Role::Coupling).then_some(to));
                }
            }
        }
        self.responders().filter(|&responder| !is_reached[responder]).collect()
    }

    /// Runs until nobody is cut off who need not be, and returns how long that took, to 250 ms.
    /// Gives up after `limit_ms`.
    pub fn run_until_healed(&mut self, limit_ms: u64) -> Option<u64> {
        let hopeless = self.beyond_repair();
        self.run_until(limit_ms, |simulation| simulation.cut_off() == hopeless)
    }

    /// Runs until any responder that is connected now is cut off, however briefly, and returns how
    /// long that took, to 250 ms. Gives up after `limit_ms`.
    pub fn run_until_cut_off(&mut self, limit_ms: u64) -> Option<u64> {
        let connected: Vec<usize> =
            self.responders().filter(|&node| self.is_routed(node)).collect();
        self.run_until(limit_ms, |simulation| {
            connected.iter().any(|&node| !simulation.is_routed(node))
        })
    }

    fn run_until(&mut self, limit_ms: u64, is_done: impl Fn(&Self) -> bool) -> Option<u64> {
        let mut waited_ms = 0;
        while !is_done(self) {
            if waited_ms >= limit_ms {
                return None;
            }
            self.run_for(STEP_MS);
            waited_ms += STEP_MS;
        }
        Some(waited_ms)
    }

    fn responders(&self) -> impl Iterator<Item = usize> {
        self.network.nodes(Role::Responder).filter(|&node| self.devices[node].is_alive)
    }

    fn passes(&self, a: usize, b: usize) -> bool {
        let threshold_dbm = f64::from(self.options.config.min_rssi_dbm);
        let passes = |from, to| {
            self.network.link(from, to).is_some_and(|link| link.rssi_dbm >= threshold_dbm)
        };
        passes(a, b) && passes(b, a)
    }

    fn is_routed(&self, mut node: usize) -> bool {
        for _ in 0..self.devices.len() {
            let Some(parent) = self.devices[node].node.parent().map(usize::from) else { break };
            if !self.devices[parent].is_routing || !self.passes(node, parent) {
                break;
            } else if self.network.roles[parent] == Role::Base {
                return true;
            }
            node = parent;
        }
        false
    }
}
