//! The client loses nothing to those faults, and claims nothing that it does not know.

use rescue_radio::Priority::{Routine, Sos};
use rescue_radio::meshtastic::{NodeId, Port};
use rescue_radio::sim::{Link, StockPacket};
use rescue_radio::{Alarm, Budget, Outcome, SendError};

use crate::faults::stock;
use crate::rig::{Rig, budget, client, hex, limits};

fn outcomes(rig: &Rig) -> Vec<Outcome> {
    rig.stations[0].events.iter().map(|event| event.outcome).collect()
}

#[test]
fn a_backlog_arrives_whole_with_sos_first_and_at_most_two_in_the_radio() {
    for seed in 0..5 {
        let mut rig = Rig::line(2, seed);
        for number in 0..24 {
            rig.send(&[number], Routine);
        }
        rig.run(20);
        for number in 100..104 {
            rig.send(&[number], Sos);
        }
        rig.run(60_000);
        let mut arrived = rig.arrived().concat();
        assert!(arrived.iter().position(|&number| number == 103) <= Some(4), "{arrived:?}");
        arrived.sort_by_key(|&number| number < 100);
        assert_eq!(arrived, (100..104).chain(0..24).collect::<Vec<u8>>());
        assert_eq!(outcomes(&rig), [Outcome::LeftRadio; 28]);
        assert!(rig.mesh.node(0).stats().peak_queued <= 2);
    }
}

#[test]
fn a_restart_of_the_radio_at_any_moment_loses_nothing() {
    for at_ms in (0..4_000).step_by(60) {
        let mut rig = Rig::line(2, at_ms);
        for number in 0..8 {
            rig.send(&[number], if number % 3 == 0 { Sos } else { Routine });
        }
        rig.run(at_ms);
        rig.mesh.node(0).reboot();
        rig.run(20_000);
        assert!((0..8).all(|number| rig.arrived().contains(&vec![number])), "at {at_ms} ms");
        assert_eq!(outcomes(&rig), [Outcome::LeftRadio; 8]);
        assert_eq!(rig.alarm(), None);
    }
}

#[test]
fn an_unplugged_radio_is_an_alarm_and_its_packets_wait() {
    let mut rig = Rig::line(2, 1);
    assert_eq!(rig.alarm(), None);
    rig.stations[0].is_plugged_in = false;
    rig.send(b"SOS", Sos);
    rig.run(6_000);
    assert_eq!(rig.alarm(), Some(Alarm::NotAnswering));
    rig.run(600_000);
    assert_eq!((outcomes(&rig), rig.sender().pending(Sos)), (vec![], 1));
    rig.stations[0].is_plugged_in = true;
    rig.run(8_000);
    assert_eq!(rig.arrived(), [b"SOS"]);
    assert_eq!(rig.alarm(), None);
}

#[test]
fn the_all_clear_needs_evidence_and_lapses() {
    assert_eq!(client(budget(100), 1).alarm(0), Some(Alarm::NotAnswering));
    let mut rig = Rig::line(1, 1);
    assert_eq!(rig.sender().alarm(41_000), Some(Alarm::NotAnswering));
}

#[test]
fn an_idle_client_keeps_its_session_and_regains_one_that_was_lost_unseen() {
    let mut rig = Rig::line(2, 1);
    rig.run(20 * 60_000);
    assert_eq!(rig.stations[1].client.stats().handshakes, 1);
    rig.mesh.node(1).reboot();
    rig.mesh.node(1).read();
    rig.run(6 * 60_000);
    rig.send(b"hello", Routine);
    rig.run(5_000);
    assert_eq!(rig.arrived(), [b"hello"]);
}

/// The id of the packet in a frame from the client.
fn packet_id(frame: &[u8]) -> [u8; 4] {
    frame[frame.len() - 8..][..4].try_into().unwrap()
}

/// A radio's answer about its queue of 16.
fn queue_status(waiting: u8, id: [u8; 4]) -> Vec<u8> {
    let id = u32::from_le_bytes(id);
    let varint = (0..5).map(|at| (id >> (7 * at)) as u8 & 0x7F | if at < 4 { 0x80 } else { 0 });
    [0x94, 0xC3, 0, 12, 0x5A, 10, 0x10, 16 - waiting, 0x18, 16, 0x20]
        .into_iter()
        .chain(varint)
        .collect()
}

/// Plays a radio that transmits nothing, and notes the ids of the packets that it is given.
fn hold(rig: &mut Rig, times_ms: std::ops::Range<u64>, held: &mut Vec<[u8; 4]>) {
    for now_ms in times_ms.step_by(50) {
        while let Some(transmit) = rig.sender().poll_transmit(now_ms) {
            let mut id = [0; 4];
            if transmit.budget_record().is_some() {
                id = packet_id(transmit.bytes());
                held.push(id);
            }
            let answer = queue_status(held.len() as u8, id);
            assert_eq!(rig.sender().handle_bytes(now_ms, &mut &answer[..]), None);
        }
    }
}

