//! Meshtastic nodes on one channel, and the clock that drives them.

use alloc::vec::Vec;

use super::channel::{Channel, Link};
use super::node::{Node, NodeConfig, SLOT_MS};
use super::serial::AirPacket;

/// Simulated Meshtastic radios on LongFast. A node is known by the index that [`Mesh::add`] gave.
#[derive(Debug)]
pub struct Mesh {
    nodes: Vec<Node>,
    channel: Channel<AirPacket>,
    seed: u64,
    now_ms: u64,
}

impl Mesh {
    /// A mesh with no nodes, at time 0.
    pub fn new(seed: u64) -> Self {
        Self { nodes: Vec::new(), channel: Channel::new(seed), seed, now_ms: 0 }
    }

    /// Adds a node that hears nobody yet.
    pub fn add(&mut self, config: NodeConfig) -> usize {
        let index = self.nodes.len();
        let seed = self.seed.rotate_left(32) ^ (index as u64 + 1);
        self.nodes.push(Node::new(config, seed, self.now_ms));
        index
    }

    /// Lets two nodes hear each other.
    pub fn connect(&mut self, a: usize, b: usize, link: Link) {
        self.channel.connect(a, b, link);
    }

    /// Sets or cuts the link in one direction.
    pub fn set_link(&mut self, from: usize, to: usize, link: Option<Link>) {
        self.channel.set_link(from, to, link);
    }

    /// A node and its serial port.
    ///
    /// # Panics
    ///
    /// If [`Mesh::add`] did not give this index.
    pub fn node(&mut self, index: usize) -> &mut Node {
        &mut self.nodes[index]
    }

    /// The time that the mesh has run to.
    pub fn now_ms(&self) -> u64 {
        self.now_ms
    }

    /// The receptions that an overlap has spoiled.
    pub fn collisions(&self) -> u64 {
        self.channel.collisions()
    }

    /// Runs the radios up to a time.
    pub fn run_until(&mut self, end_ms: u64) {
        while self.now_ms < end_ms {
            let next_ms = (self.nodes.iter().map(Node::poll_timeout))
                .chain(self.channel.poll_timeout())
                .fold(end_ms, u64::min);
            self.now_ms = next_ms.max(self.now_ms + 1);
            self.step();
        }
    }

    fn step(&mut self) {
        for node in &mut self.nodes {
            node.handle_timeout(self.now_ms);
        }
        for reception in self.channel.poll_receptions(self.now_ms) {
            if let Some(node) = self.nodes.get_mut(reception.station) {
                node.handle_air(reception.frame, reception.signal);
            }
        }
        for (index, node) in self.nodes.iter_mut().enumerate() {
            let is_busy = || self.channel.is_busy(self.now_ms, index, SLOT_MS);
            if let Some(packet) = node.poll_air(is_busy) {
                self.channel.transmit(self.now_ms, index, packet.airtime_ms(), packet);
            }
        }
    }
}
