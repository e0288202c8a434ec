//! One node, and the bytes that it sends and takes.

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use relay_iaa::{
    Beacon, BeaconKey, Config, ConfigError, DecodeError, Event, MAX_FRAME_LEN, Node, Role,
};

/// Coupling 0x0102 at 10,110 ms, connected through base 7. OpenSSL's SipHash gives the same tag.
const VERSION_1: &str = "014502017e270000000007000201ffffffff00\
    0000000000000000000000000000000000002050000000040000000000000000\
    601a7e400378aade";

/// The same coupling in version 2.
const VERSION_2: &str = "020502017e270000000007000201ffffffff00\
    0000000000000000000000000000000000002050000000040000000000000000\
    02020146000000aa0000c5cf000000000000000000\
    cd7f58292b5974be";

fn key() -> BeaconKey {
    BeaconKey::from_bytes(std::array::from_fn(|at| at as u8))
}

fn node(now_ms: u64, id: u16, role: Role, key: Option<BeaconKey>) -> Node<4> {
    Node::new(now_ms, id, role, Config::default(), key, &mut Xoshiro256PlusPlus::seed_from_u64(1))
        .unwrap()
}

fn send(node: &mut Node<4>, now_ms: u64) -> Vec<u8> {
    let mut frame = [0; MAX_FRAME_LEN];
    let len = node.poll_transmit(now_ms, &mut frame).unwrap();
    frame[..len].to_vec()
}

