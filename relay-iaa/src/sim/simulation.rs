//! A discrete-event simulation of beacons and batteries.

use alloc::collections::BinaryHeap;
use alloc::vec::Vec;
use core::cmp::Reverse;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::beacon::{BeaconKey, MAX_FRAME_LEN, Role};
use crate::config::{Config, ConfigError};
use crate::network::Network;
use crate::node::{Event, Node};

const MS_PER_HOUR: f64 = 3_600_000.0;
/// Each node's clock starts up to ten minutes in, and runs up to 100 millionths fast.
const MAX_UPTIME_MS: u64 = 600_000;
const MAX_DRIFT_PPM: u64 = 100;

/// What is simulated. The currents and the battery are the paper's prototype's.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Options {
    /// Every node's settings.
    pub config: Config,
    /// The share of beacons that each receiver misses, on top of what its link loses.
    pub beacon_loss: f64,
    /// A coupling's battery. Bases and responders never run flat.
    pub battery_mah: f64,
    /// The draw of an active coupling, which is taken to be sending all the time.
    pub sending_ma: f64,
    /// The draw of a hibernating coupling while it listens.
    pub idle_ma: f64,
    /// Its draw with the radio off. The paper gives none.
    pub hibernation_ma: f64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            config: Config::default(),
            beacon_loss: 0.2,
            battery_mah: 2000.0,
            sending_ma: 400.0,
            idle_ma: 380.0,
            hibernation_ma: 20.0,
        }
    }
}

/// Why a simulation was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SimError {
    /// The nodes' settings are invalid.
    #[error(transparent)]
    Config(#[from] ConfigError),
    /// The loss is not a share.
    #[error("the beacon loss must be from 0 to 1")]
    Loss,
    /// The battery or a current is impossible.
    #[error("the battery must hold more than 0 mAh, and no current may be negative")]
    Power,
    /// There are more nodes than ids.
    #[error("a simulation has at most 65,536 nodes")]
    TooLarge,
    /// A new network lacks nodes of the old one, or gives them other roles.
    #[error("the new network must begin with the same nodes")]
    OtherNodes,
}

pub(super) struct Device {
    pub node: Node<32>,
    pub is_alive: bool,
    is_listening: bool,
    pub is_routing: bool,
    uptime_ms: u64,
    drift_ppm: u64,
    /// When its entry in the queue is due.
    wake_ms: u64,
    charge_mah: f64,
    metered_ms: u64,
}

impl Device {
    fn local_ms(&self, now_ms: u64) -> u64 {
        self.uptime_ms + now_ms + now_ms * self.drift_ppm / 1_000_000
    }

    fn deadline_ms(&self) -> u64 {
        let local_ms = self.node.poll_timeout().unwrap_or(0).saturating_sub(self.uptime_ms);
        local_ms - local_ms * self.drift_ppm / (1_000_000 + self.drift_ppm)
    }
}

/// A network of [`Node`]s with authenticated beacons, clocks that differ and drift, and batteries.
///
/// Beacons are lost independently of each other, take no time, and do not collide.
pub struct Simulation {
    pub(super) network: Network,
    pub(super) options: Options,
    pub(super) devices: Vec<Device>,
    queue: BinaryHeap<Reverse<(u64, usize)>>,
    now_ms: u64,
    rng: Xoshiro256PlusPlus,
}

impl Simulation {
    /// Switches every node on.
    pub fn new(network: &Network, options: &Options, seed: u64) -> Result<Self, SimError> {
        let currents = [options.sending_ma, options.idle_ma, options.hibernation_ma];
        if !(0.0..=1.0).contains(&options.beacon_loss) {
            return Err(SimError::Loss);
        } else if !(options.battery_mah > 0.0 && currents.iter().all(|&ma| ma >= 0.0)) {
            return Err(SimError::Power);
        }
        let mut simulation = Self {
            network: Network::new(),
            options: *options,
            devices: Vec::new(),
            queue: BinaryHeap::new(),
            now_ms: 0,
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
        };
        simulation.set_network(network)?;
        Ok(simulation)
    }

