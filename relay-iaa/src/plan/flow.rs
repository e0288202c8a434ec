//! IRP's linear program as a minimum-cost flow.
//!
//! Only the bases have a capacity. So each responder takes a shortest path to its base, and what is
//! left is to share the responders out.

use super::field::Field;
use super::ways::assign;

/// Adds to each candidate the flow that leaves it in an optimal solution for one topology.
pub(super) fn add_weights(field: &Field, topology: usize, placed: &[bool], weights: &mut [f64]) {
    let ways = field.ways_by_base(topology, placed, false);
    let topology = &field.topologies[topology];
    let bases = assign(&ways, topology.nodes.clone(), topology.capacity);
    for (responder, base) in topology.nodes.clone().zip(bases) {
        let way = base.into_iter().flat_map(|base| ways[base].back_from(responder));
        way.filter(|&node| field.is_candidate(node)).for_each(|node| weights[node] += 1.0);
    }
}
