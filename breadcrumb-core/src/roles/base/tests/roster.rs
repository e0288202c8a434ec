//! Who has a place, what is believed of them, and their maydays and receipts.

use std::vec::Vec;

use super::{Bench, calling, status};
use crate::event::report::{CrumbReport, CrumbState, MaydayCause};
use crate::event::{Event, Order};
use crate::node::Node;
use crate::wire::content::outward::{Readings, Status};
use crate::wire::record::Class;

const MAYDAY: Event = Event::Mayday { wearer: 1, cause: MaydayCause::Button };

fn reading(session: u16, sequence: u16) -> Readings<'static> {
    Readings { session, sequence, backlog: 0, bytes: b"x", next: None, near: None }
}

fn places(bench: &Bench) -> Vec<u16> {
    bench.base.wearers().map(|status| status.wearer).collect()
}

#[test]
fn a_wearer_is_lost_after_its_silence_and_each_change_is_told_once() {
    let mut bench: Bench = Bench::new();
    bench.tell(1, &Status { crumbs: 5, ..status(9, 0) });
    let told: Vec<_> = core::iter::from_fn(|| bench.base.poll_event()).take(9).collect();
    let stock = Event::WearerStock { wearer: 1, crumbs: 5 };
    assert_eq!(told, [Event::WearerUp(1), stock, Event::WearerChanged(bench.shown(1))]);
    assert_eq!([1, 2].map(|id| bench.base.last_heard_ms(id)), [Some(bench.now_ms), None]);
    bench.run(2699);
    assert_eq!(bench.events(), []);
    assert_eq!(bench.base.poll_timeout(), Some(bench.now_ms + 1));
    bench.run(1);
    assert_eq!(bench.events(), [Event::WearerLost(1)]);
}

#[test]
fn a_mayday_is_answered_at_once_and_ends_when_the_wearer_stops_calling() {
    let mut bench: Bench = Bench::new();
    let held = |bench: &mut Bench, pause_ms| match bench.run(pause_ms).receipts[..] {
        [(1, Class::Urgent, receipt)] => receipt.mayday,
        _ => None,
    };
    bench.tell(1, &status(0x0109, 0));
    bench.run(0);
    bench.events();
    bench.tell(1, &calling(0x0109, 3));
    assert_eq!((bench.events(), held(&mut bench, 0)), ([MAYDAY].into(), Some((3, false))));
    assert_eq!(bench.shown(1).mayday.unwrap().id, 0x01_0903);
    bench.base.acknowledge_mayday(1).unwrap();
    assert_eq!(held(&mut bench, 100), Some((3, true)));
    bench.tell(1, &calling(0x0109, 3));
    assert_eq!((bench.events(), held(&mut bench, 0)), ([].into(), Some((3, true))));
    bench.tell(1, &calling(0x0109, 4));
    assert_eq!((bench.events(), held(&mut bench, 0)), ([MAYDAY].into(), Some((4, false))));
    // Another base station has answered it.
    bench.tell(1, &Status { mayday: None, ..calling(0x0109, 4) });
    assert_eq!(bench.shown(1).mayday, None);
}

#[test]
fn a_mayday_from_before_a_restart_stays_until_it_is_answered() {
    for is_answered_first in [true, false] {
        let mut bench: Bench = Bench::new();
        bench.tell(1, &calling(9, 1));
        if is_answered_first {
            bench.base.acknowledge_mayday(1).unwrap();
        }
        bench.tell(1, &status(10, 0));
        assert_eq!(bench.shown(1).mayday.is_none(), is_answered_first);
        assert_eq!(bench.run(0).receipts[0].2.mayday, None);
        bench.base.acknowledge_mayday(1).unwrap();
        assert_eq!(bench.shown(1).mayday, None);
    }
}

