//! What firmware 2.7.26 sent its host, against its Python client's reading.

use std::{fs, path::PathBuf};

use rescue_radio::meshtastic::{Content, NodeId};
use rescue_radio::{LoRa, Position};
use serde_json::{Value, json};

use crate::rig::{budget, client};

fn read(name: &str) -> Vec<u8> {
    let folder = PathBuf::from(std::env::var_os("RESCUENET_DATA").unwrap());
    fs::read(folder.join("radio-streams").join(name)).unwrap()
}

fn base_64(text: &Value) -> Vec<u8> {
    let alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let digits = text.as_str().unwrap().chars().filter_map(|digit| alphabet.find(digit));
    let bits: String = digits.map(|digit| format!("{digit:06b}")).collect();
    (0..bits.len() / 8).map(|at| u8::from_str_radix(&bits[8 * at..][..8], 2).unwrap()).collect()
}

fn check_place(position: Position, parsed: &Value) {
    assert_eq!(position.latitude_e7, parsed["latitudeI"]);
    assert_eq!(position.longitude_e7, parsed["longitudeI"]);
    assert_eq!(json!(position.altitude_m), parsed["altitude"]);
}

/// Checks the content, and returns the name of its port.
fn check_content(content: Content<'_>, decoded: &Value) -> &'static str {
    let (payload, parsed) = (base_64(&decoded["payload"]), &decoded["parsed"]);
    let (bytes, port) = match content {
        Content::Private(bytes) => (bytes, "PRIVATE_APP"),
        Content::Text(text) => (text.0, "TEXT_MESSAGE_APP"),
        Content::Alert(text) => (text.0, "ALERT_APP"),
        Content::Other { port: 67, payload, .. } => (payload, "TELEMETRY_APP"),
        Content::Position { position: Some(position), fixed_s: None, sent_s, .. } => {
            check_place(position, parsed);
            assert_eq!((position.cell_e7, &json!(sent_s)), (1 << (32 - 13), &parsed["time"]));
            return "POSITION_APP";
        }
        Content::Waypoint { id: 1, position: Some(position), name, .. } => {
            check_place(position, parsed);
            assert_eq!(name.to_string(), parsed["name"]);
            return "WAYPOINT_APP";
        }
        Content::Name { long, short, .. } => {
            assert_eq!(long.to_string(), parsed["longName"]);
            assert_eq!(short.to_string(), parsed["shortName"]);
            return "NODEINFO_APP";
        }
        Content::Battery { percent: None, is_powered: true, volts: None, .. } => {
            return "TELEMETRY_APP";
        }
        _ => panic!("{content:?}"),
    };
    assert_eq!(bytes, payload);
    port
}

#[test]
#[ignore = "reads RESCUENET_DATA"]
fn the_recording_reads_as_the_python_client_read_it() {
    let lines = String::from_utf8(read("meshtastic.jsonl")).unwrap();
    let expected: Vec<Value> = (lines.lines())
        .map(|line| serde_json::from_str::<Value>(line).unwrap()["packet"].take())
        .filter(Value::is_object)
        .collect();
    assert_eq!(expected.len(), 11);

    for chunk_len in [1, 7, 4096] {
        let mut client = client(budget(100), 1);
        // The recording answers handshake 7, so this client's id goes in its place.
        let request = client.poll_transmit(0).unwrap();
        let id = &request.bytes()[request.bytes().len() - 5..];
        let mut stream = read("meshtastic.bin");
        let end = stream.windows(6).position(|bytes| bytes == [0x94, 0xC3, 0, 2, 0x38, 7]).unwrap();
        stream.splice(end + 3..end + 6, [&[6, 0x38], id].concat());

        let (mut expected, mut names) = (expected.iter(), Vec::new());
        let mut known = |id, name: Content<'_>| {
            if let Content::Name { long, .. } = name {
                names.push((id, long.to_string()));
            }
        };
        for mut chunk in stream.chunks(chunk_len) {
            while let Some(packet) = client.handle_bytes_and_names(0, &mut chunk, &mut known) {
                let theirs = expected.next().unwrap();
                let ours = [
                    ("from", json!(packet.from.0)),
                    ("to", json!(packet.to.0)),
                    ("id", json!(packet.id)),
                    ("rxTime", json!(packet.received_s)),
                    ("rxRssi", json!(packet.signal.map(|signal| signal.rssi_dbm))),
                    ("rxSnr", json!(packet.signal.map(|signal| signal.snr_db))),
                ];
                for (name, value) in ours {
                    assert_eq!(value, theirs[name], "{name}");
                }
                let hops = theirs["hopStart"]
                    .as_u64()
                    .map(|start| start - theirs["hopLimit"].as_u64().unwrap());
                assert_eq!(packet.hops.map(u64::from), hops);
                assert_eq!(
                    check_content(packet.content, &theirs["decoded"]),
                    theirs["decoded"]["portnum"]
                );
            }
        }
        assert_eq!((expected.next(), client.stats().damaged), (None, 0));
        assert_eq!(names, [(NodeId(18), "Meshtastic 0012".into())]);
        let radio = client.radio().unwrap();
        assert_eq!(
            (radio.id, radio.modulation, radio.can_transmit),
            (NodeId(18), LoRa::LONG_FAST, true)
        );
        // The radio says that it has transmitted for 0.1825% of the hour.
        assert_eq!(client.budget().remaining_ms(0, rescue_radio::Priority::Sos), 360_000 - 6_570);
    }
}
