use breadcrumb_core::{Event, Order};
use rand::RngExt;

use crate::field::{Field, Kind};

const EVACUATE: Event = Event::Order(Order::Evacuate);
const ALL_CLEAR: Event = Event::Order(Order::AllClear);

fn orders(field: &Field, wearer: usize, since_ms: u64) -> Vec<Order> {
    let order = |(at_ms, event): (u64, &Event)| match *event {
        Event::Order(order) if at_ms > since_ms => Some(order),
        _ => None,
    };
    field.raised(wearer).filter_map(order).collect()
}

/// Up to three bases and three wearers on a chain, with loss. Between orders, which go to any of the
/// bases, nodes restart and wearers leave and come back. A restart leaves time to learn the state
/// anew, since an order that every holder forgets at once can only be restored from outside.
#[test]
fn every_wearer_follows_the_last_order_and_raises_each_once() {
    for seed in 0..24 {
        let mut field = Field::new(seed);
        let bases: Vec<_> = [0.0, 100.0, 50.0][..=seed as usize % 3]
            .iter()
            .map(|&at_m| field.add(Kind::Base, at_m))
            .collect();
        (1..5).for_each(|place| _ = field.add(Kind::Crumb, 20.0 * f64::from(place)));
        let wearers = [5.0, 45.0, 85.0].map(|at_m| field.add(Kind::Wearer, at_m));
        field.loss = field.rng.random_range(0.0..0.4);
        let (mut is_evacuating, mut shown) = (false, [false; 3]);
        for step in 0..14 {
            let (since_ms, anyone) =
                (field.now_ms, field.rng.random_range(0..field.stations.len()));
            match field.rng.random_range(0..4) {
                0 => {
                    let station = &mut field.stations[wearers[anyone % 3]];
                    station.is_on = !station.is_on;
                }
                1 => {
                    field.restart(anyone);
                    shown.iter_mut().zip(wearers).for_each(|(shown, id)| *shown &= id != anyone);
                }
                _ => {
                    is_evacuating = field.rng.random_bool(0.6);
                    let order = if is_evacuating { Order::Evacuate } else { Order::AllClear };
                    let first = bases[anyone % bases.len()];
                    // A base station that has just restarted knows no earlier order's number.
                    if field.rng.random_bool(0.5) {
                        field.restart(first);
                    }
                    for &base in &bases {
                        if base == first || field.rng.random_bool(0.5) {
                            field.base(base).send_order_to_all(order).unwrap();
                        }
                    }
                }
            }
            field.run(4_000);
            for (&id, shown) in
                wearers.iter().zip(&mut shown).filter(|(id, _)| field.stations[**id].is_on)
            {
                let order = if is_evacuating { Order::Evacuate } else { Order::AllClear };
                let expected = Vec::from_iter((*shown != is_evacuating).then_some(order));
                assert_eq!(orders(&field, id, since_ms), expected, "seed {seed}, step {step}");
                *shown = is_evacuating;
            }
        }
    }
}

#[test]
fn a_restarted_base_learns_of_the_evacuation_and_who_has_it() {
    let (mut field, wearer) = Field::chain(2, 1);
    field.base(0).send_order_to_all(Order::Evacuate).unwrap();
    field.run(2_000);
    field.restart(0);
    field.run(3_000);
    assert_eq!(field.times(0, &Event::EvacuationChanged(true)).len(), 1);
    let confirmed = Event::OrderConfirmed { wearer: wearer as u16, order: Order::Evacuate };
    assert_eq!(field.times(0, &confirmed).len(), 2);
    assert_eq!(field.times(wearer, &EVACUATE).len(), 1);
}

#[test]
fn a_stored_evacuation_survives_everything_restarting_but_not_a_later_all_clear() {
    let (mut field, wearer) = Field::chain(1, 1);
    field.base(0).send_order_to_all(Order::Evacuate).unwrap();
    field.run(2_000);
    let now_ms = field.clock_ms(0);
    let mut stored = field.base(0).evacuation(now_ms).unwrap();
    (0..=wearer).for_each(|id| field.restart(id));
    field.base(0).restore_evacuation(0, stored);
    field.run(3_000);
    field.base(0).send_order_to_all(Order::AllClear).unwrap();
    field.run(3_000);
    field.restart(0);
    stored.age_ms = stored.age_ms.map(|age_ms| age_ms + 6_000);
    field.base(0).restore_evacuation(0, stored);
    field.run(3_000);
    assert_eq!(orders(&field, wearer, 0), [Order::Evacuate, Order::Evacuate, Order::AllClear]);
    assert!(!field.base(0).evacuation(3_000).unwrap().in_force);
}

