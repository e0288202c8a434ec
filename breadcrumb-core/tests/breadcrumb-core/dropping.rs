//! When crumbs fall, and what they report.

use breadcrumb_core::{CrumbReport, CrumbState, Event, Node};

use crate::field::{Field, Kind};

/// Base station 0, and beside it wearer 1 with ten crumbs.
fn entrance(seed: u64) -> Field {
    let mut field = Field::new(seed);
    field.add(Kind::Base, 0.0);
    field.add(Kind::Wearer, 2.0);
    field.wearer(1).set_crumbs(10);
    field
}

fn first_drop_m(mut field: Field) -> Option<f64> {
    field.run(5_000);
    field.stations[1..].iter_mut().for_each(|station| station.speed_m_per_s = 1.4);
    field.run(25_000);
    field.drops_m.first().copied()
}

fn last_report(field: &Field, crumb: u16) -> &CrumbReport {
    let reports = field.raised(0).filter_map(|(_, event)| match event {
        Event::CrumbReport(report) if report.crumb == crumb => Some(report),
        _ => None,
    });
    reports.last().unwrap()
}

#[test]
fn drops_follow_the_weaker_direction() {
    let with_gains = |base_db, wearer_db| {
        let mut field = entrance(1);
        (field.stations[0].gain_db, field.stations[1].gain_db) = (base_db, wearer_db);
        first_drop_m(field).unwrap()
    };
    let even_m = with_gains(0.0, 0.0);
    assert!((with_gains(20.0, 0.0) - even_m).abs() < 6.0);
    assert!(with_gains(0.0, -12.0) < even_m - 5.0);
}

#[test]
fn crumbs_on_the_belt_are_no_links_whether_stowed_or_live() {
    let alone_m = first_drop_m(entrance(1)).unwrap();
    for state in [CrumbState::Stowed, CrumbState::Live] {
        let mut field = entrance(1);
        for _ in 0..2 {
            let crumb = field.add(Kind::Crumb, 2.0);
            field.crumb(crumb).set_state(state);
        }
        assert!((first_drop_m(field).unwrap() - alone_m).abs() < 4.0, "{state:?}");
    }
}

#[test]
fn a_base_that_is_switched_off_costs_no_crumb() {
    for (off_ms, speed_m_per_s) in [(1_000, 0.0), (2_000, 0.0), (20_000, 0.0), (60_000, 1.4)] {
        let mut field = entrance(off_ms);
        field.stations[1].at_m = 6.0;
        field.run(5_000);
        (field.stations[0].is_on, field.stations[1].speed_m_per_s) = (false, speed_m_per_s);
        field.run(off_ms);
        field.restart(0);
        field.stations[0].is_on = true;
        field.run(5_000);
        assert_eq!(field.drops_m, [], "off for {off_ms} ms");
    }
}

#[test]
fn a_disarmed_dispenser_drops_only_by_hand() {
    let mut field = entrance(1);
    field.wearer(1).set_armed(false);
    field.stations[1].speed_m_per_s = 1.4;
    field.run(20_000);
    assert!(field.drops_m.is_empty() && !field.times(1, &Event::NoCrumbAvailable).is_empty());
    assert!(!field.base(0).wearers().next().unwrap().is_armed);
    assert!(field.wearer(1).drop_now() && !field.wearer(1).drop_now());
    field.run(5_000);
    assert_eq!((field.drops_m.len(), field.times(1, &Event::CrumbJoined(2)).len()), (1, 1));
    field.wearer(1).set_armed(true);
    field.run(3_000);
    assert!(field.drops_m.len() > 1);
}

#[test]
fn crumbs_report_battery_spares_and_where_a_break_is() {
    let mut field = Field::new(1);
    field.add(Kind::Base, 0.0);
    // Crumbs 4 and 5 lie together, and of the others both hear crumb 3 alone.
    for at_m in [20.0, 40.0, 60.0, 105.0, 107.0] {
        let crumb = field.add(Kind::Crumb, at_m);
        field.crumb(crumb).set_battery_percent(10 * crumb as u8);
    }
    field.run(40_000);
    let told = [1, 2, 3, 4].map(|id| last_report(&field, id));
    assert_eq!(told.map(|report| report.battery_percent), [10, 20, 30, 40].map(Some));
    assert_eq!(
        told.map(|report| (report.has_spare, report.lost)),
        [true, true, true, false].map(|has| (has, None))
    );
    field.stations[3].is_on = false;
    field.run(5_000);
    assert_eq!(last_report(&field, 2).lost, Some(3));
}

#[test]
fn a_recovered_crumb_says_so_falls_silent_and_can_be_dropped_again() {
    let (mut field, wearer) = Field::chain(2, 1);
    field.crumb(2).set_state(CrumbState::Recovered);
    field.run(5_000);
    assert_eq!(last_report(&field, 2).state, CrumbState::Recovered);
    let frames = field.crumb(2).stats().frames_sent;
    field.run(5_000);
    assert_eq!((field.crumb(2).stats().frames_sent, field.crumb(2).poll_timeout()), (frames, None));
    assert!(field.is_connected(wearer));
    field.crumb(2).set_state(CrumbState::Live);
    field.run(6_000);
    assert_eq!(last_report(&field, 2).state, CrumbState::Live);
}
