//! KISS modems: Dire Wolf and other TNCs, RNode, and MeshCore's KISS firmware.

mod framing;
mod host;
mod modem;

pub use host::{Heard, Host};
pub use modem::{Modem, Settings};
