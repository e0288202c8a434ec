//! What a radio hears from the mesh. Anyone with the channel's key can send any of it, in any name.

use core::{fmt, str::FromStr};

use super::fields::{data, device, packet, port, position, telemetry, user, waypoint};
use super::protobuf::Message;
use crate::heard::{Position, Signal, Text};

/// The apps' "alert bell" is this character in a text.
const BELL: u8 = 0x07;

/// A node's number, written as `!a1b2c3d4`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct NodeId(pub u32);

impl NodeId {
    /// Every node on the channel.
    pub const BROADCAST: Self = Self(u32::MAX);
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "!{:08x}", self.0)
    }
}

/// Text that is no [`NodeId`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("a Meshtastic node id is ! and eight hexadecimal digits, such as !a1b2c3d4")]
#[non_exhaustive]
pub struct NodeIdError;

impl FromStr for NodeId {
    type Err = NodeIdError;

    fn from_str(text: &str) -> Result<Self, NodeIdError> {
        let digits = text.trim().strip_prefix('!').ok_or(NodeIdError)?;
        if digits.len() != 8 || !digits.bytes().all(|digit| digit.is_ascii_hexdigit()) {
            return Err(NodeIdError);
        }
        u32::from_str_radix(digits, 16).map(Self).map_err(|_| NodeIdError)
    }
}

/// A packet from the mesh, or from the radio itself.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Packet<'a> {
    /// Who it claims to be from.
    pub from: NodeId,
    /// A node, or [`NodeId::BROADCAST`].
    pub to: NodeId,
    /// The sender's number for it.
    pub id: u32,
    /// The index of its channel in our radio.
    pub channel: u32,
    /// When our radio heard it, in Unix time, once the radio has a clock.
    pub received_s: Option<u32>,
    /// `None` if it did not come over the air.
    pub signal: Option<Signal>,
    /// How many relays it passed, if its sender's firmware tells.
    pub hops: Option<u32>,
    /// It came part of the way over the internet, so its sender may be anywhere.
    pub via_mqtt: bool,
    /// What it says.
    pub content: Content<'a>,
}

