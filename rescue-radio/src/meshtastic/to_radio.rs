//! The messages that a host sends its radio, and their size on the air.

use super::fields::{data, packet, port, priority, to_radio};
use super::framing::{self, START_2};
use super::packet::NodeId;
use super::protobuf::Writer;
use super::radio::Radio;
use crate::budget::Priority;
use crate::link::Bytes;

/// The longest broadcast payload. Some forks take only 200 bytes.
pub const MAX_PAYLOAD_LEN: usize = 231;
/// Encryption to one node's key adds this much.
const DIRECT_OVERHEAD: usize = 12;
const SIGNATURE_LEN: usize = 66;

/// Where a payload goes in the radios that hear it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Port {
    /// UTF-8 for people to read.
    Text,
    /// UTF-8 that the apps sound as a critical alert.
    Alert,
    /// Bytes for another program.
    Private,
}

impl Port {
    pub(super) const ALL: [Self; 3] = [Self::Text, Self::Alert, Self::Private];

    fn number(self) -> u32 {
        match self {
            Self::Text => port::TEXT,
            Self::Alert => port::ALERT,
            Self::Private => port::PRIVATE,
        }
    }

    /// The firmware drops a text within 2 s of the last, and an alert within 10 s.
    pub(super) fn spacing_ms(self) -> u64 {
        match self {
            Self::Text => 2_100,
            Self::Alert => 10_100,
            Self::Private => 0,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Outgoing {
    pub to: NodeId,
    pub port: Port,
    pub payload: heapless::Vec<u8, MAX_PAYLOAD_LEN>,
}

impl Outgoing {
    /// The packet asks for no acknowledgement. One would prove nothing, and the radio's retries for
    /// it would spend airtime behind the budget's back.
    pub fn encode(&self, id: u32, urgency: Priority, channel: u8, hop_limit: u8) -> Bytes {
        let priority = match urgency {
            Priority::Routine => priority::DEFAULT,
            Priority::Sos => priority::ALERT,
        };
        let decoded = Writer::default()
            .number(data::PORT, self.port.number())
            .bytes(data::PAYLOAD, &self.payload);
        let packet = Writer::default()
            .fixed(packet::TO, self.to.0)
            .number(packet::CHANNEL, channel)
            .inner(packet::DECODED, &decoded)
            .fixed(packet::ID, id)
            .number(packet::HOP_LIMIT, hop_limit)
            .number(packet::PRIORITY, priority);
        frame(Bytes::new(), &Writer::default().inner(to_radio::PACKET, &packet))
    }
}

impl Radio {
    /// The time on air of one transmission of a payload. Each relay spends as much again.
    pub fn airtime_ms(&self, to: NodeId, port: Port, payload_len: usize) -> u32 {
        let mut len = air_len(port.number(), payload_len.min(MAX_PAYLOAD_LEN));
        if to != NodeId::BROADCAST {
            len += DIRECT_OVERHEAD;
        }
        if self.may_sign && len + SIGNATURE_LEN <= u8::MAX.into() {
            len += SIGNATURE_LEN;
        }
        self.modulation.airtime_ms(u8::try_from(len).unwrap_or(u8::MAX))
    }
}

pub(super) fn max_payload_len(to: NodeId) -> usize {
    if to == NodeId::BROADCAST { MAX_PAYLOAD_LEN } else { MAX_PAYLOAD_LEN - DIRECT_OVERHEAD }
}

/// A header, and then the port, the payload and a field of flags, each with a byte of key.
pub fn air_len(port: u32, payload_len: usize) -> usize {
    const HEADER_LEN: usize = 16;
    const KEYS_AND_FLAGS_LEN: usize = 4;
    let varint_len = |value: usize| if value < 0x80 { 1 } else { 2 };
    HEADER_LEN
        + KEYS_AND_FLAGS_LEN
        + varint_len(port as usize)
        + varint_len(payload_len)
        + payload_len
}

pub(super) fn want_config(id: u32) -> Bytes {
    // These wake a sleeping radio, whose parser then skips them.
    const WAKE_LEN: usize = 32;
    let wake = core::iter::repeat_n(START_2, WAKE_LEN).collect();
    frame(wake, &Writer::default().number(to_radio::WANT_CONFIG_ID, id))
}

pub(super) fn heartbeat() -> Bytes {
    frame(Bytes::new(), &Writer::default().bytes(to_radio::HEARTBEAT, &[]))
}

fn frame(mut out: Bytes, message: &Writer) -> Bytes {
    framing::encode(&mut out, message);
    out
}
