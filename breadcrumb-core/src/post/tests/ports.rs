//! Contact with a base station, its numbered events, and plain lines.

use std::string::String;

use super::rig::{Rig, VERSION_3};
use crate::event::Event;
use crate::event::report::MaydayCause;
use crate::post::{Alarm, Contact, Happening};
use crate::serial::{Input, Message};

/// The start and the first unstored event that the next poll names.
fn stored(rig: &mut Rig) -> (u32, u32) {
    rig.run(500);
    match rig.written(0)[..] {
        [Input::Frame(Message::Poll { boot, stored, .. })] => (boot, stored),
        ref other => panic!("{other:?}"),
    }
}

/// Returns whether the post took the event as new.
fn tell(rig: &mut Rig, boot: u32, number: u32) -> bool {
    rig.log();
    let event = Some(Event::OtherVersion { node: 55, version: 1 });
    rig.say(0, Message::Event { boot, number, clock_ms: 0, event });
    rig.log() == [Happening::OtherVersion(1)]
}

fn store(rig: &mut Rig) {
    let memory = rig.post.memory(rig.now_ms);
    rig.post.handle_stored(&memory);
}

#[test]
fn a_base_station_may_forget_only_what_is_stored_and_no_event_is_taken_twice() {
    let mut rig = Rig::empty();
    rig.run(0);
    assert_eq!([1, 0, 1, 3].map(|number| tell(&mut rig, 7, number)), [true, true, false, true]);
    assert!(!tell(&mut rig, 8, 2), "it is of another start");
    assert!(!tell(&mut rig, 7, 2 + (1 << 16)), "no base station holds so many");
    assert_eq!(stored(&mut rig), (7, 0));
    store(&mut rig);
    assert_eq!(stored(&mut rig), (7, 2));
    rig.restart();
    assert_eq!(stored(&mut rig), (7, 2));
    assert_eq!([0, 3, 2].map(|number| tell(&mut rig, 7, number)), [false, false, true]);
    store(&mut rig);
    assert_eq!(stored(&mut rig), (7, 4));
    rig.bases[0].boot = 8;
    assert_eq!(stored(&mut rig), (8, 0));
}

#[test]
fn only_events_that_never_came_are_lost() {
    let mut rig = Rig::empty();
    // These went before the post's time.
    rig.bases[0].oldest = 10;
    rig.run(0);
    assert!(rig.log().contains(&Happening::EventsLost(10)));
    assert!([11, 12, 13, 15, 17].iter().all(|&number| tell(&mut rig, 7, number)));
    rig.bases[0].oldest = 15;
    rig.run(0);
    assert_eq!(rig.log(), [Happening::EventsLost(2)]);
    assert_eq!(rig.post.stations()[0].events_lost, 2);
    store(&mut rig);
    assert_eq!(stored(&mut rig), (7, 16));
}

#[test]
fn nothing_counts_without_a_fresh_heartbeat() {
    let mut rig = Rig::calm();
    rig.wait(3000);
    let silent = |port| Happening::Contact { port, contact: Contact::Silent };
    assert_eq!(rig.log()[..2], [silent(0), silent(1)]);
    rig.heartbeat(0, rig.now_ms - 3000);
    assert!(!tell(&mut rig, 7, 50));
    rig.heartbeat(0, rig.now_ms - 2999);
    assert!(tell(&mut rig, 7, 50));
}

#[test]
fn what_a_base_station_said_ends_with_its_port_its_start_or_its_kind_of_contact() {
    let endings: [fn(&mut Rig); 3] = [
        |rig| rig.post.handle_closed(0),
        |rig| rig.write(0, VERSION_3),
        |rig| {
            rig.bases[0].boot += 1;
            rig.heartbeat(0, rig.now_ms);
        },
    ];
    for end in endings {
        let mut rig = Rig::calm();
        // A base station that has restarted writes plain lines until the next poll.
        rig.write(0, "started 100");
        assert!(rig.responder().is_connected);
        end(&mut rig);
        rig.wait(0);
        assert!(!rig.responder().is_connected);
    }
}

