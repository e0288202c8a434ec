//! The paper's Algorithm 1.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use crate::beacon::Role;
use crate::network::Network;

/// RSSI(x, A) is x's best link to any active node, and a link is as strong as its weaker direction.
pub(super) fn select(network: &Network, links: &[Vec<u32>]) -> Vec<usize> {
    let rssi_dbm = |from, to| network.link(from, to).map_or(f64::MIN, |link| link.rssi_dbm);
    let mut is_undecided: Vec<bool> =
        network.roles.iter().map(|&role| role == Role::Coupling).collect();
    let mut active = Vec::new();
    // Whatever is in range of an older active node was decided in an earlier round.
    let mut newest: Vec<usize> = network.nodes(Role::Base).collect();
    loop {
        let mut in_range = BTreeMap::new();
        for &from in &newest {
            for to in links[from].iter().map(|&to| to as usize).filter(|&to| is_undecided[to]) {
                let best_dbm = in_range.entry(to).or_insert(f64::MIN);
                *best_dbm = rssi_dbm(from, to).min(rssi_dbm(to, from)).max(*best_dbm);
            }
        }
        // As printed, it would loop for ever here if undecided relays are left.
        let Some((&lowest, _)) = in_range.iter().min_by(|a, b| a.1.total_cmp(b.1)) else {
            return active;
        };
        in_range.keys().for_each(|&relay| is_undecided[relay] = false);
        active.push(lowest);
        newest = alloc::vec![lowest];
    }
}
