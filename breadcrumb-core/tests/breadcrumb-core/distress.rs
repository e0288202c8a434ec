//! Maydays, evidence of a connection, and wearers past the base station's limit.

use breadcrumb_core::{Event, MaydayCause, Order};

use crate::field::{Field, Kind};

fn mayday(wearer: usize, cause: MaydayCause) -> Event {
    Event::Mayday { wearer: wearer as u16, cause }
}

#[test]
fn a_mayday_repeats_through_a_cut_and_a_restart_until_the_commander_answers() {
    let (mut field, wearer) = Field::chain(3, 1);
    let raised = mayday(wearer, MaydayCause::ManDown);
    (field.loss, field.stations[0].is_on) = (0.2, false);
    field.wearer(wearer).raise_mayday(MaydayCause::ManDown);
    field.run(20_000);
    assert_eq!(field.times(wearer, &Event::MaydayReceived), []);
    field.stations[0].is_on = true;
    let healed_ms = field.now_ms;
    field.run(10_000);
    // It overtakes the 40 readings that have waited.
    let first_reading = field.raised(0).find(|(at_ms, event)| {
        *at_ms > healed_ms && matches!(event, Event::Vitals(vitals) if vitals.age_ms > 10_000)
    });
    assert!(matches!(field.times(0, &raised)[..], [at_ms] if at_ms < first_reading.unwrap().0));
    field.restart(0);
    field.run(3_000);
    assert_eq!(field.times(0, &raised).len(), 2);
    assert_eq!(field.times(wearer, &Event::MaydayAcknowledged), []);
    field.base(0).acknowledge_mayday(wearer as u16).unwrap();
    field.run(3_000);
    for event in [Event::MaydayReceived, Event::MaydayAcknowledged] {
        assert_eq!(field.times(wearer, &event).len(), 1);
    }
    assert_eq!(field.base(0).wearers().next().unwrap().mayday, None);
    field.wearer(wearer).raise_mayday(MaydayCause::ManDown);
    field.run(2_000);
    assert_eq!(field.times(0, &raised).len(), 3);
}

#[test]
fn a_mayday_outlasts_its_wearers_restart_at_the_base() {
    let (mut field, wearer) = Field::chain(1, 1);
    field.wearer(wearer).raise_mayday(MaydayCause::Button);
    field.run(1_000);
    field.restart(wearer);
    field.run(5_000);
    assert!(field.base(0).wearers().next().unwrap().mayday.is_some());
    field.base(0).acknowledge_mayday(wearer as u16).unwrap();
    assert_eq!(field.base(0).wearers().next().unwrap().mayday, None);
}

#[test]
fn a_dead_transmitter_anywhere_on_the_way_is_told_to_the_wearer_who_is_still_evacuated() {
    let (mut field, wearer) = Field::chain(2, 1);
    assert!(field.is_connected(wearer));
    field.stations[wearer].gain_db = -200.0;
    field.run(3_500);
    assert!(!field.is_connected(wearer));
    field.base(0).send_order_to_all(Order::Evacuate).unwrap();
    field.run(60_000);
    assert!(field.wearer(wearer).is_evacuating());
    assert_eq!(
        [Event::ChainUp, Event::ChainLost].map(|event| field.times(wearer, &event).len()),
        [1, 1]
    );

    // The base station is heard from afar, and hears nothing of the crumb.
    let mut field = Field::new(1);
    let base = field.add(Kind::Base, 0.0);
    field.stations[base].gain_db = 30.0;
    field.add(Kind::Crumb, 100.0);
    let wearer = field.add(Kind::Wearer, 105.0);
    field.run(30_000);
    assert_eq!([1, wearer].map(|id| field.times(id, &Event::ChainUp)), [[], []]);
}

#[test]
fn a_wearer_past_the_limit_is_told_and_evacuated_and_its_mayday_gets_through() {
    let mut field = Field::new(1);
    field.add(Kind::Base, 0.0);
    (0..32).for_each(|place| _ = field.add(Kind::Wearer, 2.0 + f64::from(place) / 10.0));
    field.run(4_000);
    let extra = field.add(Kind::Wearer, 3.0);
    field.run(4_000);
    assert_eq!(field.times(0, &Event::WearerRefused(extra as u16)).len(), 1);
    assert_eq!(field.times(extra, &Event::BaseFull).len(), 1);
    assert!(!field.is_connected(extra));
    field.base(0).send_order_to_all(Order::Evacuate).unwrap();
    field.wearer(extra).raise_mayday(MaydayCause::Button);
    field.run(2_000);
    assert!((1..=extra).all(|id| field.wearer(id).is_evacuating()));
    assert_eq!(field.times(0, &mayday(extra, MaydayCause::Button)).len(), 1);
    let refused = field.raised(0).filter(|(_, event)| matches!(event, Event::WearerRefused(_)));
    assert_eq!(refused.count(), 2, "whoever made room is named too");
}

#[test]
fn the_base_is_told_of_a_wearer_that_hears_nothing() {
    for deaf in 1..=3 {
        let (mut field, wearer) = Field::chain(2, 1);
        let ways = |field: &mut Field| {
            field.run(8_000);
            field.base(0).wearers().next().map(|status| (status.is_up, status.is_one_way))
        };
        assert_eq!(ways(&mut field), Some((true, false)));
        match deaf {
            1 => field.stations[wearer].is_deaf = true,
            2 => field.stations[0].gain_db = -200.0,
            _ => (field.stations[0].gain_db, field.stations[wearer].at_m) = (-200.0, 3.0),
        }
        assert_eq!(ways(&mut field), Some((true, true)), "case {deaf}");
        (field.stations[0].gain_db, field.stations[wearer].is_deaf) = (0.0, false);
        assert_eq!(ways(&mut field), Some((true, false)), "case {deaf}");
    }
}

#[test]
fn an_answer_on_its_way_ends_repeated_presses_but_not_a_later_call() {
    for (pause_ms, is_new) in [(2_000, false), (12_000, true)] {
        let (mut field, wearer) = Field::chain(1, 1);
        field.wearer(wearer).raise_mayday(MaydayCause::Button);
        field.run(1_000);
        field.stations[wearer].is_deaf = true;
        field.base(0).acknowledge_mayday(wearer as u16).unwrap();
        field.run(pause_ms);
        field.wearer(wearer).raise_mayday(MaydayCause::Button);
        field.stations[wearer].is_deaf = false;
        field.run(5_000);
        let calls = field.times(0, &mayday(wearer, MaydayCause::Button)).len();
        let answers = field.times(wearer, &Event::MaydayAcknowledged).len();
        assert_eq!((calls, answers), if is_new { (2, 0) } else { (1, 1) });
    }
}
