use rescue_radio::Priority::{Routine, Sos};
use rescue_radio::kiss::{Heard, Host, Modem, Settings};
use rescue_radio::{Alarm, LoRa, Outcome, SendError, Transmit};

use crate::rig::{budget, hex};

const TNC: Modem = Modem::Tnc { bit_rate: 1200, key_up_ms: 400 };
const SETTINGS: Settings =
    Settings { frequency_hz: 869_525_000, modulation: LoRa::LONG_FAST, power_dbm: 14 };
const RNODE_SET_UP: &str = "c00133d3e608c0 c0020003d090c0 c0030ec0 c0040bc0 c00505c0 c00601c0";
const MESHCORE_SET_UP: &str = "c00609 08e6d333 90d00300 0b05c0 c0060a0ec0 c0060bc0 c0060cc0";
const MESHCORE_SETTINGS: &str = "c0068b 08e6d333 90d00300 0b05c0 c0068c0ec0";

fn written(host: &mut Host, now_ms: u64) -> Vec<u8> {
    std::iter::from_fn(|| host.poll_transmit(now_ms)).flat_map(|out| out.bytes().to_vec()).collect()
}

fn hear(host: &mut Host, now_ms: u64, bytes: &str) -> Vec<String> {
    let mut heard = Vec::new();
    for mut chunk in hex(bytes).chunks(3) {
        while let Some(item) = host.handle_bytes(now_ms, &mut chunk) {
            heard.push(match item {
                Heard::Frame(frame) => format!("{frame:02x?}"),
                Heard::Signal(signal) => format!("{} dBm, {} dB", signal.rssi_dbm, signal.snr_db),
                _ => panic!(),
            });
        }
    }
    heard
}

fn ready(modem: Modem, set_up: &str, answer: &str) -> Host {
    let mut host = Host::new(modem, budget(100)).unwrap();
    host.send(&[1], Routine).unwrap();
    assert_eq!(written(&mut host, 0), hex(set_up));
    assert_eq!(host.alarm(0), Some(Alarm::NotAnswering));
    hear(&mut host, 0, answer);
    assert_eq!((written(&mut host, 0), host.alarm(0)), (hex("c00001c0"), None));
    host
}

fn outcome(host: &mut Host) -> Option<Outcome> {
    host.poll_event().map(|event| event.outcome)
}

#[test]
fn frames_are_unescaped_and_damage_costs_only_its_own_frame() {
    let mut host = Host::new(TNC, budget(100)).unwrap();
    let long = "00".repeat(400);
    let stream = format!("0007 c0c0 00dbdcdbdd c0 00db01 c0 {long} c0 0002db c0 1003 c0 0632 c0");
    assert_eq!(hear(&mut host, 0, &stream), ["[c0, db]", "[03]"]);
    assert_eq!(host.stats().damaged, 3);
}

#[test]
fn the_longest_frame_goes_whole_with_every_byte_escaped() {
    let mut host = Host::new(TNC, budget(100)).unwrap();
    for len in [14, 329] {
        assert_eq!(host.send(&vec![0; len], Sos), Err(SendError::Length { min: 15, max: 328 }));
    }
    host.send(&[0xC0; 328], Sos).unwrap();
    let bytes = written(&mut host, 0);
    assert_eq!(bytes.len(), Transmit::MAX_LEN);
    assert_eq!(host.handle_bytes(0, &mut &bytes[..]), Some(Heard::Frame(&[0xC0; 328])));
}

#[test]
fn a_tnc_is_paced_by_airtime_and_confirms_nothing() {
    let mut host = Host::new(TNC, budget(100)).unwrap();
    host.send(&[1; 48], Routine).unwrap();
    host.send(&[2; 48], Routine).unwrap();
    assert_eq!(written(&mut host, 0).len(), 51);
    assert_eq!(outcome(&mut host), Some(Outcome::Unconfirmed));
    host.send(&[3; 48], Sos).unwrap();
    // 400 bits, 80 stuffed and 16 of flags, at 1,200 bit/s.
    assert_eq!(host.poll_timeout(), Some(400 + 414));
    assert!(written(&mut host, 813).is_empty());
    assert_eq!(written(&mut host, 814)[2], 3);
}

#[test]
fn a_tnc_keeps_to_the_budget() {
    let mut host = Host::new(TNC, budget(1)).unwrap();
    for _ in 0..5 {
        host.send(&[1; 48], Routine).unwrap();
    }
    let sent =
        (0..10).filter_map(|second| host.poll_transmit(second * 1000)?.budget_record().copied());
    assert_eq!(sent.count(), 3);
    assert_eq!(host.alarm(10_000), Some(Alarm::DutyCycle { until_ms: 63 * 60_000 }));
    assert_eq!(host.poll_timeout(), Some(63 * 60_000));
    host.send(&[2; 15], Sos).unwrap();
    assert_eq!(written(&mut host, 10_000)[2], 2);
}