#[test]
fn a_status_that_was_overtaken_is_not_believed() {
    // After revision 5 of run 10, which came after run 9. A hop is taken to last 3 ms.
    for (pause_ms, session, revision, is_believed) in [
        (0, 10, 5, true),
        (1000, 10, 4, false),
        (1001, 10, 4, true),
        (1003, 9, 6, false),
        (1004, 9, 6, true),
    ] {
        let mut bench: Bench = Bench::new();
        bench.tell(1, &status(9, 0));
        bench.tell(1, &status(10, 5));
        bench.now_ms += pause_ms;
        bench.tell(1, &Status { crumbs: 7, ..status(session, revision) });
        assert_eq!(bench.shown(1).crumbs == Some(7), is_believed, "after {pause_ms} ms");
    }
}

#[test]
fn the_nearest_crumb_is_the_last_that_the_wearer_named() {
    let mut bench: Bench = Bench::new();
    for (sequence, (age_ms, near)) in (0..).zip([(0, Some(20)), (1000, Some(21)), (0, None)]) {
        bench.tell_late(1, age_ms, &Readings { near, ..reading(9, sequence) });
        assert_eq!(bench.shown(1).near, Some(20));
    }
}

#[test]
fn each_reading_of_two_runs_is_raised_once_and_receipted_to_its_own_run() {
    let mut bench: Bench = Bench::new();
    bench.tell(1, &status(9, 4));
    for (session, sequence) in [(9, 0), (10, 0), (9, 0), (10, 0), (9, 1)] {
        bench.tell(1, &reading(session, sequence));
    }
    bench.tell(1, &status(10, 2));
    bench.tell_late(1, 600, &Readings { next: Some((500, b"y")), ..reading(10, 1) });
    let name = |event| match event {
        Event::Vitals(vitals) => Some((vitals.session, vitals.sequence, vitals.age_ms)),
        _ => None,
    };
    let raised: Vec<_> = bench.events().into_iter().filter_map(name).collect();
    assert_eq!(raised, [(9, 0, 0), (10, 0, 0), (9, 1, 0), (10, 1, 600), (10, 2, 100)]);
    assert_eq!(bench.base.stats().duplicates, 2);
    for (session, next, revision) in [(10, 3, Some(2)), (9, 2, None)] {
        bench.tell(1, &reading(session, 0));
        let receipt = bench.run(1400).receipts[0].2;
        assert_eq!((receipt.readings, receipt.revision), (Some((next, 0)), revision));
    }
}

#[test]
fn crumbs_reports_leave_room_for_readings_and_a_reading_without_room_gets_no_receipt() {
    let mut bench: Bench = Bench::new();
    let report = CrumbReport {
        crumb: 20,
        state: CrumbState::Live,
        battery_percent: None,
        parent: None,
        has_spare: false,
        lost: None,
        next_in_s: 1,
        neighbours: heapless::Vec::new(),
    };
    (0..25).for_each(|_| bench.tell(20, &report));
    (0..25).for_each(|sequence| bench.tell(1, &reading(9, sequence)));
    assert_eq!(bench.base.stats().overflows, 2);
    assert_eq!(bench.run(0).receipts[0].2.readings, Some((24, 0)));
}

#[test]
fn a_receipt_goes_in_the_next_turn_to_a_new_run_and_otherwise_in_its_time() {
    let mut bench: Bench = Bench::new();
    for (pause_ms, session, count) in
        [(0, 9, 1), (99, 10, 0), (1, 10, 1), (1399, 10, 0), (1, 10, 1)]
    {
        bench.now_ms += pause_ms;
        bench.tell(1, &status(session, 0));
        assert_eq!(bench.run(0).receipts.len(), count, "after {pause_ms} ms");
    }
}

#[test]
fn receipts_that_are_nearly_due_share_a_turn() {
    for (apart_ms, count) in [(350, 2), (351, 1)] {
        let mut bench: Bench = Bench::new();
        for wearer in [1, 2] {
            bench.tell(wearer, &status(9, 0));
            bench.run(0);
            bench.tell(wearer, &status(9, 0));
            bench.now_ms += apart_ms;
        }
        assert_eq!(bench.run(1400 - 2 * apart_ms).receipts.len(), count);
    }
}

