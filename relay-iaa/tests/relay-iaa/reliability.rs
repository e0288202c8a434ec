//! Selection and planning under shadowing, and with heights and walls.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use relay_iaa::layout::{Layout, Point, Wall};
use relay_iaa::select::{Config, Reliability, probabilities, select};
use relay_iaa::sim::Scenario;
use relay_iaa::{Link, Network, Role, plan};

use crate::{links, network, radio};

fn config(probability: f64) -> Config {
    let mut config = Config::default();
    (config.reliability, config.effort_percent) =
        (Some(Reliability::new(probability, 4.0).unwrap()), 10);
    config
}

fn weakened(mut network: Network, links: &[(usize, usize, f64)]) -> Network {
    for &(a, b, rssi_dbm) in links {
        network.set_link(a, b, Link::new(rssi_dbm, None)).unwrap();
        network.set_link(b, a, Link::new(rssi_dbm + 1.0, None)).unwrap();
    }
    network
}

/// By responder, from plain draws of the signal itself.
fn shares_connected(layout: &Layout, relays: &[usize], draws: u32) -> Vec<f64> {
    let (roles, points) = (layout.roles(), layout.points());
    let nodes: Vec<usize> = (0..roles.len())
        .filter(|node| roles[*node] != Role::Coupling || relays.contains(node))
        .collect();
    let (mut rng, mut counts) = (Xoshiro256PlusPlus::seed_from_u64(77), vec![0.0; roles.len()]);
    for _ in 0..draws {
        let (mut stack, mut left): (Vec<usize>, Vec<usize>) =
            nodes.iter().partition(|&&node| roles[node] == Role::Base);
        while let Some(from) = stack.pop() {
            // Each pair is looked at once at most, so its shadowing can be drawn here.
            let is_heard = |to: &mut usize| {
                let normal = (-2.0 * rng.random::<f64>().ln()).sqrt()
                    * (std::f64::consts::TAU * rng.random::<f64>()).cos();
                30.0 * (100.0 / points[from].distance_m(points[*to])).log10() + 4.0 * normal >= 0.0
            };
            for to in left.extract_if(.., is_heard) {
                counts[to] += 1.0 / f64::from(draws);
                stack.extend((roles[to] == Role::Coupling).then_some(to));
            }
        }
    }
    (0..roles.len())
        .filter(|&node| roles[node] == Role::Responder)
        .map(|node| counts[node])
        .collect()
}

#[test]
fn probabilities_are_those_of_links_in_series_and_in_parallel() {
    let diamond = weakened(
        network("bccr", []),
        &[(0, 1, -82.0), (1, 3, -86.0), (0, 2, -82.0), (2, 3, -86.0)],
    );
    let one_way: f64 = 0.841_345 * 0.5;
    for (active, expected) in
        [(&[][..], 0.0), (&[1], one_way), (&[1, 2], 1.0 - (1.0 - one_way).powi(2))]
    {
        let [found] = probabilities(&diamond, &config(0.99), active).unwrap()[..] else { panic!() };
        assert!((found - expected).abs() < 0.006, "{found} {expected}");
    }
}

#[test]
fn each_responder_gets_the_probability_on_independent_draws_with_few_relays() {
    for seed in 0..2 {
        let (layout, config) = (Scenario::PUBLISHED[1].layout(seed).unwrap(), config(0.99));
        let network = layout.network(&radio().down_to_dbm(config.floor_dbm())).unwrap();
        let active = select(&network, &config).unwrap().active;
        let reported = probabilities(&network, &config, &active).unwrap();
        for (reported, drawn) in
            reported.into_iter().zip(shares_connected(&layout, &active, 10_000))
        {
            assert!(reported >= 0.99 && (reported - drawn).abs() < 0.004, "{reported} {drawn}");
        }
        let certain = select(&network, &Config::default()).unwrap().active;
        assert_eq!(certain, select(&links(&layout), &Config::default()).unwrap().active);
        assert!(active.len() <= 3 * certain.len(), "{} {}", active.len(), certain.len());
    }
}

#[test]
fn a_weak_link_gets_a_detour_of_several_relays_and_a_hopeless_responder_wakes_nobody() {
    let detour = weakened(
        network("brccccrc", [(0, 2), (2, 3), (3, 4), (4, 5), (5, 1), (0, 7)]),
        &[(0, 1, -80.0)],
    );
    let selection = select(&detour, &config(0.99)).unwrap();
    assert_eq!((selection.active, selection.unreachable), (vec![2, 3, 4, 5], vec![6]));
    assert_eq!(select(&detour, &config(0.9)).unwrap().active, []);
    assert!(Reliability::new(1.0, 4.0).is_err() && Reliability::new(0.99, f64::NAN).is_err());
}

#[test]
fn a_plan_reaches_the_probability_and_names_its_candidates() {
    let mut site = plan::Site::new(radio());
    (site.bases, site.topologies) = (vec![Point::default()], vec![vec![Point::new(400.0, 0.0)]]);
    site.reliability = Some(Reliability::default());
    site.add_grid(25.0).unwrap();
    let plan = plan::plan(&site, &plan::Config::default()).unwrap();
    assert!(plan.probabilities[0][0] >= 0.99 && plan.relays.len() <= 10, "{plan:?}");
    assert_eq!(
        plan.candidates.iter().map(|&at| site.candidates[at]).collect::<Vec<_>>(),
        plan.relays
    );
}

#[test]
fn heights_lengthen_links_and_walls_weaken_those_that_cross_them() {
    let level = |heights_m: [f64; 2], walls: &[([f64; 4], Option<f64>)]| {
        let mut layout = Layout::new();
        for (x_m, height_m) in [0.0, 6.0].into_iter().zip(heights_m) {
            let node = layout.add_node(Role::Coupling, Point::new(x_m, 0.0)).unwrap();
            layout.set_height(node, height_m).unwrap();
        }
        for &([x1, y1, x2, y2], top_m) in walls {
            layout
                .add_wall(Wall::new([Point::new(x1, y1), Point::new(x2, y2)], 12.0, top_m).unwrap())
                .unwrap();
        }
        links(&layout).link(0, 1).map(|link| link.rssi_dbm.round())
    };
    let (rising, across) = ([0.0, 8.0], [3.0, -1.0, 3.0, 1.0]);
    assert_eq!(level(rising, &[]), Some(-56.0));
    assert_eq!(level(rising, &[(across, None)]), Some(-68.0));
    assert_eq!(
        level(
            rising,
            &[(across, Some(3.9)), ([3.0, 1.0, 3.0, 5.0], None), ([7.0, -1.0, 7.0, 1.0], None)]
        ),
        Some(-56.0)
    );
    assert_eq!(
        level(rising, &[([3.0, -1.0, 3.0, 0.0], None), ([3.0, 0.0, 4.0, 1.0], None)]),
        Some(-68.0)
    );
    assert_eq!(level(rising, &[(across, None); 3]), None);
}