    /// Changes the links, as when responders move. Nodes beyond the old ones are switched on now.
    pub fn set_network(&mut self, network: &Network) -> Result<(), SimError> {
        if !network.roles.starts_with(&self.network.roles) {
            return Err(SimError::OtherNodes);
        } else if network.roles.len() > 1 << 16 {
            return Err(SimError::TooLarge);
        }
        for (id, &role) in network.roles.iter().enumerate().skip(self.devices.len()) {
            let uptime_ms = self.rng.random_range(0..MAX_UPTIME_MS);
            let key = Some(BeaconKey::from_bytes(*b"simulated secret"));
            let (now_ms, config) = (self.now_ms, self.options.config);
            self.devices.push(Device {
                node: Node::new(uptime_ms + now_ms, id as u16, role, config, key, &mut self.rng)?,
                is_alive: true,
                is_listening: true,
                is_routing: true,
                uptime_ms,
                drift_ppm: self.rng.random_range(0..=MAX_DRIFT_PPM),
                wake_ms: now_ms,
                charge_mah: self.options.battery_mah,
                metered_ms: now_ms,
            });
            self.queue.push(Reverse((now_ms, id)));
        }
        self.network = network.clone();
        Ok(())
    }

    /// The time since the start.
    pub fn now_ms(&self) -> u64 {
        self.now_ms
    }

    /// A node's state machine, unless it is destroyed or flat.
    pub fn node(&self, node: usize) -> Option<&Node<32>> {
        self.devices.get(node).filter(|device| device.is_alive).map(|device| &device.node)
    }

    /// Silences a node for good.
    pub fn destroy(&mut self, node: usize) {
        if let Some(device) = self.devices.get_mut(node) {
            (device.is_alive, device.is_listening, device.is_routing) = (false, false, false);
        }
    }

    /// Lets time pass.
    pub fn run_for(&mut self, duration_ms: u64) {
        let end_ms = self.now_ms.saturating_add(duration_ms);
        while let Some(&Reverse((due_ms, id))) = self.queue.peek().filter(|next| next.0.0 <= end_ms)
        {
            self.queue.pop();
            if self.devices[id].is_alive && self.devices[id].wake_ms == due_ms {
                self.now_ms = due_ms;
                self.wake(id);
            }
        }
        self.now_ms = end_ms;
    }

    fn wake(&mut self, id: usize) {
        self.meter(id);
        let device = &mut self.devices[id];
        if device.charge_mah <= 0.0 {
            return self.destroy(id);
        }
        let (local_ms, mut frame) = (device.local_ms(self.now_ms), [0; MAX_FRAME_LEN]);
        device.node.set_battery_percent(
            (100.0 * device.charge_mah / self.options.battery_mah + 0.5) as u8,
        );
        device.node.handle_timeout(local_ms);
        let sent = device.node.poll_transmit(local_ms, &mut frame);
        device.wake_ms = u64::MAX;
        self.obey(id);
        let Some(len) = sent else { return };
        for at in 0..self.network.links[id].len() {
            let (to, link) = self.network.links[id][at];
            let receiver = &mut self.devices[to];
            let delivery = (1.0 - self.options.beacon_loss) * link.delivery.unwrap_or(1.0);
            if receiver.is_listening && self.rng.random::<f64>() < delivery {
                let rssi_dbm = libm::floor(link.rssi_dbm) as i8;
                // The node counts the frames that it refuses.
                let _ = receiver.node.handle_frame(
                    receiver.local_ms(self.now_ms),
                    &frame[..len],
                    rssi_dbm,
                );
                self.obey(to);
            }
        }
    }

    /// Plays the host's part: acts on the node's events and sets its timer.
    fn obey(&mut self, id: usize) {
        while let Some(event) = self.devices[id].node.poll_event() {
            self.meter(id);
            let device = &mut self.devices[id];
            match event {
                Event::RadioOn | Event::RadioOff => device.is_listening = event == Event::RadioOn,
                Event::StartRouting | Event::StopRouting => {
                    device.is_routing = event == Event::StartRouting
                }
                Event::Connected | Event::Disconnected => {}
            }
        }
        let device = &mut self.devices[id];
        let due_ms = device.deadline_ms().max(self.now_ms + 1);
        if due_ms < device.wake_ms {
            device.wake_ms = due_ms;
            self.queue.push(Reverse((due_ms, id)));
        }
    }

    fn meter(&mut self, id: usize) {
        let device = &mut self.devices[id];
        let draw_ma = match (device.is_routing, device.is_listening) {
            _ if self.network.roles[id] != Role::Coupling => 0.0,
            (true, _) => self.options.sending_ma,
            (false, true) => self.options.idle_ma,
            (false, false) => self.options.hibernation_ma,
        };
        device.charge_mah -= draw_ma * (self.now_ms - device.metered_ms) as f64 / MS_PER_HOUR;
        device.metered_ms = self.now_ms;
    }
}
