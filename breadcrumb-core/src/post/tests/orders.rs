//! Which order the post holds, and whom it counts as having it.

use super::rig::Rig;
use crate::event::evacuation::Evacuation;
use crate::post::{Happening, Post};
use crate::serial::{Input, Message};

fn order(in_force: bool, number: u16, age_ms: u32) -> Evacuation {
    Evacuation::new(in_force, number, Some(age_ms))
}

fn restored(order: Evacuation) -> Rig {
    let mut rig = Rig::empty();
    let mut memory = rig.post.memory(rig.now_ms);
    memory.evacuation = Some(order);
    assert_eq!(memory.saved_ms(), rig.now_ms);
    rig.post = Post::restore(2, memory);
    rig
}

/// The post's order once the first base station has shown `theirs`.
fn meet(rig: &mut Rig, theirs: Evacuation) -> Evacuation {
    rig.hold(0, theirs);
    rig.heartbeat(0, rig.now_ms);
    rig.post.evacuation(rig.now_ms).unwrap()
}

/// The order in the next poll of the first base station.
fn polled(rig: &mut Rig) -> Option<Evacuation> {
    match rig.written(0)[..] {
        [Input::Frame(Message::Poll { evacuation, .. })] => evacuation,
        ref other => panic!("{other:?}"),
    }
}

#[test]
fn an_answer_to_an_earlier_evacuation_does_not_count_for_this_one() {
    let mut rig = Rig::calm();
    let claims = |rig: &Rig| (rig.responder().order_received, rig.responder().order_acknowledged);
    rig.order(true);
    assert_eq!(claims(&rig), (true, false));
    rig.change(|status| status.has_acknowledged = true);
    assert_eq!(claims(&rig), (true, true));

    // The base station misses the all-clear and the next evacuation, and still shows the first.
    rig.bases[0].takes_orders = false;
    for in_force in [false, true] {
        rig.post.order(rig.now_ms, in_force);
        assert!(!rig.post.stations()[1].has_order);
        assert_eq!(claims(&rig), (false, false));
    }
    rig.run(500);
    assert_eq!(claims(&rig), (false, false));
    assert!(rig.responder().is_evacuating && !rig.post.stations()[0].has_order);
}

#[test]
fn a_device_has_the_order_only_if_it_is_up_to_date_and_does_as_the_order_says() {
    for (is_evacuating, is_up_to_date) in [(true, false), (false, true)] {
        let mut rig = Rig::calm();
        rig.member().takes_orders = false;
        rig.order(true);
        rig.change(|status| {
            (status.is_evacuating, status.is_up_to_date) = (is_evacuating, is_up_to_date);
        });
        assert!(!rig.responder().order_received);
    }
}

#[test]
fn a_repeat_keeps_its_number_and_resets_nobody() {
    let mut rig = Rig::calm();
    let numbers = [true, true, false, true].map(|in_force| {
        rig.post.order(rig.now_ms, in_force);
        let is_kept = rig.responder().order_received;
        rig.run(0);
        (rig.post.evacuation(rig.now_ms).unwrap().number, is_kept)
    });
    assert_eq!(numbers, [(1, false), (1, true), (2, false), (3, false)]);
}

#[test]
fn of_two_orders_the_later_wins_but_only_an_all_clear_with_a_higher_number_ends_an_evacuation() {
    let unknown_age = Evacuation::new(true, 5, None);
    for (ours, theirs, expected) in [
        (order(true, 5, 9000), order(true, 5, 0), order(true, 5, 9000)),
        (order(true, 5, 9000), order(true, 3, 0), order(true, 5, 0)),
        (order(true, 5, 0), order(true, 7, 9000), order(true, 7, 0)),
        (unknown_age, order(true, 5, 9000), order(true, 5, 9000)),
        (order(true, 5, 9000), order(false, 6, 100), order(false, 6, 100)),
        (order(true, u16::MAX, 9000), order(false, 0, 100), order(false, 0, 100)),
        (order(true, 5, 9000), order(false, 5, 100), order(true, 5, 0)),
        (order(true, 5, 100), order(false, 4, 9000), order(true, 5, 100)),
        (order(false, 5, 9000), order(true, 1, 100), order(true, 6, 100)),
        (order(false, 5, 100), order(true, 6, 9000), order(false, 7, 100)),
    ] {
        let mut rig = Rig::empty();
        assert_eq!(meet(&mut rig, ours), ours);
        rig.log();
        assert_eq!(meet(&mut rig, theirs), expected, "{ours:?} and {theirs:?}");
        let news = Happening::Order { in_force: expected.in_force, is_given_here: false };
        assert_eq!(rig.log() == [news], expected.in_force != ours.in_force);
    }
}

#[test]
fn a_stored_all_clear_yields_to_a_higher_evacuation_whatever_their_ages() {
    let (stored, higher) = (order(false, 5, 100), order(true, 6, 9000));
    assert_eq!(meet(&mut restored(stored), higher), higher);
    assert_eq!(meet(&mut restored(stored), order(true, 4, 9000)), stored);
    assert_eq!(meet(&mut restored(stored), order(false, 6, 9000)), order(false, 6, 100));

    // Another base station that agrees with the stored order makes it no newer.
    let mut rig = restored(stored);
    meet(&mut rig, stored);
    assert_eq!(meet(&mut rig, higher), higher);
    // An all-clear from then on is as old as it looks, as is one that is given again.
    meet(&mut rig, order(false, 7, 100));
    assert!(!meet(&mut rig, order(true, 8, 9000)).in_force);
    let mut rig = restored(stored);
    rig.post.order(rig.now_ms, false);
    assert!(!meet(&mut rig, higher).in_force);
}

#[test]
fn an_old_order_or_a_stored_all_clear_goes_only_to_a_base_station_that_has_answered() {
    for (stored, goes_at_once) in [
        (order(true, 5, 59_999), true),
        (order(true, 5, 60_000), false),
        (order(false, 5, 0), false),
    ] {
        let mut rig = restored(stored);
        assert_eq!(polled(&mut rig).is_some(), goes_at_once, "{stored:?}");
        rig.run(500);
        assert!(polled(&mut rig).is_some());
    }
}

#[test]
fn a_new_order_does_not_wait_for_the_next_poll() {
    let mut rig = Rig::calm();
    assert_eq!(polled(&mut rig), None);
    rig.post.order(rig.now_ms, true);
    assert_eq!(polled(&mut rig), Some(order(true, 1, 0)));
}
