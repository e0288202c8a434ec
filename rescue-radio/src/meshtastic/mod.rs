//! Meshtastic's host protocol, as a radio speaks it on a serial port at 115,200 baud or on TCP port 4403.

mod client;
pub(crate) mod fields;
pub(crate) mod framing;
pub(crate) mod from_radio;
mod packet;
pub(crate) mod protobuf;
pub(crate) mod radio;
pub(crate) mod to_radio;

pub use client::{Client, Config};
pub use packet::{Content, NodeId, NodeIdError, Packet};
pub use radio::Radio;
pub use to_radio::{MAX_PAYLOAD_LEN, Port};