/// What a packet says.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Content<'a> {
    /// A text message.
    Text(Text<'a>),
    /// A message on the alert port, or a text that rings the bell.
    Alert(Text<'a>),
    /// Where the sender is.
    #[non_exhaustive]
    Position {
        /// `None` if it has no fix. On the default channel its cell is kilometres wide.
        position: Option<Position>,
        /// The time of the fix, in Unix time. Stock settings leave it out.
        fixed_s: Option<u32>,
        /// The sender's clock when it sent this. The fix may be much older.
        sent_s: Option<u32>,
    },
    /// A place that the sender has marked.
    #[non_exhaustive]
    Waypoint {
        /// A later waypoint with this number replaces it.
        id: u32,
        /// Where it is.
        position: Option<Position>,
        /// Its name.
        name: Text<'a>,
        /// More about it.
        description: Text<'a>,
        /// When it lapses, in Unix time. The apps delete one with a time in the past.
        expires_s: Option<u32>,
    },
    /// The sender's power.
    #[non_exhaustive]
    Battery {
        /// The charge. `None` on outside power, or if it is not measured.
        percent: Option<u8>,
        /// The node runs on outside power.
        is_powered: bool,
        /// The battery's voltage.
        volts: Option<f32>,
    },
    /// What the sender calls itself.
    #[non_exhaustive]
    Name {
        /// Its full name.
        long: Text<'a>,
        /// About four letters.
        short: Text<'a>,
    },
    /// Bytes on the private port, which other programs use too.
    Private(&'a [u8]),
    /// Anything else, or a payload that does not read. It still shows that the sender was heard.
    #[non_exhaustive]
    Other {
        /// Its port, which is 0 if our radio has no key for it.
        port: u32,
        /// Its bytes.
        payload: &'a [u8],
    },
}

pub(super) fn decode(message: Message<'_>) -> Option<Packet<'_>> {
    let decoded = message.inner(packet::DECODED)?;
    let port = decoded.number(data::PORT);
    let payload = decoded.bytes(data::PAYLOAD).unwrap_or_default();
    let hop_start = nonzero(message, packet::HOP_START);
    Some(Packet {
        from: NodeId(message.number(packet::FROM)),
        to: NodeId(message.number(packet::TO)),
        id: message.number(packet::ID),
        channel: message.number(packet::CHANNEL),
        received_s: nonzero(message, packet::RX_TIME),
        signal: signal(message),
        hops: hop_start.and_then(|start| start.checked_sub(message.number(packet::HOP_LIMIT))),
        via_mqtt: message.number(packet::VIA_MQTT) != 0,
        content: content(port, payload).unwrap_or(Content::Other { port, payload }),
    })
}

fn nonzero(message: Message<'_>, field: u32) -> Option<u32> {
    message.optional(field).filter(|&value| value != 0)
}

fn signal(message: Message<'_>) -> Option<Signal> {
    let rssi_dbm = i16::try_from(nonzero(message, packet::RX_RSSI)?.cast_signed()).ok()?;
    let snr_db = f32::from_bits(message.number(packet::RX_SNR));
    snr_db.is_finite().then_some(Signal { rssi_dbm, snr_db })
}

fn content(port: u32, payload: &[u8]) -> Option<Content<'_>> {
    match port {
        port::TEXT if !payload.contains(&BELL) => Some(Content::Text(Text(payload))),
        port::TEXT | port::ALERT => Some(Content::Alert(Text(payload))),
        port::PRIVATE => Some(Content::Private(payload)),
        port::POSITION => Message::new(payload).map(read_position),
        port::WAYPOINT => Message::new(payload).map(read_waypoint),
        port::NODE_INFO => Message::new(payload).map(read_name),
        port::TELEMETRY => device_metrics(payload).map(read_battery),
        _ => None,
    }
}

fn place(message: Message<'_>, latitude: u32, longitude: u32, cell_e7: u32) -> Option<Position> {
    let angle = |field| Some(i64::from(message.optional(field)?.cast_signed()));
    Position::new(angle(latitude)?, angle(longitude)?, cell_e7)
}

fn read_position(message: Message<'_>) -> Content<'_> {
    let mut position = place(message, position::LATITUDE, position::LONGITUDE, cell_e7(message));
    if let Some(position) = &mut position {
        position.altitude_m = message.optional(position::ALTITUDE).map(u32::cast_signed);
    }
    Content::Position {
        position,
        fixed_s: nonzero(message, position::TIMESTAMP),
        sent_s: nonzero(message, position::TIME),
    }
}

/// A sender keeps the top `precision_bits` of each angle, and sets the next to reach the cell's middle.
fn cell_e7(message: Message<'_>) -> u32 {
    /// The finest rounding that the apps offer: 19 bits.
    const FINEST_MIDDLE_BIT: u32 = 12;
    match message.number(position::PRECISION_BITS) {
        // With no word on precision, that pattern in both angles still shows a rounded place.
        0 => {
            let middle_bit = message.number(position::LATITUDE).trailing_zeros();
            let is_rounded = (FINEST_MIDDLE_BIT..31).contains(&middle_bit)
                && middle_bit == message.number(position::LONGITUDE).trailing_zeros();
            if is_rounded { 2 << middle_bit } else { 0 }
        }
        bits @ 1..32 => 1 << (32 - bits),
        _ => 0,
    }
}

fn text(message: Message<'_>, field: u32) -> Text<'_> {
    Text(message.bytes(field).unwrap_or_default())
}

fn read_waypoint(message: Message<'_>) -> Content<'_> {
    Content::Waypoint {
        id: message.number(waypoint::ID),
        position: place(message, waypoint::LATITUDE, waypoint::LONGITUDE, 0),
        name: text(message, waypoint::NAME),
        description: text(message, waypoint::DESCRIPTION),
        expires_s: nonzero(message, waypoint::EXPIRES),
    }
}

pub(super) fn read_name(message: Message<'_>) -> Content<'_> {
    Content::Name { long: text(message, user::LONG_NAME), short: text(message, user::SHORT_NAME) }
}

pub(super) fn device_metrics(payload: &[u8]) -> Option<Message<'_>> {
    Message::new(Message::new(payload)?.bytes(telemetry::DEVICE)?)
}

fn read_battery(metrics: Message<'_>) -> Content<'_> {
    let level = metrics.optional(device::BATTERY_PERCENT);
    let volts = f32::from_bits(metrics.number(device::VOLTAGE));
    Content::Battery {
        percent: level.and_then(|level| u8::try_from(level).ok()).filter(|&level| level <= 100),
        is_powered: level == Some(101),
        volts: (volts.is_finite() && volts > 0.0).then_some(volts),
    }
}