#[test]
fn a_jammed_radio_gets_one_routine_packet_and_one_sos_and_is_an_alarm() {
    let (mut rig, mut held) = (Rig::line(1, 1), Vec::new());
    for _ in 0..3 {
        rig.send(b"fix", Routine);
    }
    hold(&mut rig, 100..10_000, &mut held);
    assert_eq!(held.len(), 1);
    for _ in 0..3 {
        rig.send(b"SOS", Sos);
    }
    hold(&mut rig, 10_000..80_000, &mut held);
    assert_eq!(held.len(), 2);
    assert_ne!(held[0], held[1]);
    assert_eq!(rig.sender().poll_event(), None);
    assert_eq!(rig.sender().alarm(80_000), Some(Alarm::Stalled));
}

#[test]
fn a_packet_that_waited_in_the_radio_is_charged_from_when_it_left() {
    let mut rig = Rig::line(1, 1);
    rig.send(&[0; 40], Routine);
    hold(&mut rig, 100..280_000, &mut Vec::new());
    hold(&mut rig, 280_000..281_000, &mut Vec::new());
    assert_eq!(rig.sender().poll_event().unwrap().outcome, Outcome::LeftRadio);
    assert_eq!(rig.sender().budget().remaining_ms(3_880_000, Sos), 360_000 - 723);
}

#[test]
fn the_meshs_acknowledgement_and_a_stale_queue_status_prove_nothing() {
    let (mut rig, mut held) = (Rig::line(1, 1), Vec::new());
    rig.send(b"SOS", Sos);
    let id = packet_id(rig.sender().poll_transmit(100).unwrap().bytes());
    held.push(id);
    let ack = [hex("94c3 0014 1212 0d10000000 220b 0805 1202 1800 35"), id.to_vec()].concat();
    let bytes = [queue_status(0, [0; 4]), queue_status(0, id), ack].concat();
    assert_eq!(rig.sender().handle_bytes(100, &mut &bytes[..]), None);
    hold(&mut rig, 100..5_000, &mut held);
    assert_eq!(rig.sender().stats().damaged, 0);
    assert_eq!((rig.sender().poll_event(), rig.sender().pending(Sos)), (None, 1));
}

#[test]
fn a_packet_has_these_bytes_and_asks_for_no_acknowledgement() {
    let mut rig = Rig::line(1, 1);
    rig.send(b"SOS", Sos);
    let transmit = rig.sender().poll_transmit(100).unwrap();
    let id = packet_id(transmit.bytes()).to_vec();
    let head = hex("94c3 001c 0a1a 15ffffffff 1800 2208 088002 1203534f53 35");
    assert_eq!(transmit.bytes(), [head, id, hex("4803 586e")].concat());
}

#[test]
fn the_air_never_passes_the_duty_cycle_across_restarts_and_an_sos_still_goes() {
    let mut rig = Rig::line(2, 1);
    rig.stations[0].client = client(budget(10), 1);
    for round in 0..14 {
        for _ in 0..30 {
            rig.send(&[0; 200], Routine);
        }
        rig.run(600_000);
        assert!(
            matches!(rig.alarm(), Some(Alarm::DutyCycle { until_ms }) if until_ms > rig.mesh.now_ms())
        );
        rig.send(&[round], Sos);
        rig.run(2_000);
        assert_eq!(rig.arrived().last().unwrap(), &[round]);
        let now_ms = rig.mesh.now_ms();
        let restored = Budget::restore(limits(10), &rig.stations[0].record, 0, now_ms).unwrap();
        rig.stations[0].client = client(restored, u64::from(round) + 2);
    }
    for _ in 0..30 {
        rig.send(&[0; 200], Sos);
    }
    rig.run(600_000);
    assert!((30_000..=36_000).contains(&rig.mesh.node(0).stats().peak_hour_ms));
}

#[test]
fn what_the_radio_relays_counts_against_the_budget() {
    let mut rig = Rig::line(2, 1);
    rig.mesh.node(0).config.relays = true;
    for number in 0..10 {
        rig.mesh.node(1).send(stock(&[number; 231]));
        rig.run(10_000);
    }
    rig.run(60_000);
    let relayed_ms = rig.mesh.node(0).stats().airtime_ms;
    let counted_ms = 360_000 - rig.sender().budget().remaining_ms(160_000, Sos);
    assert!(relayed_ms > 20_000 && counted_ms.abs_diff(relayed_ms) <= 1);
}

#[test]
fn texts_and_alerts_are_spaced_so_that_the_radio_drops_none() {
    let mut rig = Rig::line(2, 1);
    for (port, text) in
        [(Port::Alert, "a"), (Port::Alert, "b"), (Port::Text, "c"), (Port::Text, "d")]
    {
        rig.sender().send(NodeId(17), port, text.as_bytes(), Routine).unwrap();
    }
    rig.run(12_000);
    assert_eq!(rig.arrived().concat(), b"acdb");
}

