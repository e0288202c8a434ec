//! Central selection: which couplings of a [`Network`] stay awake.
//!
//! ```
//! use relay_iaa::layout::{Layout, Point, Radio};
//! use relay_iaa::select::{Config, select};
//! use relay_iaa::Role;
//!
//! let mut layout = Layout::new();
//! let engine = layout.add_node(Role::Base, Point::new(0.0, 0.0))?;
//! for nozzle in [Point::new(290.0, 0.0), Point::new(280.0, 40.0)] {
//!     layout.lay_hose(engine, &[nozzle])?;
//!     layout.add_node(Role::Responder, nozzle)?;
//! }
//! let selection = select(&layout.network(&Radio::new(100.0)?)?, &Config::default())?;
//! assert_eq!((selection.active.len(), selection.inactive.len()), (2, 26));
//! assert!(selection.unreachable.is_empty());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod config;
mod exact;
mod graph;
mod greedy;
mod published;
mod rebuild;
mod reliable;
mod swap;
mod tree;
mod two_paths;

use alloc::collections::VecDeque;
use alloc::vec;
use alloc::vec::Vec;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use crate::beacon::Role;
use crate::network::Network;
pub use config::{Algorithm, Config, Reliability, SelectError};
use graph::Graph;
use reliable::Odds;
use tree::Tree;

/// Which couplings stay awake. Every list is of node numbers, in rising order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Selection {
    /// The couplings that relay.
    pub active: Vec<usize>,
    /// The couplings that may hibernate.
    pub inactive: Vec<usize>,
    /// The responders that have no way to a base.
    pub unreachable: Vec<usize>,
    /// With [`Config::two_paths`], the responders that have one way, and can have no second.
    pub single_path: Vec<usize>,
    /// By node: the next hop on a shortest way to a base, or under shadowing the likeliest, for
    /// connected relays and responders.
    pub next_hop: Vec<Option<usize>>,
}

/// Chooses the couplings that stay awake. The same input always gives the same answer.
///
/// With any algorithm but [`Algorithm::Published`], a responder is unreachable only if it would be
/// with every coupling awake. With [`Config::reliability`], one that cannot have the probability gets
/// about the most that it can: see [`probabilities`].
pub fn select(network: &Network, config: &Config) -> Result<Selection, SelectError> {
    let links = config.usable_links(network)?;
    let graph = Graph::new(&network.roles, &links, config.responders_forward);
    let target = config.reliability.filter(|_| config.is_uncertain(network));
    let mut single_path = Vec::new();
    let mut active = match config.algorithm {
        Algorithm::Recommended if config.two_paths => {
            let active;
            (active, single_path) =
                two_paths::select(&graph, budget(&graph, config.effort_percent));
            active
        }
        _ if config.two_paths => return Err(SelectError::TwoPaths),
        Algorithm::Recommended if target.is_some() => Vec::new(),
        Algorithm::Recommended => search(&graph, config.effort_percent),
        Algorithm::Exact => exact::select(&graph)?,
        Algorithm::Published => published::select(network, &links),
    };
    if let Some(target) = target
        && config.algorithm == Algorithm::Recommended
    {
        let tree = |links: &[Vec<u32>]| {
            search_links(
                &network.roles,
                links,
                config.responders_forward,
                config.effort_percent / 2,
            )
        };
        active = reliable::select(network, config, &target, &active, tree)?;
    }
    Ok(Selection { single_path, ..describe(network, &links, config, &active) })
}

/// Each responder's probability of a way to a base over these couplings, in the order of their numbers.
///
/// It holds under the shadowing in [`Config::reliability`] and under any less, so whoever depends on
/// a lucky link has 0. A link works as often as its worse direction was measured to deliver. The
/// figure comes from 65,536 draws that no search has seen, so 99% is good to 0.1%. With no
/// `reliability` it is 0 or 1.
pub fn probabilities(
    network: &Network,
    config: &Config,
    active: &[usize],
) -> Result<Vec<f64>, SelectError> {
    let selection = evaluate(network, config, active)?;
    if config.is_uncertain(network) {
        return reliable::probabilities(network, config, &selection.active);
    }
    let has_a_way = |node: usize| f64::from(selection.next_hop[node].is_some());
    Ok(network.nodes(Role::Responder).map(has_a_way).collect())
}

