//! Reading Meshtastic's stream, whole and damaged.

use rand::RngExt;
use rescue_radio::meshtastic::{Content, NodeId, Port};
use rescue_radio::{LoRa, Priority, Text};

use crate::rig::{Rig, budget, client, hex, rng};

fn frame(message: &[u8]) -> Vec<u8> {
    [&[0x94, 0xC3, 0, message.len() as u8], message].concat()
}

fn field(key: u8, value: &[u8]) -> Vec<u8> {
    [&[key, value.len() as u8], value].concat()
}

/// A frame with a packet from node 16.
fn packet(port: u8, payload: &[u8]) -> Vec<u8> {
    let data = [vec![0x08, port], field(0x12, payload)].concat();
    frame(&field(0x12, &[hex("0d10000000"), field(0x22, &data)].concat()))
}

fn with_content(port: u8, payload: &[u8], check: impl FnOnce(Content<'_>)) {
    check(client(budget(100), 1).handle_bytes(0, &mut &packet(port, payload)[..]).unwrap().content);
}

fn texts(stream: &[u8], chunk_len: usize) -> Vec<String> {
    let (mut client, mut texts) = (client(budget(100), 1), Vec::new());
    for mut chunk in stream.chunks(chunk_len) {
        while let Some(packet) = client.handle_bytes(0, &mut chunk) {
            if let Content::Text(text) = packet.content {
                texts.push(text.to_string());
            }
        }
    }
    texts
}

#[test]
fn frames_are_found_among_log_text_and_damage_in_chunks_of_any_size() {
    let cut = &packet(1, b"this frame was cut short by a restart")[..6];
    let stream = [
        b"INFO \x94 boot \x94".to_vec(),
        packet(1, b"one"),
        hex("94c3 ffff"),
        cut.to_vec(),
        packet(1, b"two"),
        packet(1, b"three"),
        packet(1, b"caf\xC3"),
    ];
    for chunk_len in 1..100 {
        assert_eq!(texts(&stream.concat(), chunk_len), ["one", "two", "three", "caf\u{FFFD}"]);
    }
}

#[test]
fn a_frame_that_never_ends_gives_up_what_it_swallowed() {
    let mut rig = Rig::line(1, 1);
    let stream = [hex("94c3 01ff"), packet(11, b"SOS")].concat();
    assert_eq!(rig.sender().handle_bytes(100, &mut &stream[..]), None);
    rig.run(40_000);
    assert_eq!(rig.stations[0].heard, [b"SOS"]);
    assert_eq!((rig.sender().stats().damaged, rig.alarm()), (1, None));
}

#[test]
fn a_bell_makes_a_text_an_alert() {
    with_content(1, b"help\x07", |content| assert_eq!(content, Content::Alert(Text(b"help\x07"))));
}

#[test]
fn a_position_is_exact_coarse_or_absent() {
    let cases = [
        ("0d300d7520 15e0f215fe b80120", Some(0)),
        ("0d300d7520 15e0f215fe", Some(0)),
        ("0d00007420 15000014fe b8010d", Some(1 << 19)),
        // Rounded, though it does not say so.
        ("0d00007420 15000014fe", Some(1 << 19)),
        ("0d00000000 1500000000", None),
        ("25102e276b", None),
        ("0dffffff7f 15e0f215fe", None),
    ];
    for (payload, cell_e7) in cases {
        with_content(3, &hex(payload), |content| {
            let Content::Position { position, .. } = content else { panic!("{content:?}") };
            assert_eq!(position.map(|position| position.cell_e7), cell_e7, "{payload}");
        });
    }
}

#[test]
fn a_payload_that_does_not_read_still_shows_its_sender() {
    with_content(3, &[0x0D, 1], |content| {
        assert!(matches!(content, Content::Other { port: 3, .. }))
    });
}

#[test]
fn a_battery_is_a_charge_outside_power_or_unknown() {
    for (metrics, expected) in
        [("0800", (Some(0), false)), ("0865", (None, true)), ("", (None, false))]
    {
        with_content(67, &field(0x12, &hex(metrics)), |content| {
            let Content::Battery { percent, is_powered, .. } = content else { panic!() };
            assert_eq!((percent, is_powered), expected);
        });
    }
}

#[test]
fn airtime_follows_the_radios_settings_and_errs_long() {
    let cases = [
        ("2.7.26", "0801 1004", LoRa::new(9, 250_000, 5, 16), 63),
        ("2.7.26", "187d 200a 2806", LoRa::new(10, 125_000, 6, 16), 63),
        ("2.7.26", "0801 1063", LoRa::new(12, 62_500, 8, 16), 63),
        ("2.8.0", "0801", Ok(LoRa::LONG_FAST), 63 + 66),
    ];
    for (version, lora, expected, len) in cases {
        let mut client = client(budget(100), 1);
        let request = client.poll_transmit(0).unwrap();
        let id = &request.bytes()[request.bytes().len() - 5..];
        let stream = [
            frame(&field(0x6A, &field(0x0A, version.as_bytes()))),
            frame(&field(0x2A, &field(0x32, &hex(lora)))),
            frame(&[0x38, 7]),
        ];
        client.handle_bytes(0, &mut &stream.concat()[..]);
        assert_eq!(client.radio(), None, "another client's handshake is not ours");
        client.handle_bytes(0, &mut &frame(&[&[0x38], id].concat())[..]);
        let airtime_ms = client.radio().unwrap().airtime_ms(NodeId::BROADCAST, Port::Private, 40);
        assert_eq!(airtime_ms, expected.unwrap().airtime_ms(len));
    }
}

#[test]
fn node_ids_read_as_people_type_them() {
    assert_eq!(" !A1b2C3d4 ".parse(), Ok(NodeId(0xA1B2_C3D4)));
    assert_eq!(NodeId(18).to_string(), "!00000012");
    for bad in ["", "!", "a1b2c3d4", "!+1b2c3d4", "!a1b2c3d4e"] {
        assert!(bad.parse::<NodeId>().is_err());
    }
}

#[test]
fn the_client_recovers_from_any_noise() {
    for seed in 0..50 {
        let (mut rig, mut rng) = (Rig::line(2, seed), rng(seed));
        let mut noise = packet(3, &hex("0d00007420 15000014fe b8010d")).repeat(50);
        for _ in 0..100 {
            let at = rng.random_range(0..noise.len());
            noise[at] = rng.random();
        }
        let mut input = &noise[..rng.random_range(0..noise.len())];
        while rig.sender().handle_bytes(100, &mut input).is_some() {}
        rig.send(b"SOS", Priority::Sos);
        rig.run(20_000);
        assert!(rig.arrived().contains(&b"SOS".to_vec()) && rig.alarm().is_none(), "seed {seed}");
    }
}
