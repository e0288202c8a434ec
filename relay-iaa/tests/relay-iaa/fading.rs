//! Real nodes under shadowing, fading, bursts and collisions.

use relay_iaa::sim::{Options, Scenario, Simulation};
use relay_iaa::{Link, Role};

use crate::{network, radio};

fn settled(options: &Options, seed: u64) -> Simulation {
    let layout = Scenario::PUBLISHED[0].layout(seed).unwrap();
    let mut simulation = Simulation::on_layout(&layout, &radio(), options, seed).unwrap();
    simulation.run_for(120_000);
    simulation
}

#[test]
fn responders_keep_their_routes_and_are_not_told_of_one_that_is_gone() {
    for options in [Options::fading(), Options::walking()] {
        for seed in 0..4 {
            let service = settled(&options, seed).observe(900_000);
            assert!(
                service.routed_s >= 0.995 * service.possible_s && service.possible_s > 3000.0,
                "{service:?}"
            );
            assert_eq!((service.long_outages, service.long_false_connected), (0, 0), "{service:?}");
            assert!((0.01..=0.2).contains(&service.busiest_share), "{service:?}");
        }
    }
}

#[test]
fn without_standbys_walkers_lose_their_routes() {
    let mut options = Options::walking();
    options.config.standby_period_ms = 0;
    let outages: u32 =
        (0..4).map(|seed| settled(&options, seed).observe(900_000).long_outages).sum();
    assert!(outages > 0);
}

#[test]
fn a_standby_takes_over_within_five_seconds() {
    for seed in 0..12 {
        let mut simulation = settled(&Options::fading(), seed);
        simulation.run_for(seed * 2300);
        simulation.destroy(simulation.in_use()[0]);
        assert!(simulation.run_until_healed(5000).is_some(), "seed {seed}");
    }
}

#[test]
fn a_break_that_nobody_can_mend_is_told_within_five_seconds_however_far_off() {
    let chain = network(&format!("b{}r", "c".repeat(8)), (0..9).map(|node| (node, node + 1)));
    for seed in 0..10 {
        let mut simulation = Simulation::new(&chain, &Options::default(), seed).unwrap();
        simulation.run_for(130_000 + seed * 1700);
        assert!(simulation.node(9).unwrap().is_connected());
        simulation.destroy(1);
        simulation.run_for(5000);
        assert!(!simulation.node(9).unwrap().is_connected(), "seed {seed}");
    }
}

#[test]
fn a_responder_whose_transmitter_dies_is_told() {
    let mut pair = network("br", [(0, 1)]);
    let mut simulation = Simulation::new(&pair, &Options::default(), 1).unwrap();
    simulation.run_for(62_000);
    let responder = pair.nodes(Role::Responder).next().unwrap();
    assert!(simulation.node(responder).unwrap().is_connected());
    pair.set_link(responder, 0, Link::new(-60.0, Some(0.0))).unwrap();
    simulation.set_network(&pair).unwrap();
    simulation.run_for(5000);
    assert!(!simulation.node(responder).unwrap().is_connected());
}
