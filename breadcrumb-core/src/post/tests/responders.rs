//! What the post claims of a responder, and on what evidence.

use std::vec::Vec;

use super::rig::{Rig, START_MS, WELL, vitals};
use crate::event::report::{Mayday, MaydayCause};
use crate::event::signs::VitalSigns;
use crate::event::{Event, Vitals};
use crate::post::{Alarm, Happening};
use crate::serial::{Input, Message};

#[test]
fn a_wearer_that_hears_no_base_station_is_not_connected() {
    let mut rig = Rig::calm();
    rig.change(|status| status.is_one_way = true);
    rig.run(1000);
    let one = rig.responder();
    assert_eq!((one.is_connected, one.is_one_way, one.connected_ms), (false, true, Some(START_MS)));
    assert_eq!(rig.log(), [Happening::Connected(false), Happening::OneWay]);

    // One base station that works both ways is enough.
    rig.join(1, 2);
    rig.run(0);
    assert!(rig.responder().is_connected && !rig.responder().is_one_way);
}

#[test]
fn a_status_lapses_after_three_seconds_and_at_a_restart() {
    let mut rig = Rig::calm();
    rig.bases[0].members.remove(&2);
    rig.run(2999);
    assert!(rig.responder().is_connected);
    rig.run(1);
    assert!(!rig.responder().is_connected);

    for is_one_way in [false, true] {
        rig.change(|status| status.is_one_way = is_one_way);
        rig.restart();
        assert!(!rig.responder().is_connected && !rig.responder().is_one_way);
    }
}

#[test]
fn changes_are_logged_once_and_a_base_station_that_lost_the_wearer_changes_nothing() {
    let mut rig = Rig::calm();
    assert!(!rig.responder().is_disarmed);
    rig.change(|status| (status.crumbs, status.near, status.is_armed) = (Some(6), Some(21), false));
    rig.run(500);
    assert_eq!(rig.log(), [Happening::Stock(6), Happening::Near(21)]);
    assert!(rig.responder().is_disarmed);
    // Before its first status, a base station knows neither the stock nor the switch.
    rig.change(|status| status.crumbs = None);
    assert!(!rig.responder().is_disarmed);
    rig.change(|status| (status.is_up, status.near) = (false, Some(20)));
    assert_eq!(rig.responder().near, Some(21));

    rig.join(0, 3).status.is_up = false;
    rig.run(0);
    let never_connected = Alarm::CutOff { wearer: 3, near: Some(20), age_ms: None };
    assert!(rig.alarms().contains(&never_connected));
}

#[test]
fn a_reading_is_logged_once_and_a_late_one_replaces_no_newer_sign() {
    let mut rig = Rig::calm();
    let signs = VitalSigns { pulse_bpm: Some(99), ..VitalSigns::default() };
    let Event::Vitals(reading) = vitals(2, 9, 500, &signs.to_bytes()) else { panic!() };
    let late = Vitals { age_ms: 300, ..reading };
    for port in 0..2 {
        rig.happen(port, 200, Event::Vitals(late.clone()));
    }
    let logged: Vec<_> = std::iter::from_fn(|| rig.post.poll_entry()).collect();
    assert_eq!(logged.iter().map(|entry| entry.time_ms).collect::<Vec<_>>(), [START_MS - 500]);
    let pulse = |rig: &Rig| rig.responder().last_signs().next().unwrap().1.pulse_bpm;
    assert_eq!(rig.responder().reading.as_ref().unwrap().bytes, WELL.to_bytes());
    assert_eq!(pulse(&rig), Some(120));
    rig.happen(0, 0, vitals(2, 9, 501, &signs.to_bytes()));
    assert_eq!((pulse(&rig), rig.responder().last_signs().count()), (Some(99), 4));
}

#[test]
fn readings_on_either_side_of_a_restart_are_not_two_wearers() {
    let mut rig = Rig::calm();
    rig.member().signs = None;
    for (pause_ms, session) in [(5000, 9), (0, 10), (2000, 9), (5000, 11), (5000, 11), (5000, 11)] {
        rig.run(pause_ms);
        rig.happen(0, 0, vitals(2, session, rig.bases[0].next_event as u16 + 500, b"x"));
    }
    rig.wait(0);
    assert_eq!(rig.log(), []);
}

