//! Selection under shadowing, judged by Monte Carlo.
//!
//! The search fits its own draws a little too well. So its answer is topped up on a second and larger
//! set, and the probabilities that are reported come from a third.

mod draws;
mod odds;
mod search;

use alloc::vec::Vec;

use super::config::Reliability;
use crate::beacon::Role;
use draws::Draws;
pub(super) use odds::Odds;
use search::Search;

/// The search sees about this many failures of a responder who just meets the target.
const FAILURES_SEARCHED: f64 = 80.0;
const FAILURES_CHECKED: f64 = 640.0;
/// Each stage allows this share of the failures that the target does. The second is three standard
/// errors short of it.
const SEARCH_SHARE: f64 = 0.92;
const CHECK_SHARE: f64 = 0.88;
/// The search leaves out less likely links, for speed.
const SEARCHED_CHANCE: f64 = 0.015;
const REPORTED_DRAWS: usize = 1 << 16;
/// The first answer is a tree of links that are this likely, with those that are not sure split in two.
const SURE_CHANCE: f64 = 0.97;
const FIRST_CHANCE: f64 = 0.7;
/// In words of draws, for each percent of effort. A large network gets it for so many relays.
const WORK: u64 = 6_000_000;
const RELAYS_PER_WORK: usize = 200;

/// `tree` gives few relays that connect everybody over the links that it is given.
pub(super) fn select(
    odds: &Odds,
    target: &Reliability,
    fixed: &[usize],
    effort_percent: u32,
    tree: impl Fn(&[Vec<u32>]) -> Vec<usize>,
) -> Vec<usize> {
    let allowance = 1.0 - target.probability();
    let sparse = tree(&odds.links_above(FIRST_CHANCE));
    let mut relays = [&halfway(odds, &sparse)[..], &sparse, fixed].concat();
    relays.sort_unstable();
    relays.dedup();
    let budget = WORK * relays.len().div_ceil(RELAYS_PER_WORK) as u64 * u64::from(effort_percent);
    let draws = |failures: f64, least_chance, seed| {
        Draws::new(odds, (failures / allowance.min(0.02)) as usize, least_chance, seed)
    };
    let mut search = Search::new(
        draws(FAILURES_SEARCHED, SEARCHED_CHANCE, 1),
        SEARCH_SHARE * allowance,
        relays,
        fixed,
    );
    search.satisfy();
    search.shrink(budget);
    let least_needed = search.least_needed_first();
    let mut check = Search::new(
        draws(FAILURES_CHECKED, 0.0, 2),
        CHECK_SHARE * allowance,
        search.into_relays(),
        fixed,
    );
    check.satisfy();
    check.prune(&least_needed);
    check.into_relays()
}

/// For each doubtful link of a tree, the coupling that best splits it in two.
fn halfway(odds: &Odds, relays: &[usize]) -> Vec<usize> {
    let mut is_on: Vec<bool> = odds.roles.iter().map(|&role| role != Role::Coupling).collect();
    relays.iter().for_each(|&relay| is_on[relay] = true);
    let hops = odds.cheapest_hops(|to, link| is_on[to].then(|| odds.risk(link)));
    let split = |(from, to): (usize, Option<usize>)| {
        let to = to.filter(|&to| odds.chance(from, to) < SURE_CHANCE)?;
        let both = |via: &usize| odds.chance(from, *via) * odds.chance(*via, to);
        let sleeping =
            odds.links[from].iter().map(|&(via, _)| via as usize).filter(|&via| !is_on[via]);
        sleeping
            .max_by(|a, b| both(a).total_cmp(&both(b)))
            .filter(|via| both(via) > odds.chance(from, to))
    };
    hops.into_iter().enumerate().filter_map(split).collect()
}

/// Each responder's chance of a way to a base over these relays.
pub(super) fn probabilities(odds: &Odds, relays: &[usize]) -> Vec<f64> {
    let connected = Draws::new(odds, REPORTED_DRAWS, 0.0, 3).connected(relays);
    odds.responders.iter().map(|&responder| 1.0 - connected.missing_share(responder)).collect()
}
