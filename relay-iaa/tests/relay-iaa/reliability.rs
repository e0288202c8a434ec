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

/// By responder, from plain draws of the signal itself. Half of the variance is the nodes'.
fn shares_connected(layout: &Layout, relays: &[usize], shadowing_db: f64, draws: u32) -> Vec<f64> {
    let (roles, points) = (layout.roles(), layout.points());
    let nodes: Vec<usize> = (0..roles.len())
        .filter(|node| roles[*node] != Role::Coupling || relays.contains(node))
        .collect();
    let (mut rng, mut counts) = (Xoshiro256PlusPlus::seed_from_u64(77), vec![0.0; roles.len()]);
    let mut normal = || {
        (-2.0 * rng.random::<f64>().ln()).sqrt()
            * (std::f64::consts::TAU * rng.random::<f64>()).cos()
    };
    let mut of_nodes = vec![0.0; roles.len()];
    for _ in 0..draws {
        nodes.iter().for_each(|&node| of_nodes[node] = 0.5 * normal());
        let (mut stack, mut left): (Vec<usize>, Vec<usize>) =
            nodes.iter().partition(|&&node| roles[node] == Role::Base);
        while let Some(from) = stack.pop() {
            // Each pair is looked at once at most, so its shadowing can be drawn here.
            let is_heard = |to: &mut usize| {
                let shadow = 0.5_f64.sqrt() * normal() + of_nodes[from] + of_nodes[*to];
                30.0 * (100.0 / points[from].distance_m(points[*to])).log10()
                    + shadowing_db * shadow
                    >= 0.0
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
    let mut independent = config(0.99);
    independent.reliability = Some(Reliability::default().with_shared(0.0).unwrap());
    for (active, expected) in
        [(&[][..], 0.0), (&[1], one_way), (&[1, 2], 1.0 - (1.0 - one_way).powi(2))]
    {
        let [found] = probabilities(&diamond, &independent, active).unwrap()[..] else { panic!() };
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
            reported.into_iter().zip(shares_connected(&layout, &active, 4.0, 10_000))
        {
            assert!(reported >= 0.99 && (reported - drawn).abs() < 0.004, "{reported} {drawn}");
        }
        let certain = select(&network, &Config::default()).unwrap().active;
        assert_eq!(certain, select(&links(&layout), &Config::default()).unwrap().active);
        assert!(active.len() <= 3 * certain.len(), "{} {}", active.len(), certain.len());
    }
}

#[test]
fn links_that_share_a_node_fail_together() {
    // Two normals with a correlation of r are both positive with a chance of 1/4 + asin(r) / 2π.
    let chain = weakened(network("bcr", []), &[(0, 1, -86.0), (1, 2, -86.0)]);
    for shared in [0.0, 0.5, 1.0] {
        let mut config = config(0.99);
        config.reliability = Some(Reliability::default().with_shared(shared).unwrap());
        let expected = 0.25 + f64::asin(shared / 2.0) / std::f64::consts::TAU;
        let found = probabilities(&chain, &config, &[1]).unwrap()[0];
        assert!((found - expected).abs() < 0.006, "{shared}: {found} {expected}");
    }
    assert!(Reliability::default().with_shared(1.1).is_err());
}

#[test]
fn an_answer_for_a_rough_site_holds_on_every_calmer_one() {
    let (layout, mut rough) = (Scenario::PUBLISHED[0].layout(5).unwrap(), config(0.95));
    rough.reliability = Some(Reliability::new(0.95, 8.0).unwrap());
    let network = layout.network(&radio().down_to_dbm(rough.floor_dbm())).unwrap();
    let selection = select(&network, &rough).unwrap();
    assert_eq!(selection.unreachable, []);
    assert!(selection.active.len() > select(&network, &config(0.95)).unwrap().active.len());
    let reported = probabilities(&network, &rough, &selection.active).unwrap();
    for shadowing_db in [0.0, 1.0, 2.0, 4.0, 6.0, 7.0, 8.0] {
        let drawn = shares_connected(&layout, &selection.active, shadowing_db, 4000);
        for (reported, drawn) in reported.iter().zip(drawn) {
            assert!(
                *reported >= 0.95 && drawn > reported - 0.01,
                "{shadowing_db}: {reported} {drawn}"
            );
        }
    }
}

#[test]
fn luck_alone_is_no_way_and_a_long_weak_way_is_still_woken() {
    let lucky = weakened(network("br", []), &[(0, 1, -86.5)]);
    assert_eq!(probabilities(&lucky, &config(0.99), &[]).unwrap(), [0.0]);
    // The direct link needs a little luck, and the way round is sure only on a site with no shadowing.
    let links = [(0, 4, -86.5), (0, 1, -85.95), (1, 2, -85.95), (2, 3, -85.95), (3, 4, -85.95)];
    let dip = weakened(network("bcccr", []), &links);
    let at_0_2_db = 0.18;
    assert!(probabilities(&dip, &config(0.99), &[1, 2, 3]).unwrap()[0] < at_0_2_db);
    let hops: Vec<_> = (0..31).map(|node| (node, node + 1, -86.0)).collect();
    let long = weakened(network(&format!("b{}r", "c".repeat(30)), []), &hops);
    assert_eq!(select(&long, &config(0.99)).unwrap().active.len(), 30);
}

#[test]
fn measured_delivery_counts_with_or_without_shadowing() {
    let direct_delivers = |share| {
        let mut network = network("bcr", [(0, 1), (1, 2), (0, 2)]);
        network.set_link(0, 2, Link::new(-50.0, Some(share))).unwrap();
        network
    };
    assert_eq!(select(&direct_delivers(0.0), &Config::default()).unwrap().active, [1]);
    for shadowing_db in [0.0, 4.0] {
        let mut config = config(0.99);
        config.reliability = Some(Reliability::new(0.99, shadowing_db).unwrap());
        let found = probabilities(&direct_delivers(0.8), &config, &[]).unwrap()[0];
        assert!((found - 0.8).abs() < 0.006, "{found}");
        assert_eq!(select(&direct_delivers(0.8), &config).unwrap().active, [1]);
        assert_eq!(select(&direct_delivers(0.999), &config).unwrap().active, []);
    }
}

#[test]
fn a_link_may_be_as_weak_as_loras_and_a_strength_of_0_is_none() {
    let mut config = Config::default();
    config.min_rssi_dbm = -137.0;
    let mut lora = weakened(network("br", []), &[(0, 1, -136.0)]);
    assert_eq!(select(&lora, &config).unwrap().unreachable, []);
    lora.set_link(0, 1, Link::new(0.0, None)).unwrap();
    assert_eq!(select(&lora, &config).unwrap().unreachable, [1]);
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
