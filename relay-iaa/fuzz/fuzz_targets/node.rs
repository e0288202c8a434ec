//! Four nodes without a key, whose beacons are lost, delayed and altered.
#![no_main]

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use relay_iaa::{Config, MAX_FRAME_LEN, Node, Role};

libfuzzer_sys::fuzz_target!(|steps: &[u8]| {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let roles = [Role::Base, Role::Coupling, Role::Coupling, Role::Responder];
    let node = |(id, role)| Node::<4>::new(0, id, role, Config::default(), None, &mut rng).unwrap();
    let mut nodes: Vec<_> = (0..).zip(roles).map(node).collect();
    let (mut now_ms, mut frame, mut len) = (0, [0; MAX_FRAME_LEN], 0);
    for &[action, a, b] in steps.as_chunks().0 {
        let node = &mut nodes[usize::from(action & 3)];
        match action >> 2 & 7 {
            0 => now_ms += u64::from(a) << (b % 40),
            1 => frame[usize::from(a) % MAX_FRAME_LEN] = b,
            2 => node.set_battery_percent(a),
            3 | 4 => drop(node.handle_frame(now_ms, &frame[..len], a as i8)),
            _ => now_ms = now_ms.max(node.poll_timeout().unwrap()),
        }
        node.handle_timeout(now_ms);
        len = node.poll_transmit(now_ms, &mut frame).unwrap_or(len);
        assert!(std::iter::from_fn(|| node.poll_event()).take(6).count() < 6);
        assert!(node.poll_timeout().unwrap() > now_ms, "the host would spin");
        assert!(node.is_listening() || !node.is_active());
    }
});