/// What follows from keeping these couplings awake, however they were chosen.
/// Numbers that are not a coupling's are ignored, and `single_path` is left empty.
pub fn evaluate(
    network: &Network,
    config: &Config,
    active: &[usize],
) -> Result<Selection, SelectError> {
    Ok(describe(network, &config.usable_links(network)?, config, active))
}

/// The recommended search on links that are already known to be usable.
pub(crate) fn search_links(
    roles: &[Role],
    links: &[Vec<u32>],
    responders_forward: bool,
    effort_percent: u32,
) -> Vec<usize> {
    search(&Graph::new(roles, links, responders_forward), effort_percent)
}

/// Effort is counted in links looked at, not in time, so that results do not depend on the machine.
fn budget(graph: &Graph, effort_percent: u32) -> u64 {
    let size = (graph.len() + 30 * graph.terminals.len().min(graph.len() / 20)).max(500) as u64;
    size * 50 * u64::from(effort_percent)
}

/// How many steps without a better answer end a search, at so many a relay for the default budget.
fn patience(tree: &Tree, steps: u64, given: u64) -> u64 {
    (steps * tree.relays.len() as u64).saturating_mul(given) / budget(tree.graph, 100)
}

fn search(graph: &Graph, effort_percent: u32) -> Vec<usize> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut tree = Tree::new(graph);
    greedy::connect(&mut tree);
    tree.prune(&mut rng);
    let budget = budget(graph, effort_percent);
    // Rebuilding straightens long chains. Swapping packs crowded responders onto few relays, which
    // is hardest when they forward.
    let swap_budget = match (graph.terminals.len() > tree.relays.len(), tree.leaves.is_empty()) {
        (false, false) => budget / 10,
        (true, true) => budget.saturating_mul(24),
        _ => budget,
    };
    rebuild::improve(&mut tree, budget, &mut rng);
    swap::improve(&mut tree, swap_budget, &mut rng);
    tree.relays.iter().map(|&relay| relay as usize).collect()
}

fn describe(network: &Network, links: &[Vec<u32>], config: &Config, active: &[usize]) -> Selection {
    let roles = &network.roles;
    let mut is_on: Vec<bool> = roles.iter().map(|&role| role != Role::Coupling).collect();
    active.iter().filter(|&&node| node < roles.len()).for_each(|&node| is_on[node] = true);
    let quality = |a: usize, b: usize| {
        let both = [network.link(a, b), network.link(b, a)].into_iter().flatten();
        both.fold((1.0_f64, 0.0_f64), |(delivery, rssi_dbm), link| {
            (delivery.min(link.delivery.unwrap_or(1.0)), rssi_dbm.min(link.rssi_dbm))
        })
    };
    let mut next_hop: Vec<Option<usize>> = vec![None; roles.len()];
    let mut hops = vec![usize::MAX; roles.len()];
    let mut queue: VecDeque<usize> = network.nodes(Role::Base).collect();
    queue.iter().for_each(|&base| hops[base] = 0);
    while let Some(from) = queue.pop_front() {
        for to in links[from].iter().map(|&to| to as usize).filter(|&to| is_on[to]) {
            if hops[to] == usize::MAX {
                (hops[to], next_hop[to]) = (hops[from] + 1, Some(from));
                if roles[to] == Role::Coupling || config.responders_forward {
                    queue.push_back(to);
                }
            } else if hops[to] == hops[from] + 1
                && next_hop[to].is_some_and(|other| quality(to, from) > quality(to, other))
            {
                next_hop[to] = Some(from);
            }
        }
    }
    if config.is_uncertain(network)
        && let Ok(odds) = Odds::within(network, config, 0.0..=config.shadowing_db(), 0.0)
    {
        // Of all ways that work on mean signals, the likeliest.
        next_hop = odds.cheapest_hops(|to, link| is_on[to].then(|| odds.risk(link)));
    }
    let (active, inactive) = network.nodes(Role::Coupling).partition(|&node| is_on[node]);
    let unreachable = network.nodes(Role::Responder).filter(|&node| next_hop[node].is_none());
    let unreachable = unreachable.collect();
    Selection { active, inactive, unreachable, single_path: Vec::new(), next_hop }
}
