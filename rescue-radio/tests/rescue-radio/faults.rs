//! The simulated node fails as firmware 2.7.26 did, for a host that takes no care.

use rescue_radio::meshtastic::Content;
use rescue_radio::sim::{Channel, Link, StockPacket};

use crate::rig::{Rig, hex};

pub fn stock(payload: &[u8]) -> StockPacket<'_> {
    StockPacket { port: 256, payload, priority: 64, want_ack: false }
}

#[test]
fn a_payload_of_231_bytes_goes_and_one_of_232_does_not() {
    let mut rig = Rig::line(2, 1);
    rig.mesh.node(0).send(stock(&[1; 232]));
    rig.mesh.node(0).send(stock(&[2; 231]));
    rig.run(10_000);
    assert_eq!(rig.arrived(), [[2; 231]]);
}

#[test]
fn a_relay_alone_makes_a_broadcast_succeed() {
    let mut rig = Rig::line(3, 1);
    rig.mesh.set_link(1, 2, None);
    rig.mesh.node(0).send(StockPacket { want_ack: true, ..stock(b"SOS") });
    rig.mesh.run_until(10_000);
    // The routing port, with "no error".
    let success = hex("0805 1202 1800");
    assert!(rig.mesh.node(0).read().windows(success.len()).any(|bytes| bytes == success));
    assert!(rig.mesh.node(2).read().is_empty());
}

#[test]
fn a_position_on_the_default_channel_is_an_area_that_holds_the_truth() {
    let mut rig = Rig::line(2, 1);
    rig.mesh.node(0).send_position(544_542_000, -32_116_000);
    rig.mesh.run_until(5_000);
    let bytes = rig.mesh.node(1).read();
    let packet = rig.stations[1].client.handle_bytes(5_000, &mut &bytes[..]).unwrap();
    let Content::Position { position: Some(position), .. } = packet.content else { panic!() };
    // The real firmware sent these very numbers, which are 1,127 m out.
    assert_eq!((position.latitude_e7, position.longitude_e7), (544_473_088, -32_243_712));
    // The cell's corners are 3,378 m from its middle.
    assert!((3_378..3_500).contains(&position.radius_m()), "{}", position.radius_m());
}

#[test]
fn a_full_queue_loses_nine_packets_and_the_plain_sos() {
    let mut rig = Rig::line(2, 1);
    for number in 0..24 {
        rig.mesh.node(0).send(stock(&[number]));
    }
    rig.mesh.node(0).send(stock(b"plain"));
    rig.mesh.node(0).send(StockPacket { priority: 110, ..stock(b"urgent") });
    rig.run(30_000);
    assert_eq!(rig.arrived()[0], b"urgent");
    assert_eq!(rig.arrived()[1..], (0..15).map(|number| [number]).collect::<Vec<_>>());
    assert_eq!(rig.mesh.node(0).stats().lost_in_silence, 10);
}

#[test]
fn a_restart_with_eight_queued_loses_seven() {
    let mut rig = Rig::line(2, 1);
    for number in 0..8 {
        rig.mesh.node(0).send(stock(&[number]));
    }
    rig.run(300);
    rig.mesh.node(0).reboot();
    rig.run(30_000);
    assert_eq!(rig.arrived(), [[0]]);
}

#[test]
fn one_relay_costs_seconds_and_three_transmissions_unless_the_ends_are_mute() {
    for (relays, expected) in [(true, 3), (false, 2)] {
        let mut rig = Rig::line(3, 1);
        rig.mesh.node(2).config.relays = relays;
        rig.mesh.node(0).send(stock(&[0; 32]));
        rig.run(1_700);
        assert!(rig.arrived().is_empty());
        rig.run(1_300);
        assert_eq!(rig.arrived().len(), 1);
        rig.run(10_000);
        assert_eq!((0..3).map(|at| rig.mesh.node(at).stats().transmissions).sum::<u32>(), expected);
    }
}

#[test]
fn three_relays_are_passed_and_four_are_not() {
    for (nodes, expected) in [(5, 1), (6, 0)] {
        let mut rig = Rig::line(nodes, 1);
        rig.mesh.node(0).send(stock(b"far"));
        rig.run(20_000);
        assert_eq!(rig.arrived().len(), expected);
    }
}

#[test]
fn a_relay_past_its_duty_cycle_drops_in_silence() {
    let mut rig = Rig::line(3, 1);
    rig.mesh.node(1).config.duty_cycle_percent = 1;
    for number in 0..30 {
        rig.mesh.node(0).send(stock(&[number; 231]));
        rig.run(10_000);
    }
    // The 17th frame of 2.16 s passes 36 s.
    assert_eq!((rig.arrived().len(), rig.mesh.node(1).stats().lost_in_silence), (17, 13));
}

#[test]
fn some_meshes_drop_a_repeated_payload() {
    let mut rig = Rig::line(3, 1);
    rig.mesh.node(1).config.drops_identical = true;
    for payload in [b"one", b"one", b"two"] {
        rig.mesh.node(0).send(stock(payload));
        rig.run(5_000);
    }
    assert_eq!(rig.arrived(), [b"one", b"two"]);
}

#[test]
fn a_host_that_is_quiet_for_15_minutes_is_dropped() {
    let mut rig = Rig::line(2, 1);
    for (minutes, is_told) in [(14, true), (16, false)] {
        rig.mesh.run_until(minutes * 60_000);
        rig.mesh.node(1).read();
        rig.mesh.node(0).send(stock(b"hello"));
        rig.mesh.run_until(minutes * 60_000 + 5_000);
        assert_eq!(!rig.mesh.node(1).read().is_empty(), is_told);
    }
}

#[test]
fn frames_collide_at_a_receiver_and_a_sender_is_deaf() {
    let mut channel = Channel::new(1);
    channel.connect(0, 1, Link::with_loss(0.0));
    channel.connect(1, 2, Link::with_loss(0.0));
    let mut heard = |at_ms, second: usize, offset_ms| {
        channel.transmit(at_ms, 0, 100, 'a');
        assert!(channel.is_busy(at_ms + 50, 1, 28) && !channel.is_busy(at_ms + 50, 2, 28));
        channel.transmit(at_ms + offset_ms, second, 100, 'b');
        let receptions = channel.poll_receptions(at_ms + 500);
        receptions.iter().map(|heard| (heard.station, heard.frame)).collect::<Vec<_>>()
    };
    assert_eq!(heard(0, 2, 99), []);
    assert_eq!(heard(1_000, 2, 100), [(1, 'a'), (1, 'b')]);
    assert_eq!(heard(2_000, 1, 50), [(2, 'b')]);
}

#[test]
fn a_seed_repeats_its_losses() {
    let run = |seed| {
        let mut rig = Rig::line(2, seed);
        rig.mesh.connect(0, 1, Link::with_loss(0.3));
        for number in 0..200 {
            rig.mesh.node(0).send(stock(&[number]));
            rig.run(1_000);
        }
        rig.arrived().to_vec()
    };
    assert!((120..160).contains(&run(1).len()));
    assert_eq!(run(1), run(1));
    assert_ne!(run(1), run(2));
}