#[test]
fn one_wearers_evacuation_holds_through_restarts_until_any_all_clear() {
    let (mut field, wearer) = Field::chain(2, 1);
    let other = field.add(Kind::Wearer, 30.0);
    field.base(0).send_order(wearer as u16, Order::Evacuate).unwrap();
    for restarted in [0, wearer, 0, wearer] {
        field.run(3_000);
        field.restart(restarted);
    }
    field.run(3_000);
    assert_eq!(field.times(wearer, &EVACUATE).len(), 3);
    field.base(0).send_order_to_all(Order::AllClear).unwrap();
    field.run(2_000);
    field.restart(wearer);
    field.run(5_000);
    assert_eq!([EVACUATE, ALL_CLEAR].map(|event| field.times(wearer, &event).len()), [3, 1]);
    assert_eq!(orders(&field, other, 0), []);
}

#[test]
fn a_custom_order_given_at_two_bases_is_raised_once() {
    let mut field = Field::new(1);
    let bases = [0.0, 40.0].map(|at_m| field.add(Kind::Base, at_m));
    let wearer = field.add(Kind::Wearer, 3.0);
    field.stations[wearer].speed_m_per_s = 1.4;
    field.run(24_000);
    field.stations[wearer].speed_m_per_s = 0.0;
    for code in [1, 1, 2] {
        bases
            .iter()
            .for_each(|&base| field.base(base).send_order_to_all(Order::Custom(code)).unwrap());
        field.run(4_000);
    }
    field.stations[wearer].speed_m_per_s = -1.4;
    field.run(24_000);
    assert_eq!(orders(&field, wearer, 0), [1, 1, 2].map(Order::Custom));
    let confirmed = Event::OrderConfirmed { wearer: wearer as u16, order: Order::Custom(2) };
    assert_eq!(bases.map(|base| field.times(base, &confirmed).len()), [1, 1]);
}

#[test]
fn the_person_acknowledges_apart_from_the_device_and_each_evacuation_anew() {
    let (mut field, wearer) = Field::chain(2, 1);
    let acknowledged = |order| Event::OrderAcknowledged { wearer: wearer as u16, order };
    let answers = |field: &mut Field| {
        field.run(2_000);
        let status = field.base(0).wearers().next().unwrap();
        (status.is_up_to_date, status.has_acknowledged)
    };
    for round in 1..=2 {
        field.base(0).send_order_to_all(Order::Evacuate).unwrap();
        assert!(!field.base(0).wearers().next().unwrap().is_up_to_date);
        // A press before the order arrives says nothing of it.
        field.wearer(wearer).acknowledge_order();
        assert_eq!(answers(&mut field), (true, false));
        field.wearer(wearer).acknowledge_order();
        assert_eq!(answers(&mut field), (true, true));
        assert_eq!(field.times(0, &acknowledged(Order::Evacuate)).len(), round);
        field.base(0).send_order_to_all(Order::AllClear).unwrap();
        assert_eq!(answers(&mut field), (true, false));
    }
    field.base(0).send_order(wearer as u16, Order::Custom(7)).unwrap();
    field.run(2_000);
    assert_eq!(field.times(0, &acknowledged(Order::Custom(7))), []);
    field.wearer(wearer).acknowledge_order();
    field.run(2_000);
    assert_eq!(field.times(0, &acknowledged(Order::Custom(7))).len(), 1);
}

#[test]
fn an_answer_to_one_evacuation_does_not_count_for_the_next_after_a_missed_all_clear() {
    let (mut field, wearer) = Field::chain(1, 1);
    let has_answered_after = |field: &mut Field, order| {
        field.base(0).send_order_to_all(order).unwrap();
        field.run(4_000);
        field.base(0).wearers().next().unwrap().has_acknowledged
    };
    assert!(!has_answered_after(&mut field, Order::Evacuate));
    field.wearer(wearer).acknowledge_order();
    assert!(has_answered_after(&mut field, Order::Evacuate));
    field.stations[wearer].is_on = false;
    assert!(!has_answered_after(&mut field, Order::AllClear));
    field.stations[wearer].is_on = true;
    assert!(!has_answered_after(&mut field, Order::Evacuate));
    assert!(!field.wearer(wearer).has_acknowledged());
    field.wearer(wearer).acknowledge_order();
    assert!(has_answered_after(&mut field, Order::Evacuate));
}

#[test]
fn a_status_that_was_held_up_does_not_bring_one_wearers_evacuation_back() {
    for seed in 0..12 {
        let (mut field, wearer) = Field::chain(6, seed);
        field.loss = 0.5;
        for order in [Order::Evacuate, Order::AllClear] {
            field.base(0).send_order(wearer as u16, order).unwrap();
        }
        field.run(30_000);
        assert_eq!(orders(&field, wearer, 0), [Order::Evacuate, Order::AllClear], "seed {seed}");
    }
}
