//! What records carry. The first byte names the kind.

pub(crate) mod inward;
pub(crate) mod outward;

use super::Writer;

pub(crate) trait Content {
    fn encode(&self, out: &mut Writer);
}

/// The first is the lowest bit.
fn pack(flags: &[bool]) -> u8 {
    flags.iter().rev().fold(0, |byte, &flag| byte << 1 | u8::from(flag))
}

fn unpack<const N: usize>(byte: u8) -> [bool; N] {
    core::array::from_fn(|bit| byte >> bit & 1 != 0)
}
