//! A client on a simulated radio, which is polled only when its own rules say so.

use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use rescue_radio::meshtastic::{Client, Config, Content, NodeId, Port};
use rescue_radio::sim::{Link, Mesh, NodeConfig};
use rescue_radio::{Budget, BudgetConfig, Event, Priority, Ticket};

const STEP_MS: u64 = 20;

pub fn rng(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

pub fn limits(duty_cycle_per_mille: u16) -> BudgetConfig {
    let mut config = BudgetConfig::default();
    config.duty_cycle_per_mille = duty_cycle_per_mille;
    config
}

pub fn budget(duty_cycle_per_mille: u16) -> Budget {
    Budget::new(limits(duty_cycle_per_mille), 0).unwrap()
}

pub fn client(budget: Budget, seed: u64) -> Client<32> {
    Client::new(Config::default(), budget, &mut rng(seed)).unwrap()
}

pub fn hex(text: &str) -> Vec<u8> {
    let digits: Vec<char> = text.chars().filter(|c| !c.is_whitespace()).collect();
    digits.chunks(2).map(|pair| u8::from_str_radix(&String::from_iter(pair), 16).unwrap()).collect()
}

pub struct Station {
    pub client: Client<32>,
    /// The payloads of texts, alerts and private packets.
    pub heard: Vec<Vec<u8>>,
    pub events: Vec<Event>,
    pub record: Vec<u8>,
    pub is_plugged_in: bool,
}

/// Nodes in a line, each with a client. Only the inner ones relay.
pub struct Rig {
    pub mesh: Mesh,
    pub stations: Vec<Station>,
}

impl Rig {
    pub fn line(nodes: usize, seed: u64) -> Self {
        let mut rig = Self { mesh: Mesh::new(seed), stations: Vec::new() };
        for index in 0..nodes {
            let mut config = NodeConfig::new(NodeId(index as u32 + 16));
            config.relays = index != 0 && index != nodes - 1;
            rig.mesh.add(config);
            if index > 0 {
                rig.mesh.connect(index - 1, index, Link::with_loss(0.0));
            }
            rig.stations.push(Station {
                client: client(budget(100), seed * 100 + index as u64),
                heard: Vec::new(),
                events: Vec::new(),
                record: Vec::new(),
                is_plugged_in: true,
            });
        }
        rig.run(100);
        rig
    }

    pub fn sender(&mut self) -> &mut Client<32> {
        &mut self.stations[0].client
    }

    pub fn send(&mut self, payload: &[u8], priority: Priority) -> Ticket {
        self.sender().send(NodeId::BROADCAST, Port::Private, payload, priority).unwrap().ticket
    }

    pub fn arrived(&self) -> &[Vec<u8>] {
        &self.stations.last().unwrap().heard
    }

    pub fn alarm(&self) -> Option<rescue_radio::Alarm> {
        self.stations[0].client.alarm(self.mesh.now_ms())
    }

    pub fn run(&mut self, duration_ms: u64) {
        for _ in 0..duration_ms / STEP_MS {
            self.mesh.run_until(self.mesh.now_ms() + STEP_MS);
            let now_ms = self.mesh.now_ms();
            for (index, station) in self.stations.iter_mut().enumerate() {
                let node = self.mesh.node(index);
                let mut bytes = node.read();
                if !station.is_plugged_in {
                    bytes.clear();
                }
                if bytes.is_empty() && now_ms < station.client.poll_timeout() {
                    continue;
                }
                let mut input = &bytes[..];
                while let Some(packet) = station.client.handle_bytes(now_ms, &mut input) {
                    match packet.content {
                        Content::Private(payload) => station.heard.push(payload.to_vec()),
                        Content::Text(text) | Content::Alert(text) => {
                            station.heard.push(text.0.to_vec())
                        }
                        _ => {}
                    }
                }
                while let Some(transmit) = station.client.poll_transmit(now_ms) {
                    if let Some(record) = transmit.budget_record() {
                        station.record = record.to_vec();
                    }
                    if station.is_plugged_in {
                        node.write(transmit.bytes());
                    }
                }
                station.events.extend(std::iter::from_fn(|| station.client.poll_event()));
            }
        }
    }
}