#[test]
fn an_rnode_is_asked_before_each_further_frame() {
    let mut host = ready(Modem::RNode(SETTINGS), RNODE_SET_UP, RNODE_SET_UP);
    host.send(&[2], Sos).unwrap();
    hear(&mut host, 1, "c00f01c0");
    assert!(written(&mut host, 1).is_empty());
    let due_ms = host.poll_timeout().unwrap();
    assert_eq!(due_ms, u64::from(LoRa::LONG_FAST.airtime_ms(2)));
    for now_ms in (due_ms..70_000).step_by(2_000) {
        assert_eq!(written(&mut host, now_ms), hex("c006ffc0 c00f01c0"));
        hear(&mut host, now_ms, "c00601c0 c00f00c0");
    }
    assert_eq!((host.alarm(70_000), outcome(&mut host)), (Some(Alarm::Stalled), None));
    hear(&mut host, 70_000, "c00f01c0");
    assert_eq!(outcome(&mut host), Some(Outcome::Unconfirmed));
    assert_eq!(written(&mut host, 70_000), hex("c00002c0"));
}

#[test]
fn an_rnode_is_set_up_again_after_a_reset_whether_or_not_it_tells() {
    for sign in ["c055f8c0", "c00600c0"] {
        let mut host = ready(Modem::RNode(SETTINGS), RNODE_SET_UP, RNODE_SET_UP);
        hear(&mut host, 100, sign);
        assert_eq!(written(&mut host, 100), hex(RNODE_SET_UP));
        hear(&mut host, 100, RNODE_SET_UP);
        assert_eq!((written(&mut host, 100), outcome(&mut host)), (hex("c00001c0"), None));
    }
}

#[test]
fn a_modem_on_other_settings_is_given_nothing() {
    let mut host = Host::new(Modem::RNode(SETTINGS), budget(100)).unwrap();
    host.send(&[1], Sos).unwrap();
    for now_ms in [0, 2_000] {
        assert_eq!(written(&mut host, now_ms), hex(RNODE_SET_UP));
        hear(&mut host, now_ms, &RNODE_SET_UP.replace("040b", "040c"));
        assert_eq!(
            (written(&mut host, now_ms), host.alarm(now_ms)),
            (vec![], Some(Alarm::Misconfigured))
        );
    }
}

#[test]
fn a_signal_follows_its_frame_from_either_modem() {
    let expected = ["[01]", "-118 dBm, -6.25 dB", "[02]"];
    let mut rnode = Host::new(Modem::RNode(SETTINGS), budget(100)).unwrap();
    assert_eq!(hear(&mut rnode, 0, "c02327c0 c024e7c0 c00001c0 c00002c0"), expected);
    let mut meshcore = Host::new(Modem::MeshCore(SETTINGS), budget(100)).unwrap();
    assert_eq!(hear(&mut meshcore, 0, "c00001c0 c006f9e78ac0 c006f90101c0 c00002c0"), expected);
}

#[test]
fn meshcore_gets_one_frame_at_a_time() {
    let mut host = ready(Modem::MeshCore(SETTINGS), MESHCORE_SET_UP, MESHCORE_SETTINGS);
    assert_eq!(host.send(&[0; 256], Sos), Err(SendError::Length { min: 1, max: 255 }));
    let answers = [
        ("f801", Outcome::LeftRadio),
        ("f800", Outcome::Refused(0)),
        ("f107", Outcome::Refused(7)),
    ];
    for (answer, expected) in answers {
        host.send(&[2], Sos).unwrap();
        assert!(written(&mut host, 10).is_empty());
        hear(&mut host, 10, &format!("c006{answer}c0"));
        assert_eq!((outcome(&mut host), written(&mut host, 10)), (Some(expected), hex("c00002c0")));
    }
    // Its last word is lost, though it answers probes.
    for now_ms in (2_000..64_000).step_by(2_000) {
        written(&mut host, now_ms);
        hear(&mut host, now_ms, MESHCORE_SETTINGS);
    }
    assert_eq!(outcome(&mut host), Some(Outcome::Unconfirmed));
}

#[test]
fn a_silent_modem_is_an_alarm_and_its_frame_waits() {
    let mut host = ready(Modem::MeshCore(SETTINGS), MESHCORE_SET_UP, MESHCORE_SETTINGS);
    for now_ms in (2_000..100_000).step_by(2_000) {
        written(&mut host, now_ms);
    }
    assert_eq!((host.alarm(100_000), outcome(&mut host)), (Some(Alarm::NotAnswering), None));
    hear(&mut host, 100_000, MESHCORE_SETTINGS);
    assert_eq!(written(&mut host, 100_000), hex("c00001c0"));
}
