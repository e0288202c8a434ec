//! Ways from the bases, and sharing the responders out among them.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

pub(super) const FAR: u32 = u32::MAX;

/// The cheapest ways from some bases. A way costs the candidates on it that are not yet placed.
pub(super) struct Ways {
    pub costs: Vec<u32>,
    pub previous: Vec<usize>,
}

impl Ways {
    /// The nodes from `node` to its base.
    pub fn back_from(&self, node: usize) -> impl Iterator<Item = usize> {
        core::iter::successors(Some(node), |&node| {
            Some(self.previous[node]).filter(|&next| next != usize::MAX)
        })
    }
}

/// The cheapest base for each responder, by successive shortest paths: a newcomer at a full base
/// may push somebody else on to another.
pub(super) fn assign(
    ways: &[Ways],
    responders: Range<usize>,
    capacity: usize,
) -> Vec<Option<usize>> {
    let cost = |responder: usize, base: usize| {
        Some(ways[base].costs[responders.start + responder])
            .filter(|&cost| cost != FAR)
            .map(i64::from)
    };
    let mut bases: Vec<Option<usize>> = vec![None; responders.len()];
    let mut loads = vec![0; ways.len()];
    for newcomer in 0..responders.len() {
        // By base: what one more responder there costs, and who that would be.
        let mut arrivals: Vec<_> =
            (0..ways.len()).map(|base| Some((cost(newcomer, base)?, newcomer))).collect();
        let mut changed = loads.contains(&capacity);
        while core::mem::take(&mut changed) {
            for (mover, from) in
                bases.iter().enumerate().filter_map(|(mover, base)| Some((mover, (*base)?)))
            {
                let Some(((so_far, _), saved)) = arrivals[from].zip(cost(mover, from)) else {
                    continue;
                };
                for (to, arrival) in arrivals.iter_mut().enumerate() {
                    let Some(total) = cost(mover, to).map(|cost| so_far - saved + cost) else {
                        continue;
                    };
                    if arrival.is_none_or(|(best, _)| total < best) {
                        (*arrival, changed) = (Some((total, mover)), true);
                    }
                }
            }
        }
        let open =
            (0..ways.len()).filter(|&base| loads[base] < capacity && arrivals[base].is_some());
        let mut target =
            open.min_by_key(|&base| (arrivals[base].map(|(cost, _)| cost), loads[base]));
        target.into_iter().for_each(|base| loads[base] += 1);
        while let Some((base, (_, mover))) = target.and_then(|base| Some((base, arrivals[base]?))) {
            target = bases[mover].replace(base);
        }
    }
    bases
}
