//! A rescuer repeats an SOS through a lossy relay until headquarters itself answers.

use std::error::Error;

use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use rescue_radio::meshtastic::{Client, Config, Content, NodeId, Port};
use rescue_radio::sim::{Link, Mesh, Node, NodeConfig};
use rescue_radio::{Budget, BudgetConfig, Priority};

const RETRY_MS: u64 = 10_000;

/// Moves bytes both ways, and returns the private payloads that were heard.
fn exchange(client: &mut Client, radio: &mut Node, now_ms: u64) -> Vec<Vec<u8>> {
    let (bytes, mut heard) = (radio.read(), Vec::new());
    let mut input = &bytes[..];
    while let Some(packet) = client.handle_bytes(now_ms, &mut input) {
        if let Content::Private(payload) = packet.content {
            heard.push(payload.to_vec());
        }
    }
    while let Some(transmit) = client.poll_transmit(now_ms) {
        // A real host stores `transmit.budget_record()` here.
        radio.write(transmit.bytes());
    }
    while let Some(event) = client.poll_event() {
        println!("{now_ms:>6} ms  {}: {:?}", radio.config.id, event.outcome);
    }
    heard
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut mesh = Mesh::new(1);
    let [cave, relay, surface] = [1, 2, 3].map(|id| mesh.add(NodeConfig::new(NodeId(id))));
    mesh.connect(cave, relay, Link::with_loss(0.3));
    mesh.connect(relay, surface, Link::with_loss(0.3));

    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let budget = Budget::new(BudgetConfig::default(), 0)?;
    let mut rescuer: Client = Client::new(Config::default(), budget.clone(), &mut rng)?;
    let mut headquarters: Client = Client::new(Config::default(), budget, &mut rng)?;

    for now_ms in (0..600_000).step_by(50) {
        mesh.run_until(now_ms);
        if now_ms % RETRY_MS == 0 {
            // Each try differs, as some meshes drop a repeat.
            let sos = format!("SOS {}", now_ms / RETRY_MS + 1);
            rescuer.send(NodeId::BROADCAST, Port::Private, sos.as_bytes(), Priority::Sos)?;
        }
        for sos in exchange(&mut headquarters, mesh.node(surface), now_ms) {
            let answer = [b"heard ", &sos[..]].concat();
            headquarters.send(NodeId::BROADCAST, Port::Private, &answer, Priority::Sos)?;
        }
        if let Some(answer) = exchange(&mut rescuer, mesh.node(cave), now_ms).first() {
            println!("{now_ms:>6} ms  headquarters {} (simulated)", answer.escape_ascii());
            return Ok(());
        }
    }
    Err("headquarters did not answer in ten minutes".into())
}
