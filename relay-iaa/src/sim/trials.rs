//! What a simulation is judged by. None of it takes a node's word for being connected.

use alloc::vec::Vec;

use super::simulation::{Device, Simulation};
use crate::beacon::Role;

pub(super) const STEP_MS: u64 = 250;

impl Simulation {
    /// The couplings that are routing.
    pub fn active(&self) -> Vec<usize> {
        self.nodes(Role::Coupling).filter(|&node| self.devices[node].is_routing).collect()
    }

    /// The living couplings on some responder's way from parent to parent.
    pub fn in_use(&self) -> Vec<usize> {
        let parent = |&node: &usize| self.node(node)?.parent().map(usize::from);
        let ways = self
            .responders()
            .flat_map(|from| core::iter::successors(Some(from), parent).take(self.devices.len()));
        let mut relays: Vec<_> = ways
            .filter(|&node| self.roles[node] == Role::Coupling && self.devices[node].is_alive)
            .collect();
        relays.sort_unstable();
        relays.dedup();
        relays
    }

    /// The living responders whose traffic would not reach a base by going from parent to parent
    /// over routing nodes and working links.
    pub fn cut_off(&self) -> Vec<usize> {
        self.responders().filter(|&responder| !self.is_routed(responder)).collect()
    }

    /// The living responders that would be cut off even with every living coupling awake.
    pub fn beyond_repair(&self) -> Vec<usize> {
        let is_reached = self.reached(|device| device.is_alive);
        self.responders().filter(|&responder| !is_reached[responder]).collect()
    }

    /// By node, whether working links lead to it from a base over the nodes that `take_part`.
    pub(super) fn reached(&self, takes_part: impl Fn(&Device) -> bool) -> Vec<bool> {
        let mut stack: Vec<usize> =
            self.nodes(Role::Base).filter(|&base| self.devices[base].is_alive).collect();
        let mut is_reached = alloc::vec![false; self.devices.len()];
        while let Some(from) = stack.pop() {
            for path in &self.air.paths[from] {
                if !is_reached[path.to]
                    && takes_part(&self.devices[path.to])
                    && self.air.passes_both_ways(path)
                {
                    is_reached[path.to] = true;
                    stack.extend((self.roles[path.to] == Role::Coupling).then_some(path.to));
                }
            }
        }
        is_reached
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
            if waited_ms >= limit_ms || self.is_stopped() {
                return None;
            }
            self.run_for(STEP_MS);
            waited_ms += STEP_MS;
        }
        Some(waited_ms)
    }

    pub(super) fn nodes(&self, role: Role) -> impl Iterator<Item = usize> {
        (0..self.roles.len()).filter(move |&node| self.roles[node] == role)
    }

    pub(super) fn responders(&self) -> impl Iterator<Item = usize> {
        self.nodes(Role::Responder).filter(|&node| self.devices[node].is_alive)
    }

    fn is_routed(&self, mut node: usize) -> bool {
        for _ in 0..self.devices.len() {
            let Some(parent) = self.devices[node].node.parent().map(usize::from) else { break };
            if !self.devices[parent].is_routing || !self.air.works(node, parent) {
                break;
            } else if self.roles[parent] == Role::Base {
                return true;
            }
            node = parent;
        }
        false
    }
}
