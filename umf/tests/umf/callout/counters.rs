//! What a tracker's numbers and heartbeats show, and what is kept of them.

use umf::hq::{Database, DatabaseError, Ledger, Rescuer};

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

#[test]
fn more_live_fixes_do_not_put_off_a_loss_and_the_backlog_does() {
    for (seq, offline, lost) in [(13, false, true), (5, true, false)] {
        let mut scene = Scene::new();
        [1, 10, 11, 12].into_iter().for_each(|seq| live(&mut scene, seq, seq.into()));
        send(scene.at(13), Bearer::Wifi, seq, seq.into(), offline);
        assert_eq!(gaps(scene.at(17))[0].2, lost);
    }
}

/// The gaps that fixes leave, each given as its boot count, number and second. Any but the first
/// two are of a backlog.
fn gaps_of(fixes: impl IntoIterator<Item = (Option<u16>, u32, i64)>) -> Vec<(u32, u32)> {
    let mut ledger = Ledger::default();
    for (place, (boot, seq, second)) in fixes.into_iter().enumerate() {
        let mut report = Report::new(seq, fix(second));
        (report.boot, report.offline) = (boot, place > 1);
        ledger.handle_entry(Entry::new(node(1), report, Bearer::Sms, time(second), time(second)));
    }
    ledger.gaps(time(0)).iter().map(|gap| (gap.first_seq, gap.count)).collect()
}

#[test]
fn a_fix_is_of_a_counter_that_can_have_reached_its_number_in_that_time() {
    let zero = Some(0);
    for (first, second, gap) in [
        ((zero, 1, 0), (Some(32_767), 3, 2), Some((2, 1))),
        ((zero, 1, 0), (Some(32_768), 3, 2), None),
        ((None, 1, 0), (zero, 3, 2), None),
        ((zero, 1, 0), (zero, 1101, 40), Some((2, 1099))),
        ((zero, 1, 0), (zero, 1102, 40), None),
        ((zero, 1, 0), (zero, 50_000, 9000), Some((2, 49_998))),
        ((zero, 1, 0), (zero, 50_001, 9000), None),
        ((zero, 60_001, 9000), (zero, 1, 0), Some((2, 59_999))),
    ] {
        assert_eq!(gaps_of([first, second]), Vec::from_iter(gap), "{first:?} {second:?}");
    }
}

#[test]
fn a_wild_date_leaves_no_hole_but_a_counter_whose_times_agree_comes_first() {
    let of_one_boot = |fixes: &[(u32, i64)]| gaps_of(fixes.iter().map(|&(n, s)| (Some(0), n, s)));
    assert_eq!(of_one_boot(&[(1, 1), (10, 10), (9, 500)]), [(2, 7)]);
    assert_eq!(of_one_boot(&[(1, 0), (9, 8), (1, 100), (4, 104), (2, 1)]), [(2, 2), (3, 6)]);
}

#[test]
fn past_4095_gaps_the_oldest_is_forgotten() {
    let top = 4 * 4095 + 1;
    for (more, first_gap) in [(vec![top + 1, top - 1], 2), (vec![top + 4], 6)] {
        let numbers = (1..=top).step_by(4).chain(more);
        let gaps = gaps_of(numbers.map(|seq| (Some(0), seq, seq.into())));
        assert_eq!((gaps.len(), gaps[0].0), (4095, first_gap));
    }
}

#[test]
fn a_counter_that_had_stopped_when_the_next_started_is_no_second_device() {
    let mut scene = Scene::new();
    for turn in 0..5 {
        send(scene.at(9), Bearer::Wifi, 100 + turn, 0, false);
        send(&mut scene, Bearer::Wifi, 40_000 + turn, turn.into(), false);
    }
    assert_eq!(ann(&scene).second_place(), None);
}

#[test]
fn only_a_new_heartbeat_with_the_trackers_numbers_is_asked_for_lost_fixes() {
    let mut scene = Scene::new();
    scene.at(5).numbered(1, 5);
    let mut is_asked = |parts: &str| {
        let frame = format!("#ST1#1#0001#alive;k=0;b=0;w=0;t={parts}");
        let reply = scene.receiver.handle_frames(time(9), [frame.as_bytes()]).remove(0).reply;
        String::from_utf8(reply).unwrap().contains("#AGN#")
    };
    let numbered = "1717243206000;n=6;u=0;f=5";
    assert_eq!([numbered, numbered, "1717243207000"].map(&mut is_asked), [true, false, false]);
}

#[test]
fn repeats_and_refusals_are_counted() {
    let mut scene = Scene::new();
    (0..3).for_each(|_| live(&mut scene, 1, 1));
    scene.status(1, |status| status.code = Code::new(2).unwrap());
    let stats = scene.receiver.stats();
    assert_eq!((stats.stored, stats.duplicates, stats.rejected), (1, 2, 1));
    assert_eq!((ann(&scene).duplicates, ann(&scene).denied), (2, 1));
}

#[test]
fn a_phones_status_is_stored_as_its_owners_and_with_no_code() {
    let database = Database::open(":memory:".as_ref()).unwrap();
    let mut receiver = Receiver::new(roster(1..=2), database).unwrap();
    let status = Status::new(&tracker(2), Bearer::Gprs, 0, time(0));
    receiver.handle_phone(time(0), node(1), &[], Some(status)).unwrap();
    let mut stored = Vec::new();
    receiver.archive().replay_notes(&mut |note| stored.push(note)).unwrap();
    let [Note::Heard(heard)] = stored[..] else { panic!("{stored:?}") };
    assert_eq!((heard.status.node, heard.status.code.get()), (node(1), 0));
}