#[test]
fn a_silent_base_station_has_no_order_and_damaged_lines_are_counted() {
    let mut rig = Rig::empty();
    for line in ["WearerUp(x)", "sent Custom", "vitals 2 9 0 0 1 b", ":AAAAAAAAAAAAAAAAAAAA"] {
        rig.write(0, line);
    }
    let station = &rig.post.stations()[0];
    assert_eq!((station.lines_damaged, station.has_order), (4, false));
}

#[test]
fn plain_lines_show_a_wearer() {
    let mut rig = Rig::empty();
    rig.write(0, "WearerUp(2)");
    rig.write(0, "WearerStock { wearer: 2, crumbs: 9 }");
    rig.write(0, "vitals 2 9 0 30 1 b178642d0000");
    let one = rig.responder();
    assert_eq!((one.is_connected, one.crumbs), (true, Some(9)));
    assert_eq!(one.reading.as_ref().unwrap().bytes, [0xb1, 120, 100, 45, 0, 0]);
    for (word, cause) in [("Button", MaydayCause::Button), ("ManDown", MaydayCause::ManDown)] {
        // Half the range of the ids' clock.
        rig.now_ms += (1 << 31) + 1;
        rig.write(0, &std::format!("Mayday {{ wearer: 2, cause: {word} }}"));
        let call = rig.responder().mayday.unwrap();
        assert!(call.cause == cause && call.id >= 1 << 31, "{call:?}");
    }
    rig.write(0, "WearerLost(2)");
    assert!(rig.alarms().iter().any(|alarm| matches!(alarm, Alarm::CutOff { wearer: 2, .. })));
    rig.write(0, "vitals 2 9 1 30 1 b1 78");
    assert_eq!(rig.post.stations()[0].lines_damaged, 1);
}

/// The plain lines that the post writes after a pause, at whose end it hears `line`.
fn plain_orders(rig: &mut Rig, pause_ms: u64, line: &str) -> String {
    rig.now_ms += pause_ms;
    rig.write(0, line);
    let text = |input| match input {
        Input::Text(text) => String::from_utf8(text.to_vec()).ok(),
        _ => None,
    };
    rig.written(0).into_iter().filter_map(text).collect()
}

#[test]
fn a_plain_order_is_repeated_until_the_base_station_and_every_wearer_have_it() {
    let mut rig = Rig::empty();
    rig.post.order(rig.now_ms, true);
    let confirmed = "OrderConfirmed { wearer: 2, order: Evacuate }";
    for (pause_ms, line, expected, is_received) in [
        (0, "WearerUp(2)", "evacuate", false),
        (1999, "sent AllClear", "", false),
        (1, "OrderConfirmed { wearer: 2, order: AllClear }", "evacuate", false),
        (9999, "sent Evacuate", "", false),
        (1, "vitals 2 9 0 0 1", "evacuate", false),
        (0, "WearerLost(3)", "", false),
        (60_000, confirmed, "", true),
        (0, "vitals 2 9 1 0 1", "", true),
        // The wearer has restarted.
        (0, "vitals 2 10 0 0 1", "evacuate", false),
    ] {
        assert_eq!(plain_orders(&mut rig, pause_ms, line), expected, "{line}");
        assert_eq!(rig.responder().order_received, is_received, "{line}");
    }
    assert!(rig.post.stations()[0].has_order);

    // An old all-clear might end an evacuation that the base station cannot tell of.
    rig.post.order(rig.now_ms, false);
    assert_eq!(plain_orders(&mut rig, 0, "error"), "clear");
    assert_eq!(plain_orders(&mut rig, 60_000, "error"), "");
    assert!(!rig.post.stations()[0].has_order);
    rig.write(0, "sent AllClear");
    assert!(rig.post.stations()[0].has_order);
}