#[test]
fn a_refusal_lasts_for_25_seconds() {
    let mut rig = Rig::calm();
    rig.change(|status| status.is_up = false);
    for age_ms in [0, 9000] {
        rig.happen(0, age_ms, Event::WearerRefused(2));
    }
    rig.run(24_999);
    assert!(rig.responder().is_turned_away);
    assert_eq!(rig.log(), [Happening::Connected(false), Happening::TurnedAway]);
    rig.run(1);
    assert!(!rig.responder().is_turned_away);
}

#[test]
fn only_somebody_who_is_out_of_reach_can_be_dismissed_and_any_word_brings_them_back() {
    let words: [fn(&mut Rig); 4] = [
        |rig| rig.change(|status| status.is_up = true),
        |rig| rig.change(|status| (status.is_up, status.is_one_way) = (true, true)),
        |rig| rig.happen(0, 0, Event::WearerRefused(2)),
        |rig| rig.call(77, MaydayCause::Button),
    ];
    for word in words {
        let mut rig = Rig::calm();
        rig.change(|status| status.is_up = false);
        assert!(rig.post.dismiss(rig.now_ms, 2) && !rig.post.dismiss(rig.now_ms, 2));
        rig.run(500);
        assert_eq!(rig.log(), [Happening::Connected(false), Happening::Dismissed]);
        assert_eq!(rig.alarms(), []);
        word(&mut rig);
        rig.wait(0);
        assert!(!rig.post.dismiss(rig.now_ms, 2));
        assert_eq!(rig.post.responders().count(), 2);
    }
}

/// The wearers and maydays that the post answers at the first base station.
fn answers(rig: &mut Rig) -> Vec<(u16, u32)> {
    let answer = |input| match input {
        Input::Frame(Message::AnswerMayday { wearer, id }) => Some((wearer, id)),
        _ => None,
    };
    rig.written(0).into_iter().filter_map(answer).collect()
}

#[test]
fn a_mayday_is_answered_twice_a_second_from_its_acknowledgement_until_the_base_station_has_it() {
    let mut rig = Rig::calm();
    rig.call(77, MaydayCause::Button);
    assert!(!rig.post.acknowledge_mayday(rig.now_ms, 2, 76));
    assert!(!rig.post.close_mayday(rig.now_ms, 2, 77));
    assert_eq!(answers(&mut rig), []);
    for (pause_ms, count) in [(0, 1), (499, 0), (1, 1)] {
        assert!(rig.post.acknowledge_mayday(rig.now_ms, 2, 77));
        rig.run(pause_ms);
        assert_eq!(answers(&mut rig), [(2, 77)][..count]);
    }
    let taken = Mayday { id: 77, cause: MaydayCause::Button, is_acknowledged: true };
    rig.change(|status| status.mayday = Some(taken));
    rig.run(500);
    assert_eq!(answers(&mut rig), []);
    assert_eq!(rig.log(), [Happening::Mayday(MaydayCause::Button), Happening::MaydayAcknowledged]);

    rig.change(|status| status.mayday = None);
    rig.run(500);
    assert!(rig.responder().mayday.unwrap().has_ended);
    assert!(!rig.post.close_mayday(rig.now_ms, 2, 76) && rig.post.close_mayday(rig.now_ms, 2, 77));
    assert_eq!(rig.log(), [Happening::MaydayCallEnded, Happening::MaydayClosed]);

    // A base station that was out of reach still shows it.
    rig.call(77, MaydayCause::Button);
    assert_eq!((rig.responder().mayday, answers(&mut rig)), (None, [(2, 77)].into()));
}

#[test]
fn only_the_base_station_that_showed_a_mayday_can_show_its_end() {
    let mut rig = Rig::calm();
    rig.join(1, 2);
    rig.call(77, MaydayCause::Button);
    rig.post.acknowledge_mayday(rig.now_ms, 2, 77);
    rig.run(500);
    assert!(!rig.responder().mayday.unwrap().has_ended);
}

#[test]
fn a_new_mayday_needs_a_new_answer_and_keeps_the_time_of_an_unanswered_one() {
    let mut rig = Rig::calm();
    let mut waited_ms = |id| {
        rig.run(1000);
        rig.call(id, MaydayCause::Button);
        assert_eq!(answers(&mut rig), []);
        let call = rig.responder().mayday.unwrap();
        assert_eq!((call.id, call.is_acknowledged), (id, false));
        if id == 2 {
            rig.post.acknowledge_mayday(rig.now_ms, 2, id);
        }
        rig.now_ms - call.heard_ms
    };
    assert_eq!([1, 2, 3].map(&mut waited_ms), [0, 1000, 0]);
}
