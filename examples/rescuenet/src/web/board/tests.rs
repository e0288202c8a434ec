use std::fs;

use super::*;
use crate::web::acknowledgements::FILE;

fn lost(id: &str) -> Alarm {
    Alarm::new(Class::Lost, "cut off", id, id)
}

fn call(id: &str) -> Alarm {
    Alarm::new(Class::CallForHelp, "calls", id, id)
}

fn air(level: u32) -> Alarm {
    Alarm::new(Class::LifeInDanger, "low air", "air", "air").level(level)
}

/// The ids in order. An acknowledged alarm is in brackets.
fn shown(board: &mut Board, now_ms: i64, alarms: &[Alarm]) -> String {
    let show = |one: Shown| match one.acknowledged {
        true => format!("({})", one.alarm.id),
        false => one.alarm.id,
    };
    board.update(now_ms, alarms.to_vec()).into_iter().map(show).collect::<Vec<_>>().join(" ")
}

/// Returns the ids that the page was told of.
fn acknowledge(board: &mut Board, ids: &str) -> String {
    let ids: Vec<_> = ids.split(' ').map(String::from).collect();
    let mut told = Vec::new();
    let tell = |id: &str| {
        told.push(id.to_owned());
        Ok(())
    };
    board.acknowledge(&board.find(&ids), tell).unwrap();
    told.join(" ")
}

#[test]
fn the_order_is_class_then_unacknowledged_then_longest_waiting() {
    let mut board = Board::default();
    assert_eq!(shown(&mut board, 0, &[lost("first")]), "first");
    let notice = Alarm::new(Class::Notice, "news", "notice", "").aged(900_000);
    let all =
        [notice, lost("second"), lost("first"), lost("old").aged(60_000), air(0), call("sos")];
    assert_eq!(shown(&mut board, 5000, &all), "sos air old first second notice");
    acknowledge(&mut board, "sos");
    acknowledge(&mut board, "old");
    assert_eq!(shown(&mut board, 5000, &all), "(sos) air first second (old) notice");
}

#[test]
fn the_order_follows_a_corrected_age_and_not_jitter() {
    let mut board = Board::default();
    let pair = |a_ms, b_ms| [lost("a").aged(a_ms), lost("b").aged(b_ms)];
    assert_eq!(shown(&mut board, 0, &pair(10, 0)), "a b");
    assert_eq!(shown(&mut board, 0, &pair(10, 1000)), "a b");
    assert_eq!(shown(&mut board, 0, &pair(10, 1001)), "b a");
}

#[test]
fn an_alarm_that_returns_is_new_and_an_acknowledgement_is_told_once() {
    let mut board = Board::default();
    shown(&mut board, 0, &[lost("a"), lost("b")]);
    let refused = board.acknowledge(&board.find(&["a".into()]), |_| anyhow::bail!("no radio"));
    assert!(refused.is_err());
    assert_eq!(acknowledge(&mut board, "b gone"), "b");
    assert_eq!(acknowledge(&mut board, "b"), "");
    assert_eq!(shown(&mut board, 0, &[lost("a"), lost("b")]), "a (b)");
    shown(&mut board, 0, &[]);
    assert_eq!(shown(&mut board, 0, &[lost("b"), lost("gone")]), "b gone");
}

#[test]
fn a_call_for_help_is_answered_only_by_itself() {
    let mut board = Board::default();
    let all = [call("x"), call("y"), lost("a")];
    shown(&mut board, 0, &all);
    assert_eq!(acknowledge(&mut board, "x y"), "");
    assert_eq!(acknowledge(&mut board, "x a"), "a");
    assert_eq!(acknowledge(&mut board, "y"), "y");
    assert_eq!(shown(&mut board, 0, &all), "x (y) (a)");
}

#[test]
fn worse_or_different_sounds_again_and_hovering_does_not() {
    let mut board = Board::default();
    shown(&mut board, 0, &[air(1)]);
    acknowledge(&mut board, "air");
    assert_eq!(shown(&mut board, 0, &[air(2)]), "air");
    assert_eq!(shown(&mut board, 0, &[air(1)]), "air", "nobody saw how bad it became");
    shown(&mut board, 0, &[air(2)]);
    acknowledge(&mut board, "air");
    for (second, level) in (1..200).zip([1, 1, 2].into_iter().cycle()) {
        assert_eq!(shown(&mut board, 1000 * second, &[air(level)]), "(air)");
    }
    let other_cause = Alarm::new(Class::LifeInDanger, "no air reading", "air", "");
    assert_eq!(shown(&mut board, 200_000, &[other_cause]), "air");

    let mild = Alarm::new(Class::Equipment, "cut off", "a", "").level(9_u8);
    shown(&mut board, 0, &[mild]);
    acknowledge(&mut board, "a");
    assert_eq!(shown(&mut board, 0, &[lost("a")]), "a");
}

#[test]
fn a_relapse_after_a_real_recovery_sounds_again() {
    for (better_ms, expected) in [(SETTLED_MS - 1, "(air)"), (SETTLED_MS, "air")] {
        let mut board = Board::default();
        shown(&mut board, 7000, &[air(2)]);
        acknowledge(&mut board, "air");
        assert_eq!(shown(&mut board, 7000 + better_ms, &[air(1)]), "(air)");
        assert_eq!(shown(&mut board, 7000 + better_ms, &[air(2)]), expected);
    }
}

