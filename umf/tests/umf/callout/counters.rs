//! What a tracker's numbers and heartbeats show, and what is kept of them.

use umf::hq::{Database, DatabaseError, Rescuer};

use super::*;

fn ann(scene: &Scene) -> &Rescuer {
    scene.receiver.rescuer(node(1)).unwrap()
}

fn gaps(scene: &Scene) -> Vec<(u32, u32, bool)> {
    let gaps = ann(scene).ledger().gaps(time(scene.second));
    gaps.iter().map(|gap| (gap.first_seq, gap.count, gap.lost)).collect()
}

fn send(scene: &mut Scene, bearer: Bearer, seq: u32, taken_s: i64, offline: bool) {
    let mut report = rated(taken_s, 0, 5);
    (report.seq, report.boot, report.offline) = (seq, Some(0), offline);
    scene.frame(&extended(&tracker(1), bearer, &report));
}

fn live(scene: &mut Scene, seq: u32, second: i64) {
    send(scene.at(second), Bearer::Wifi, seq, second, false);
}

#[test]
fn eight_counters_are_followed_for_one_node() {
    let mut scene = Scene::new();
    for wipe in 0..10 {
        live(&mut scene, 1, 10 * wipe);
        live(&mut scene, 3, 10 * wipe + 1);
    }
    assert_eq!(gaps(&scene), [(2, 1, false); 8]);
}

#[test]
fn two_counters_are_two_devices_once_live_fixes_have_taken_three_turns_within_ten_minutes() {
    let mut scene = Scene::new();
    for (second, seq) in (0..).zip([100, 40_000, 101, 40_001, 40_002, 40_003]) {
        live(&mut scene, seq, second);
    }
    send(scene.at(6), Bearer::Wifi, 102, 6, true);
    assert_eq!(ann(&scene).second_place(), None);
    live(&mut scene, 40_004, 7);
    assert!(ann(&scene).second_place().is_some());
    live(&mut scene, 40_005, 606);
    assert!(ann(&scene).second_place().is_some());
    live(&mut scene, 40_006, 607);
    assert_eq!(ann(&scene).second_place(), None);
}

#[test]
fn a_backlog_that_is_still_repeating_texted_fixes_has_lost_nothing_yet() {
    for (bearer, offline, lost) in
        [(Bearer::Wifi, true, false), (Bearer::Wifi, false, true), (Bearer::Sms, true, true)]
    {
        let mut scene = Scene::new();
        [1, 10, 11, 12].into_iter().for_each(|seq| live(&mut scene, seq, seq.into()));
        send(&mut scene, bearer, 1, 1, offline);
        assert_eq!(gaps(scene.at(17)), [(2, 8, lost)]);
    }
}

#[test]
fn a_heartbeat_speaks_only_for_a_counter_that_it_can_have_come_from() {
    // Its time is before the fixes', as that of a tracker with no date is.
    for (boot, next_seq, this_boot, speaks) in [
        (0, 4, 3, true),
        (0, 5, 4, false),
        (1, 4, 0, true),
        (1, 4, 3, false),
        (32_767, 4, 0, true),
        (32_768, 4, 0, false),
    ] {
        let mut scene = Scene::new();
        [1, 3].into_iter().for_each(|seq| live(&mut scene, seq, seq.into()));
        let parts = format!("b={boot};t={};w=0;n={next_seq};u=0;f={this_boot}", time(0).unix_ms());
        scene.frame(format!("#ST1#1#0001#alive;k=0;{parts}").as_bytes());
        assert_eq!(gaps(&scene), [(2, 1, speaks)], "{parts}");
    }
    let mut scene = Scene::new();
    assert_eq!(gaps(scene.at(5).numbered(1, 5).queue_is_empty(1, 6)), [(1, 4, true)]);
}

#[test]
fn only_a_text_that_was_sent_earlier_in_the_same_boot_is_overtaken() {
    for (bearer, boot, waited_s, percent) in [
        (Bearer::Sms, 0, 9, 90),
        (Bearer::Sms, 0, 10, 50),
        (Bearer::Sms, 0, 11, 50),
        (Bearer::Sms, 1, 9, 50),
        (Bearer::Wifi, 0, 9, 50),
    ] {
        let mut scene = Scene::new();
        scene.at(10).battery(1, 90).status(1, |status| {
            (status.bearer, status.boot, status.battery_percent) = (bearer, boot, Some(50));
            (status.time, status.waited_s) = (time(0), waited_s);
        });
        assert_eq!(ann(&scene).status.unwrap().status.battery_percent, Some(percent));
    }
}

#[test]
fn counts_and_intervals_come_back_from_a_borrowed_archive() {
    let mut scene = Scene::new();
    live(&mut scene, 1, 1);
    send(&mut scene, Bearer::Wifi, 2, 0, true);
    let mut archive = scene.receiver.archive().clone();
    let restarted = Receiver::new(roster(1..=1), &mut archive).unwrap();
    let ann = restarted.rescuer(node(1)).unwrap();
    let counts = [ann.stored(Bearer::Wifi), ann.stored(Bearer::Sms), ann.offline];
    assert_eq!((counts, ann.interval_s), ([2, 0, 1], Some(10)));
}

#[test]
fn the_database_knows_a_phones_report_and_a_full_disk() {
    let mut database = Database::open(":memory:".as_ref()).unwrap();
    let mut entry = Entry::new(node(1), rated(0, 0, 5), Bearer::Gprs, time(0), time(0));
    entry.phone = true;
    database.store(&[entry]).unwrap();
    assert_eq!(database.tracks().unwrap(), [entry]);
    database.append_log(time(1), ["first".into()]).unwrap();
    database.limit_size(0).unwrap();
    let refused = database.append_log(time(2), ["second".into(), "long".repeat(9999)]);
    assert!(matches!(refused, Err(DatabaseError::Full)));
    let lines =
        database.log().unwrap().into_iter().map(|line| (line.time, line.last_id, line.text));
    assert_eq!(lines.collect::<Vec<_>>(), [(time(1), 1, "first".into())]);
}
