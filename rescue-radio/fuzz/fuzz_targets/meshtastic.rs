//! With any bytes mixed into either direction of a link, the client accounts for every packet.
#![no_main]

use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use rescue_radio::meshtastic::{Client, Config, Content, NodeId, Port};
use rescue_radio::sim::{Mesh, NodeConfig};
use rescue_radio::{Budget, BudgetConfig, Priority};

libfuzzer_sys::fuzz_target!(|steps: Vec<(u16, u8, &[u8])>| {
    let mut mesh = Mesh::new(1);
    let radio = mesh.add(NodeConfig::new(NodeId(1)));
    let budget = Budget::new(BudgetConfig::default(), 0).unwrap();
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut client: Client = Client::new(Config::default(), budget, &mut rng).unwrap();
    let (mut now_ms, mut pending) = (0, 0);
    for (gap_ms, action, bytes) in steps {
        now_ms += u64::from(gap_ms / 8);
        mesh.run_until(now_ms);
        let node = mesh.node(radio);
        let mut stream = node.read();
        match action % 6 {
            0 => stream.extend(bytes),
            1 => stream.extend([&[0x94, 0xC3, 0, bytes.len() as u8], bytes].concat()),
            2 => node.write(bytes),
            3 => node.reboot(),
            4 if client.send(NodeId::BROADCAST, Port::Text, bytes, Priority::Sos).is_ok() => {
                pending += 1
            }
            _ => {}
        }
        let mut input = &stream[..];
        while let Some(packet) = client.handle_bytes(now_ms, &mut input) {
            if let Content::Position { position: Some(position), .. } = packet.content {
                assert!(position.latitude_e7.abs() <= 900_000_000);
                assert_eq!(position.radius_m() == 0, position.cell_e7 == 0);
            }
        }
        assert!(input.is_empty());
        while let Some(transmit) = client.poll_transmit(now_ms) {
            node.write(transmit.bytes());
        }
        pending -= std::iter::from_fn(|| client.poll_event()).count();
        assert_eq!(client.pending(Priority::Sos), pending);
        let _ = (client.alarm(now_ms), client.poll_timeout());
    }
});