#[test]
fn a_refusal_is_told_whether_it_comes_with_the_queue_status_or_after() {
    let mut rig = Rig::line(2, 1);
    rig.mesh.node(0).send(StockPacket { port: 1, ..stock(b"from the phone") });
    rig.sender().send(NodeId::BROADCAST, Port::Text, b"too soon", Routine).unwrap();
    rig.run(5_000);
    rig.mesh.node(0).config.duty_cycle_percent = 0;
    rig.send(b"too much", Routine);
    rig.run(5_000);
    assert_eq!(outcomes(&rig), [Outcome::Refused(38), Outcome::Refused(9)]);
}

#[test]
fn a_radio_with_no_region_is_given_nothing() {
    let mut rig = Rig::line(2, 1);
    rig.mesh.node(0).config.has_region = false;
    rig.sender().handle_reconnect(100);
    rig.send(b"SOS", Sos);
    rig.run(5_000);
    assert_eq!((rig.alarm(), outcomes(&rig)), (Some(Alarm::Misconfigured), vec![]));
    rig.mesh.node(0).config.has_region = true;
    rig.mesh.node(0).reboot();
    rig.run(5_000);
    assert_eq!(rig.arrived(), [b"SOS"]);
}

#[test]
fn a_full_queue_turns_routine_packets_away_and_makes_room_for_sos() {
    let mut rig = Rig::line(1, 1);
    let tickets: Vec<_> = (0..32).map(|number| rig.send(&[number], Routine)).collect();
    let mut send = |priority| rig.sender().send(NodeId::BROADCAST, Port::Private, b"x", priority);
    assert_eq!(send(Routine), Err(SendError::Full));
    for &ticket in tickets.iter().rev() {
        assert_eq!(send(Sos).unwrap().displaced, Some(ticket));
    }
    assert_eq!(send(Sos), Err(SendError::Full));
    assert_eq!(rig.sender().stats().turned_away, 34);
}

#[test]
fn lengths_are_checked_and_a_packet_that_can_never_fit_does_not_block_the_queue() {
    let mut rig = Rig::line(2, 1);
    let mut config = limits(1);
    config.sos_reserve_percent = 50;
    rig.stations[0].client = client(Budget::new(config, 0).unwrap(), 1);
    for (to, len, max) in
        [(NodeId::BROADCAST, 232, 231), (NodeId(17), 220, 219), (NodeId(17), 0, 219)]
    {
        let result = rig.sender().send(to, Port::Private, &vec![0; len], Routine);
        assert_eq!(result, Err(SendError::Length { min: 1, max }));
    }
    rig.send(&[0; 231], Routine);
    let withdrawn = rig.send(b"no", Routine);
    rig.send(b"yes", Routine);
    assert!(rig.sender().cancel(withdrawn) && !rig.sender().cancel(withdrawn));
    rig.run(5_000);
    assert_eq!(outcomes(&rig), [Outcome::OverBudget, Outcome::LeftRadio]);
    assert_eq!(rig.arrived(), [b"yes"]);
}

#[test]
fn over_a_lossy_relay_answers_come_as_often_as_four_hops_allow() {
    let mut answered = 0;
    for seed in 0..400 {
        let mut rig = Rig::line(3, seed);
        for end in [0, 2] {
            rig.mesh.node(end).config.relays = true;
            rig.mesh.connect(end, 1, Link::with_loss(0.3));
        }
        rig.send(b"SOS", Sos);
        while rig.arrived().is_empty() && rig.mesh.now_ms() < 5_000 {
            rig.run(20);
        }
        if !rig.arrived().is_empty() {
            rig.stations[2].client.send(NodeId::BROADCAST, Port::Private, b"heard", Sos).unwrap();
        }
        rig.run(10_000);
        answered += rig.stations[0].heard.len();
    }
    // 0.7⁴ of 400 is 96, with a standard deviation of 9.
    assert!((70..=122).contains(&answered), "{answered}");
}

#[test]
fn a_new_client_counts_what_an_earlier_one_left_in_the_radio() {
    let mut rig = Rig::line(2, 1);
    rig.send(&[0; 200], Sos);
    rig.run(300);
    rig.send(b"one", Sos);
    rig.send(b"two", Sos);
    rig.run(600);
    rig.stations[0].client = client(budget(100), 2);
    rig.send(b"three", Sos);
    rig.run(10_000);
    assert_eq!((rig.arrived().len(), rig.mesh.node(0).stats().peak_queued), (4, 2));
}

#[test]
fn in_a_crowd_of_relays_every_packet_leaves_and_an_sos_does_not_wait() {
    let mut rig = Rig::line(30, 1);
    for a in 0..30 {
        for b in 0..a {
            rig.mesh.connect(a, b, Link::with_loss(0.1));
        }
    }
    for turn in 0..150 {
        let (index, is_sos) = (turn % 30, turn % 7 == 0);
        let priority = if is_sos { Sos } else { Routine };
        let client = &mut rig.stations[index].client;
        client.send(NodeId::BROADCAST, Port::Private, &[turn as u8; 40], priority).unwrap();
        let before = rig.stations[index].record.clone();
        rig.run(40);
        assert!(!is_sos || rig.stations[index].record != before, "turn {turn}");
        rig.run(3_960);
    }
    rig.run(30_000);
    assert!(rig.stations.iter().all(|station| station.events.len() == 5));
    assert!(rig.mesh.collisions() > 0);
}