#[test]
fn seven_wearers_are_a_crowd_until_four_are_left() {
    let mut bench: Bench<8> = Bench::new();
    let crowds = [6, 7, 5, 4].map(|count| {
        // Receipts that are left over go first, and then everybody is lost.
        bench.run(100);
        bench.run(3000);
        (1..=count).for_each(|wearer| bench.tell(wearer, &status(9, 0)));
        bench.run(0).receipts[0].2.is_crowded
    });
    assert_eq!(crowds, [false, true, true, false]);
}

#[test]
fn a_wearer_without_a_place_is_told_of_the_crowd_too() {
    let mut bench: Bench<7> = Bench::new();
    (1..=7).for_each(|wearer| bench.tell(wearer, &status(9, 0)));
    bench.run(0);
    bench.tell(8, &status(9, 0));
    let receipts = bench.run(0).receipts;
    assert!(matches!(receipts[..], [(8, _, receipt)] if receipt.is_full && receipt.is_crowded));
}

#[test]
fn a_wearer_without_a_place_is_told_and_so_is_the_application() {
    let mut bench: Bench = Bench::new();
    (1..=2).for_each(|wearer| bench.tell(wearer, &status(9, 0)));
    let mut refusal = |pause_ms, wearer| {
        bench.now_ms += pause_ms;
        (1..=2).for_each(|wearer| bench.tell(wearer, &status(9, 0)));
        bench.tell(wearer, &status(8, 0));
        let receipts = bench.run(0).receipts;
        let is_told =
            receipts.iter().any(|&(to, _, it)| (to, it.session, it.is_full) == (wearer, 8, true));
        (is_told, bench.events().contains(&Event::WearerRefused(wearer)))
    };
    assert_eq!([refusal(0, 3), refusal(0, 4)], [(true, true); 2]);
    assert_eq!(refusal(2999, 3), (false, false));
    assert_eq!(refusal(1, 3), (true, false));
    assert_eq!(refusal(7000, 3), (true, true));
}

#[test]
fn only_a_wearer_whose_loss_was_told_and_who_needs_nothing_gives_up_its_place() {
    type Prepare = fn(&mut Bench);
    let rows: [(Prepare, bool, bool); 5] = [
        (|_| {}, true, true),
        (|_| {}, false, false),
        (|bench| bench.base.send_order(1, Order::Evacuate).unwrap(), true, false),
        (|bench| bench.base.send_order(1, Order::AllClear).unwrap(), true, true),
        (|bench| bench.tell(1, &calling(9, 1)), true, false),
    ];
    for (prepare, is_loss_told, gives_way) in rows {
        let mut bench: Bench = Bench::new();
        bench.tell(1, &status(9, 0));
        prepare(&mut bench);
        bench.events();
        bench.run(2700);
        if is_loss_told {
            bench.events();
        }
        (2..=3).for_each(|wearer| bench.tell(wearer, &status(9, 0)));
        assert_eq!(places(&bench), if gives_way { [3, 2] } else { [1, 2] });
        assert!(!bench.events().contains(&Event::WearerRefused(1)));
    }
}

#[test]
fn a_mayday_takes_a_place_from_anybody_but_another_caller() {
    let mut bench: Bench = Bench::new();
    bench.tell(1, &calling(9, 1));
    bench.run(100);
    bench.tell(2, &status(9, 0));
    (3..=4).for_each(|wearer| bench.tell(wearer, &calling(9, 1)));
    assert_eq!(places(&bench), [1, 3]);
    let events = bench.events();
    assert!([2, 4].iter().all(|&wearer| events.contains(&Event::WearerRefused(wearer))));

    // Somebody who needs no place goes first, even if heard later.
    let mut bench: Bench = Bench::new();
    bench.tell(1, &status(9, 0));
    bench.base.send_order(1, Order::Evacuate).unwrap();
    bench.run(100);
    bench.tell(2, &status(9, 0));
    bench.run(2700);
    bench.tell(3, &calling(9, 1));
    assert_eq!(places(&bench), [1, 3]);
}
