//! Selection under shadowing, judged by Monte Carlo.
//!
//! A site may be calmer than was stated, and a long link that works only by luck then fails. So the
//! shadowing from none to the stated amount is cut into two spans, and the answer must hold in each
//! with every link at its worst for that span. It then holds at every amount.
//!
//! The search fits its own draws a little too well. So its answer is topped up on a second and larger
//! set, and the probabilities that are reported come from a third.

mod draws;
mod odds;
mod search;
mod shadows;

use alloc::vec::Vec;

use super::config::{Config, HOPELESS_DEVIATIONS, Reliability, SelectError};
use crate::beacon::Role;
use crate::network::Network;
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
/// The share of the stated shadowing at which the two spans meet. Any share is sound; this one woke
/// the fewest relays on seeds 1000 to 1003 of scenario 4.
const CALM_SHARE: f64 = 0.8;
/// The search leaves out links that are further short than this, for speed. They work in 1 draw of 70.
const SEARCHED_DEVIATIONS: f64 = 2.2;
/// A probability is reported as the least over the spans between these shares of the stated shadowing.
/// They are narrow where it is roughest, which is what mostly decides.
const REPORTED_SHARES: [f64; 6] = [0.0, 0.25, 0.55, CALM_SHARE, 0.93, 1.0];
const REPORTED_DRAWS: usize = 1 << 16;
/// The first answer is a tree of links that are this likely, with those that are not sure split in two.
const SURE_CHANCE: f64 = 0.97;
const FIRST_CHANCE: f64 = 0.7;
/// In words of draws, for each percent of effort. A large network gets it for so many relays.
const WORK: u64 = 6_000_000;
const RELAYS_PER_WORK: usize = 200;

/// `tree` gives few relays that connect everybody over the links that it is given.
pub(super) fn select(
    network: &Network,
    config: &Config,
    target: &Reliability,
    fixed: &[usize],
    tree: impl Fn(&[Vec<u32>]) -> Vec<usize>,
) -> Result<Vec<usize>, SelectError> {
    Odds::check_size(network)?;
    let (stated_db, calm_db) = (target.shadowing_db(), CALM_SHARE * target.shadowing_db());
    let rough = Odds::within(network, config, calm_db..=stated_db, SEARCHED_DEVIATIONS)?;
    let calm = Odds::within(network, config, 0.0..=calm_db, SEARCHED_DEVIATIONS)?;
    let sparse = tree(&rough.links_above(FIRST_CHANCE));
    let mut first = [&halfway(&rough, &sparse)[..], &sparse, fixed].concat();
    first.sort_unstable();
    first.dedup();
    let allowance = 1.0 - target.probability();
    let for_rough = improve(&rough, allowance, first, fixed, config.effort_percent);
    let start = with_a_way_for_all(&calm, for_rough.clone());
    let for_both = improve(&calm, allowance, start, &for_rough, config.effort_percent / 4);
    Ok(with_a_way_for_all(&calm, for_both))
}

/// From these relays to few that keep each responder's failures within the allowance.
fn improve(
    odds: &Odds,
    allowance: f64,
    relays: Vec<usize>,
    fixed: &[usize],
    effort_percent: u32,
) -> Vec<usize> {
    let budget = WORK * relays.len().div_ceil(RELAYS_PER_WORK) as u64 * u64::from(effort_percent);
    let draws =
        |failures: f64, seed| Draws::new(odds, (failures / allowance.min(0.02)) as usize, seed);
    let mut search =
        Search::new(draws(FAILURES_SEARCHED, 1), SEARCH_SHARE * allowance, relays, fixed);
    search.satisfy();
    search.shrink(budget);
    let least_needed = search.least_needed_first();
    let mut check = Search::new(
        draws(FAILURES_CHECKED, 2),
        CHECK_SHARE * allowance,
        search.into_relays(),
        fixed,
    );
    check.satisfy();
    check.prune(&least_needed);
    check.into_relays()
}

/// A long way of weak links works in too few draws for the search to see, and yet on a calm site.
fn with_a_way_for_all(odds: &Odds, mut relays: Vec<usize>) -> Vec<usize> {
    let mut is_on: Vec<bool> = odds.roles.iter().map(|&role| role != Role::Coupling).collect();
    relays.iter().for_each(|&relay| is_on[relay] = true);
    let hops = odds.cheapest_hops(|to, _| Some(u64::from(!is_on[to])));
    for &responder in &odds.responders {
        for node in core::iter::successors(hops[responder], |&node| hops[node]) {
            if !core::mem::replace(&mut is_on[node], true) {
                relays.push(node);
            }
        }
    }
    relays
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

/// Each responder's chance of a way to a base over these relays, at its worst on any calmer site.
pub(super) fn probabilities(
    network: &Network,
    config: &Config,
    relays: &[usize],
) -> Result<Vec<f64>, SelectError> {
    Odds::check_size(network)?;
    let mut least = alloc::vec![1.0_f64; network.nodes(Role::Responder).count()];
    for span in REPORTED_SHARES.windows(2) {
        let span_db = span[0] * config.shadowing_db()..=span[1] * config.shadowing_db();
        let odds = Odds::within(network, config, span_db, HOPELESS_DEVIATIONS)?;
        let connected = Draws::new(&odds, REPORTED_DRAWS, 3).connected(relays);
        for (least, &responder) in least.iter_mut().zip(&odds.responders) {
            *least = least.min(1.0 - connected.missing_share(responder));
        }
    }
    Ok(least)
}
