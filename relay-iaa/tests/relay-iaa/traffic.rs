//! Proof of traffic, between a node and a base on a virtual clock.

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use relay_iaa::{BeaconKey, DecodeError, MAX_FRAME_LEN, Remedy, Role, Traffic};

fn traffic(role: Role, key: Option<u8>, seed: u64) -> Traffic {
    let key = key.map(|byte| BeaconKey::from_bytes([byte; 16]));
    Traffic::new(role, key, &mut Xoshiro256PlusPlus::seed_from_u64(seed))
}

fn ask(node: &mut Traffic, now_ms: u64) -> Option<Vec<u8>> {
    let mut frame = [0; MAX_FRAME_LEN];
    node.handle_way(now_ms, true);
    node.poll_transmit(&mut frame).map(|len| frame[..len].to_vec())
}

fn hear(node: &mut Traffic, frame: &[u8]) -> Result<Option<Vec<u8>>, DecodeError> {
    let mut answer = [0; MAX_FRAME_LEN];
    Ok(node.handle_frame(frame, &mut answer)?.map(|len| answer[..len].to_vec()))
}

fn answer(question: &[u8]) -> Vec<u8> {
    hear(&mut traffic(Role::Base, Some(7), 0), question).unwrap().unwrap()
}

#[test]
fn a_way_is_no_proof_and_an_answer_is_as_old_as_its_question() {
    for (role, valid_ms) in [(Role::Responder, 4500), (Role::Coupling, 12_000)] {
        let mut node = traffic(role, Some(7), 1);
        assert_eq!(
            (node.poll_transmit(&mut [0; MAX_FRAME_LEN]), node.poll_timeout()),
            (None, None)
        );
        let question = ask(&mut node, 1000).unwrap();
        assert_eq!(node.poll_timeout(), Some(1500));
        assert!(!node.is_passing() && ask(&mut node, 1499).is_none());
        let later = ask(&mut node, 1500).unwrap();
        for question in [&later, &question] {
            assert_eq!(hear(&mut node, &answer(question)), Ok(None));
        }
        assert!(ask(&mut node, 1499 + valid_ms / 3).is_none());
        assert!(ask(&mut node, 1500 + valid_ms / 3).is_some());
        for (now_ms, has_way, is_passing) in
            [(0, false, false), (valid_ms - 1, true, true), (valid_ms, true, false)]
        {
            node.handle_way(1500 + now_ms, has_way);
            assert_eq!(node.is_passing(), is_passing, "{role:?} {now_ms}");
        }
        hear(&mut node, &answer(&later)).unwrap();
        node.handle_way(0, true);
        assert!(!node.is_passing(), "neither a repeat nor a clock that goes back is proof");
    }
}

#[test]
fn only_a_base_with_the_key_answers_and_only_its_asker_believes_it() {
    let mut node = traffic(Role::Responder, Some(7), 1);
    let question = ask(&mut node, 0x0102).unwrap();
    assert_eq!(hear(&mut traffic(Role::Coupling, Some(7), 2), &question), Ok(None));
    for key in [None, Some(8)] {
        let refusal = hear(&mut traffic(Role::Base, key, 0), &question);
        assert_eq!(refusal, Err(DecodeError::Unauthenticated));
    }
    let good = answer(&question);
    assert_eq!([question[0], good[0], good[5], good[6], good.len() as u8], [0x81, 0xc1, 2, 1, 21]);
    for bit in 0..8 * good.len() {
        let mut damaged = good.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        assert!(hear(&mut node, &damaged).is_err() && hear(&mut node, &good[..bit / 8]).is_err());
    }
    let (mut other, mut earlier) =
        (traffic(Role::Responder, Some(7), 2), traffic(Role::Responder, Some(7), 1));
    other.handle_way(1000, true);
    assert_eq!(
        [hear(&mut other, &good), hear(&mut earlier, &good)],
        [const { Err(DecodeError::Replayed) }; 2]
    );
    assert!(hear(&mut node, &question) == Ok(None) && !node.is_passing());

    let (mut open, mut base) = (traffic(Role::Responder, None, 1), traffic(Role::Base, None, 0));
    assert_eq!(ask(&mut base, 0), None);
    let plain = hear(&mut base, &ask(&mut open, 0).unwrap()).unwrap().unwrap();
    hear(&mut open, &plain).unwrap();
    assert!(open.is_passing() && base.is_passing());
}

#[test]
fn an_answer_that_comes_again_does_not_start_the_remedies_afresh() {
    let mut node = traffic(Role::Responder, Some(7), 1);
    let recording = answer(&ask(&mut node, 0).unwrap());
    for (now_ms, remedy) in [(30_000, Remedy::RestartDaemon), (60_000, Remedy::AvoidParent)] {
        hear(&mut node, &recording).unwrap();
        node.handle_way(now_ms, true);
        assert_eq!(node.poll_remedy(|| true), Some(remedy));
    }
}

/// The seconds of the first five hours at which a remedy is tried. The two must take turns.
fn remedies_s(has_routes: bool, has_way: fn(u64) -> bool, passes: fn(u64) -> bool) -> Vec<u64> {
    let mut node = traffic(Role::Responder, Some(7), 1);
    let mut next = Remedy::RestartDaemon;
    let is_tried = |&second: &u64| {
        let mut frame = [0; MAX_FRAME_LEN];
        node.handle_way(1000 * second, has_way(second));
        if let Some(len) = node.poll_transmit(&mut frame).filter(|_| passes(second)) {
            hear(&mut node, &answer(&frame[..len])).unwrap();
            next = Remedy::RestartDaemon;
        }
        let Some(remedy) = node.poll_remedy(|| has_routes) else { return false };
        assert_eq!(remedy, next, "{second}");
        next =
            if next == Remedy::AvoidParent { Remedy::RestartDaemon } else { Remedy::AvoidParent };
        true
    };
    (0..18_000).filter(is_tried).collect()
}

#[test]
fn where_nothing_passes_the_daemon_and_the_parent_are_tried_in_turn_and_ever_less_often() {
    assert_eq!(remedies_s(true, |_| true, |_| true), []);
    assert_eq!(remedies_s(false, |_| false, |_| false), []);
    assert_eq!(remedies_s(true, |_| true, |_| false), [], "it may be forwarding for others");
    let from_the_start = remedies_s(false, |second| second >= 100, |_| false);
    assert_eq!(from_the_start[..5], [120, 140, 180, 220, 300]);
    assert_eq!(from_the_start[15..], [10_300, 13_900, 17_500]);
    let twice = remedies_s(true, |_| true, |second| !matches!(second, 101..190 | 1001..1030));
    assert_eq!(twice, [124, 144, 184, 1024]);
}
