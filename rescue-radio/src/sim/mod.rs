//! A seeded radio channel, and Meshtastic nodes on it that fail as the firmware does.

mod channel;
mod mesh;
mod node;
mod serial;

pub use channel::{Channel, Link, Reception};
pub use mesh::Mesh;
pub use node::{Node, NodeConfig, NodeStats, StockPacket};
