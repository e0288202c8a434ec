use patient_loc::dan::Zone;
use patient_loc::sim::{Method, Role, Scenario, Simulation, drill, run};

#[test]
fn the_methods_rank_as_expected_and_the_tracker_is_honest() {
    let mut scenario = Scenario::waypoint();
    scenario.steps = 60;
    let [tracker, particles, upl, msl] = [Method::Tracker, Method::Impl, Method::Upl, Method::Msl]
        .map(|method| run(&scenario, method, 7).unwrap());
    let errors = [&tracker, &particles, &upl, &msl].map(|summary| summary.mean_error_m);
    assert!(errors.is_sorted() && errors[0] < 4.0, "{errors:?}");
    assert!((0.9..0.99).contains(&tracker.coverage), "{}", tracker.coverage);
    assert_eq!(run(&scenario, Method::Impl, 7).unwrap(), particles);
}

#[test]
fn a_seed_gives_every_method_the_same_world() {
    let places = |method| {
        let mut simulation = Simulation::new(&Scenario::waypoint(), method, 3).unwrap();
        (0..5).for_each(|_| simulation.step());
        simulation.nodes().iter().map(|node| node.position_m).collect::<Vec<_>>()
    };
    assert_eq!(places(Method::Msl), places(Method::Tracker));
}

#[test]
fn every_patient_passes_through_the_zones_at_a_lawful_speed() {
    let mut simulation = Simulation::new(&Scenario::mass_casualty(), Method::Upl, 1).unwrap();
    for _ in 0..3000 {
        let before = simulation.nodes().to_vec();
        simulation.step();
        for (old, new) in before.iter().zip(simulation.nodes()) {
            assert!((new.position_m - old.position_m).norm() <= 3.001);
            assert!(new.zone.map_or(0, |z| z as u8) - old.zone.map_or(0, |z| z as u8) <= 1);
        }
    }
    for node in simulation.nodes() {
        assert_eq!(node.is_present, node.role == Role::StaticAnchor);
        assert_eq!(node.zone, (node.role == Role::Tag).then_some(Zone::Transport));
    }
}

#[test]
fn impossible_scenarios_are_refused() {
    let mut scenario = Scenario::waypoint();
    scenario.samples = 7;
    assert_eq!(run(&scenario, Method::Impl, 1).unwrap_err().setting, "samples");
    scenario.tags = usize::MAX;
    assert_eq!(run(&scenario, Method::Upl, 1).unwrap_err().setting, "the number of nodes");
}

#[test]
fn two_hundred_tags_in_earshot_share_the_channel_and_urgent_news_gets_through() {
    let score = drill::score(drill::Plan::default(), 60).unwrap();
    assert!(score.peak_channel_share <= 0.3 && score.collided_share > 0.01, "{score:?}");
    assert!(score.anchors_heard_share > 0.8 && score.coverage >= 0.9, "{score:?}");
    assert!(score.immediate_changes >= 5 && score.immediate_delay_max_s <= 5.0, "{score:?}");
}

#[test]
fn a_plugged_in_filter_meets_the_same_readings_as_ours() {
    use patient_loc::published::{Config, Upl};
    use patient_loc::sim::{Filter, Round, Simulation, range_error};

    struct Own(Upl);
    impl Filter for Own {
        fn locate(&mut self, round: &Round) -> (patient_loc::Estimate, f32) {
            (self.0.step(round.first_hop), self.0.closeness())
        }
    }
    let (mut scenario, mut config) = (Scenario::waypoint(), Config::published());
    (scenario.steps, config.calibration) = (10, range_error());
    let plugged =
        || Simulation::with_filters(&scenario, || Own(Upl::new(config).unwrap()), 3).unwrap();
    assert_eq!(plugged().run_while(|| true), run(&scenario, Method::Upl, 3));
    let mut allowed = 0..4;
    assert_eq!(plugged().run_while(|| allowed.next().is_some()).unwrap().error_by_step_m.len(), 4);
}
