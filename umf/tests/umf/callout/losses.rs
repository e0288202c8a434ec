//! Lost fixes.

use umf::callout::Loss;

use super::*;

fn lost(number: u32, first_loss: usize, counts: (usize, u64, u64), after_s: i64) -> Alarm {
    let (losses, fixes, missing) = counts;
    let after = Some(time(after_s));
    Alarm::FixesLost { who: who(number), first_loss, losses, fixes, missing, after }
}

fn two_people() -> Scene {
    let mut scene = Scene::new();
    scene.skip_to(1, 1).skip_to(2, 1).skip_to(1, 10).skip_to(2, 12);
    scene
}

#[test]
fn each_persons_loss_is_an_alarm_until_it_is_acknowledged_and_a_second_sounds_again() {
    let mut scene = two_people();
    assert_eq!(scene.alarms(), [lost(1, 0, (1, 8, 8), 1), lost(2, 1, (1, 10, 10), 1)]);
    scene.acknowledge("silent/1").acknowledge("lost/1/1").acknowledge("lost/1");
    assert_eq!(scene.skip_to(1, 15).alarms()[0], lost(1, 0, (2, 12, 12), 1));
    scene.acknowledge("lost/1/0").restart();
    assert_eq!(scene.skip_to(1, 16).ids(), ["lost/2/1"]);
    assert_eq!(scene.skip_to(1, 20).alarms()[0], lost(1, 3, (1, 3, 3), 16));
}

#[test]
fn one_acknowledgement_of_version_2_covers_everybody() {
    let mut scene = two_people();
    assert_eq!(scene.journal.all_losses_id().as_deref(), Some("lost/0"));
    assert_eq!(scene.acknowledge("lost/0").alarms(), []);
    assert_eq!(scene.skip_to(2, 20).journal.all_losses_id().as_deref(), Some("lost/2"));
}

#[test]
fn fixes_that_come_again_are_no_new_loss_and_do_not_end_the_alarm() {
    let mut scene = Scene::new();
    scene.skip_to(1, 1).skip_to(1, 6).numbered(1, 3);
    assert_eq!(scene.skip_to(1, 7).alarms(), [lost(1, 0, (1, 4, 3), 1)]);
    scene.receiver.set_roster([]).unwrap();
    assert_eq!(scene.alarms(), [lost(1, 0, (1, 4, 4), 1)]);
    scene.restart();
    scene.numbered(1, 2).numbered(1, 4).numbered(1, 5);
    assert_eq!(scene.skip_to(1, 8).alarms(), [lost(1, 0, (1, 4, 0), 1)]);
}

#[test]
fn a_loss_covers_its_own_numbers_across_a_wrap_and_not_the_same_ones_a_turn_later() {
    let mut scene = Scene::new();
    scene.at(1).numbered(1, 1).at(10).numbered(1, 10).queue_is_empty(1, 11);
    let rescuer = scene.receiver.rescuer(node(1)).unwrap();
    let gap = rescuer.ledger().gaps(time(10))[0];
    for (first_seq, count, before_s, is_new) in [
        (2, 8, 10, false),
        (2, 7, 10, true),
        (3, 8, 10, true),
        (300_002, 8, 10, false),
        (99_999, 11, 10, false),
        (99_999, 10, 10, true),
        (2, 8, 1, false),
        (2, 8, 0, true),
    ] {
        let (mut journal, mut loss) = (Journal::default(), Loss::new(node(1), "Ann", &gap));
        (loss.first_seq, loss.count, loss.before) = (first_seq, count, Some(time(before_s)));
        journal.apply(Moment { time: time(10), last_id: 2 }, Event::FixesLost(loss));
        assert_eq!(journal.new_losses(rescuer, time(10)).len(), usize::from(is_new), "{first_seq}");
    }
}

#[test]
fn a_gap_may_be_of_a_callout_only_if_their_times_meet() {
    let mut scene = Scene::new();
    scene.skip_to(1, 1).skip_to(1, 10);
    let gap = scene.receiver.rescuer(node(1)).unwrap().ledger().gaps(time(10))[0];
    for (number, opened_s, closed_s, may) in [
        (1, 3610, 4000, true),
        (1, 3611, 4000, false),
        (2, 0, 9, false),
        (1, 0, 2, true),
        (1, 0, 1, false),
    ] {
        let mut scene = Scene::new();
        scene.at(opened_s).open(&[number]).at(closed_s).record(Event::Closed);
        assert_eq!(scene.journal.closed()[0].0.may_cover(node(1), &gap), may);
    }
}