fn bytes(hex: &str) -> Vec<u8> {
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

fn fixture() -> Vec<u8> {
    bytes(VERSION_2)
}

#[test]
fn version_2_is_written_exactly_and_both_versions_are_read() {
    let [mut base, mut coupling, mut responder] =
        [(7, Role::Base), (0x0102, Role::Coupling), (9, Role::Responder)]
            .map(|(id, role)| node(10_000, id, role, Some(key())));
    let hello = send(&mut coupling, 10_020);
    base.handle_frame(10_020, &hello, -60).unwrap();
    coupling.handle_frame(10_040, &send(&mut base, 10_040), -60).unwrap();
    coupling.handle_frame(10_050, &send(&mut responder, 10_050), -60).unwrap();
    responder.handle_frame(10_070, &send(&mut coupling, 10_070), -60).unwrap();
    coupling.handle_frame(10_090, &send(&mut responder, 10_090), -60).unwrap();
    let sent = send(&mut coupling, 10_110);
    assert_eq!(sent.iter().map(|byte| format!("{byte:02x}")).collect::<String>(), VERSION_2);
    for frame in [VERSION_1, VERSION_2] {
        let beacon = Beacon::decode(&bytes(frame), Some(&key())).unwrap();
        assert_eq!(
            (beacon.sender(), beacon.role(), beacon.parent()),
            (0x0102, Role::Coupling, Some(7))
        );
        assert!(beacon.is_connected());
    }
}

#[test]
fn a_node_says_that_it_cannot_work_with_version_1() {
    let mut base = node(0, 7, Role::Base, Some(key()));
    for now_ms in [0, 1, 2] {
        assert_eq!(base.handle_frame(now_ms, &bytes(VERSION_1), -60), Err(DecodeError::Version(1)));
    }
    let told =
        std::iter::from_fn(|| base.poll_event()).filter(|&event| event == Event::OlderVersionHeard);
    assert_eq!(told.count(), 1);
}

#[test]
fn any_changed_bit_a_missing_tag_or_another_key_is_refused() {
    let frame = fixture();
    for bit in 0..frame.len() * 8 {
        let mut changed = frame.clone();
        changed[bit / 8] ^= 1 << (bit % 8);
        assert!(Beacon::decode(&changed, Some(&key())).is_err());
    }
    assert!((0..frame.len()).all(|len| Beacon::decode(&frame[..len], Some(&key())).is_err()));
    for key in [None, Some(BeaconKey::from_bytes([1; 16]))] {
        assert_eq!(Beacon::decode(&frame, key.as_ref()), Err(DecodeError::Unauthenticated));
    }
    assert_eq!(Beacon::decode(&frame[..frame.len() - 1], None), Err(DecodeError::Length));
    assert_eq!(Beacon::decode(&[3], None), Err(DecodeError::Version(3)));
    assert_eq!(format!("{:?}", key()), "BeaconKey(..)");
}

#[test]
fn a_repeat_and_a_recording_are_refused() {
    let mut base = node(0, 7, Role::Base, Some(key()));
    assert_eq!(base.handle_frame(0, &fixture(), -60), Ok(()));
    assert_eq!(base.handle_frame(5, &fixture(), -60), Err(DecodeError::Replayed));
    assert_eq!(base.handle_frame(100_000, &fixture(), -60), Err(DecodeError::Replayed));
    assert_eq!(base.stats().frames_rejected, 2);
}

#[test]
fn a_recording_of_a_stranger_is_refused_from_half_a_second_on() {
    let stale = Err(DecodeError::Replayed);
    for (age_ms, outcome) in [(500, Ok(())), (501, stale), (60_000, stale)] {
        let now_ms = 10_110 + age_ms;
        let mut base = node(now_ms, 7, Role::Base, Some(key()));
        assert_eq!(base.handle_frame(now_ms, &fixture(), -60), outcome, "{age_ms}");
    }
}

#[test]
fn the_last_byte_before_the_tag_is_read() {
    let mut body = fixture();
    body.truncate(body.len() - 8);
    let plain = Beacon::decode(&body, None).unwrap();
    *body.last_mut().unwrap() = 1;
    assert_ne!(Beacon::decode(&body, None).unwrap(), plain);
}

#[test]
fn a_coupling_that_nobody_needs_stops_its_daemon_and_listens_every_thirty_seconds() {
    let mut coupling = node(40_000, 1, Role::Coupling, None);
    let (mut now_ms, mut events) = (40_000, Vec::new());
    while now_ms < 125_000 {
        coupling.handle_timeout(now_ms);
        coupling.poll_transmit(now_ms, &mut [0; MAX_FRAME_LEN]);
        events.extend(
            std::iter::from_fn(|| coupling.poll_event()).map(|event| (now_ms / 1000, event)),
        );
        now_ms = coupling.poll_timeout().unwrap();
    }
    use Event::*;
    let expected = [
        (40, RadioOn),
        (40, StartRouting),
        (75, StopRouting),
        (75, RadioOff),
        (90, RadioOn),
        (91, RadioOff),
        (120, RadioOn),
        (121, RadioOff),
    ];
    assert_eq!(events, expected);
}

#[test]
fn a_responder_that_nobody_hears_does_not_take_its_twins_answers() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    let twin = Node::new(0, 9, Role::Responder, Config::default(), None, &mut rng).unwrap();
    let mut nodes = [node(0, 7, Role::Base, None), node(0, 9, Role::Responder, None), twin];
    for now_ms in (0..70_000).step_by(5) {
        for (from, hearers) in [(0, &[1, 2][..]), (1, &[0]), (2, &[])] {
            let mut frame = [0; MAX_FRAME_LEN];
            nodes[from].handle_timeout(now_ms);
            let Some(len) = nodes[from].poll_transmit(now_ms, &mut frame) else { continue };
            for &to in hearers {
                let _ = nodes[to].handle_frame(now_ms, &frame[..len], -60);
            }
        }
        assert!(!nodes[2].is_connected(), "at {now_ms} ms");
    }
    assert!(nodes[1].is_connected());
}

#[test]
fn a_full_table_is_counted() {
    let mut base = node(10_000, 0, Role::Base, None);
    for id in 1..=6 {
        base.handle_frame(10_020, &send(&mut node(10_000, id, Role::Coupling, None), 10_020), -60)
            .unwrap();
    }
    assert_eq!(base.stats().overflows, 2);
}

#[test]
fn impossible_times_are_refused() {
    let error = |change: fn(&mut Config)| {
        let mut config = Config::default();
        change(&mut config);
        Node::<4>::new(0, 0, Role::Base, config, None, &mut Xoshiro256PlusPlus::seed_from_u64(1))
            .unwrap_err()
    };
    assert_eq!(error(|config| config.listen_window_ms = 0), ConfigError::Window);
    assert_eq!(error(|config| config.listen_period_ms = u32::MAX), ConfigError::Period);
    assert_eq!(error(|config| config.beacon_interval_ms = 3000), ConfigError::BeaconInterval);
    assert_eq!(error(|config| config.standby_window_ms = 600), ConfigError::Standby);
}