#[test]
fn an_acknowledgement_on_its_way_covers_only_what_was_seen() {
    let mut board = Board::default();
    shown(&mut board, 0, &[air(1)]);
    let seen = board.find(&["air".into()]);
    shown(&mut board, 0, &[air(2)]);
    board.acknowledge(&seen, |_| anyhow::bail!("it must not be told")).unwrap();
    assert_eq!(shown(&mut board, 0, &[air(2)]), "air");
}

#[test]
fn the_first_of_several_bears_their_released_id() {
    let mut board = Board::default();
    let [one, two] = ["silent/1", "silent/2"].map(|id| lost(id).formerly("silent"));
    assert_eq!(shown(&mut board, 0, std::slice::from_ref(&two)), "silent");
    assert_eq!(acknowledge(&mut board, "silent"), "silent/2");
    assert_eq!(shown(&mut board, 1, &[one.clone(), two]), "silent/1 (silent)");
    assert_eq!(shown(&mut board, 2, &[one]), "silent");
}

#[test]
fn acknowledgements_outlive_a_restart_but_not_damage_or_their_alarm() {
    let place = tempfile::tempdir().unwrap();
    let folder = Folder::watch(place.path());
    let mut board = Board::load(&folder);
    shown(&mut board, 0, &[air(1), lost("b")]);
    board.save(&folder).unwrap();
    assert!(!folder.file(FILE).exists());
    acknowledge(&mut board, "air");
    board.save(&folder).unwrap();
    let version_2 = r#"{"acknowledged":[{"class":"life_in_danger","id":"air","kind":"low air","level":1}],"version":2}"#;
    assert_eq!(fs::read_to_string(folder.file(FILE)).unwrap(), version_2);
    Board::load(&folder).save(&folder).unwrap();
    assert_eq!(shown(&mut Board::load(&folder), 0, &[air(1), lost("b")]), "(air) b");
    assert_eq!(shown(&mut Board::load(&folder), 0, &[air(2)]), "air");
    let mut milder = Board::load(&folder);
    assert_eq!(shown(&mut milder, 0, &[air(0)]), "(air)");
    assert_eq!(shown(&mut milder, 1, &[air(1)]), "air");

    for later in [vec![], vec![air(2)]] {
        fs::write(folder.file(FILE), version_2).unwrap();
        let mut board = Board::load(&folder);
        shown(&mut board, 0, &[air(1)]);
        board.save(&folder).unwrap();
        shown(&mut board, 0, &later);
        board.save(&folder).unwrap();
        assert_eq!(shown(&mut Board::load(&folder), 0, &[air(1)]), "air");
    }
    for damaged in [&version_2[..30], &version_2.replace(":2}", ":3}")] {
        fs::write(folder.file(FILE), damaged).unwrap();
        assert_eq!(shown(&mut Board::load(&folder), 0, &[air(1)]), "air");
    }
}

#[test]
fn version_1_covers_each_alarm_as_it_stands_at_the_start() {
    let place = tempfile::tempdir().unwrap();
    let folder = Folder::watch(place.path());
    let version_1 =
        r#"{"version":1,"acknowledged":[["air",true],["silent",true],["b",false],["c",false]]}"#;
    fs::write(folder.file(FILE), version_1).unwrap();
    let [one, two, three] = ["s1", "s2", "s3"].map(|id| lost(id).formerly("silent"));
    let warning = Alarm::new(Class::Equipment, "battery", "c", "");
    let mut all = vec![air(1), one, two, lost("b"), lost("d"), warning];
    assert_eq!(
        shown(&mut Board::load(&folder), 0, &[air(3), all[1].clone().level(3_u8)]),
        "air (silent)"
    );
    let mut board = Board::load(&folder);
    board.save(&folder).unwrap();
    assert_eq!(fs::read_to_string(folder.file(FILE)).unwrap(), version_1);
    assert_eq!(shown(&mut board, 0, &all), "(air) b d (silent) (s2) (c)");
    board.save(&folder).unwrap();
    all[0] = air(2);
    all.push(three);
    assert_eq!(shown(&mut Board::load(&folder), 0, &all), "air b d s3 (silent) (s2) (c)");
}

#[test]
fn a_screen_gets_an_alarms_own_id_subject_place_and_steady_age() {
    let first =
        |age_ms| lost("silent/1").formerly("silent").about(1, "Ann").at(54.5, -3.25).aged(age_ms);
    let mut board = Board::default();
    board.update(0, vec![first(500)]);
    let mut shown = board.update(2000, vec![first(2600), lost("silent/2").formerly("silent")]);
    shown.iter_mut().for_each(|one| one.steady_age(2000));
    assert_eq!([shown[0].own_id(), shown[1].own_id()], ["silent/1", "silent/2"]);
    assert_eq!(shown[1].alarm.age_ms, None);
    let expected = serde_json::json!({
        "id": "silent", "own_id": "silent/1", "kind": "cut off", "text": "silent/1", "age_ms": 2500,
        "class": "lost", "level": 0, "urgent": true, "acknowledged": false,
        "subject": "1", "name": "Ann", "place": { "lat": 54.5, "lon": -3.25 },
    });
    assert_eq!(serde_json::json!(shown[0]), expected);
}
