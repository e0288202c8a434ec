//! A discrete-event simulation of beacons and batteries.

use alloc::collections::BinaryHeap;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::cmp::Reverse;
use core::sync::atomic::{AtomicBool, Ordering};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::air::Air;
use super::options::{Options, SimError};
use super::walk::{self, Walk};
use crate::beacon::{BeaconKey, MAX_FRAME_LEN, Role};
use crate::layout::{Layout, Radio};
use crate::network::Network;
use crate::node::{Event, Node};

const MS_PER_HOUR: f64 = 3_600_000.0;
/// Each node's clock starts up to ten minutes in, and runs up to 100 millionths fast.
const MAX_UPTIME_MS: u64 = 600_000;
const MAX_DRIFT_PPM: u64 = 100;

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
/// [`Options`] has the channel. By default beacons are lost independently, and nothing fades.
pub struct Simulation {
    pub(super) roles: Vec<Role>,
    pub(super) air: Air,
    walk: Option<Walk>,
    pub(super) options: Options,
    pub(super) devices: Vec<Device>,
    queue: BinaryHeap<Reverse<(u64, usize)>>,
    now_ms: u64,
    rng: Xoshiro256PlusPlus,
    stop: Arc<AtomicBool>,
}

impl Simulation {
    /// Switches every node on.
    pub fn new(network: &Network, options: &Options, seed: u64) -> Result<Self, SimError> {
        if options.walking_m_per_s != 0.0 {
            return Err(SimError::NoPositions);
        }
        Self::start(network, options, seed)
    }

    /// Switches on every node of a layout, with all the links that luck could make work.
    pub fn on_layout(
        layout: &Layout,
        radio: &Radio,
        options: &Options,
        seed: u64,
    ) -> Result<Self, SimError> {
        options.validate()?;
        let radio = radio.down_to_dbm(Air::weakest_mean_dbm(options));
        let mut simulation = Self::start(&layout.network(&radio)?, options, seed)?;
        if options.walking_m_per_s > 0.0 {
            simulation.walk = Some(Walk::new(layout, radio, options, &mut simulation.air, seed));
        }
        Ok(simulation)
    }

    fn start(network: &Network, options: &Options, seed: u64) -> Result<Self, SimError> {
        options.validate()?;
        let mut simulation = Self {
            roles: Vec::new(),
            air: Air::new(options, seed),
            walk: None,
            options: *options,
            devices: Vec::new(),
            queue: BinaryHeap::new(),
            now_ms: 0,
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            stop: Arc::default(),
        };
        simulation.set_network(network)?;
        Ok(simulation)
    }

    /// Changes the links, as when responders move. Nodes beyond the old ones are switched on now.
    /// It ends any walk.
    pub fn set_network(&mut self, network: &Network) -> Result<(), SimError> {
        if !network.roles.starts_with(&self.roles) {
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
        (self.roles, self.walk) = (network.roles.clone(), None);
        self.air.set_links(network);
        Ok(())
    }

    /// While another thread holds this true, [`observe`](Self::observe) and the `run_until_…` methods
    /// give up at once. What they then return means nothing.
    pub fn stop_flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.stop)
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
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
        while self.walk.is_some() && end_ms / walk::STEP_MS > self.now_ms / walk::STEP_MS {
            self.run_to((self.now_ms / walk::STEP_MS + 1) * walk::STEP_MS);
            self.walk.iter_mut().for_each(|walk| walk.step(self.now_ms, &mut self.air));
        }
        self.run_to(end_ms);
    }

    fn run_to(&mut self, end_ms: u64) {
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
        self.air.occupy(id, self.now_ms, len);
        for at in 0..self.air.paths[id].len() {
            let to = self.air.paths[id][at].to;
            let receiver = &mut self.devices[to];
            if receiver.is_listening
                && let Some(rssi_dbm) = self.air.carry(id, at, self.now_ms, len, &mut self.rng)
            {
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
                Event::Connected | Event::Disconnected | Event::OlderVersionHeard => {}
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
            _ if self.roles[id] != Role::Coupling => 0.0,
            (true, _) => self.options.sending_ma,
            (false, true) => self.options.idle_ma,
            (false, false) => self.options.hibernation_ma,
        };
        device.charge_mah -= draw_ma * (self.now_ms - device.metered_ms) as f64 / MS_PER_HOUR;
        device.metered_ms = self.now_ms;
    }
}
