//! The radio's side of the host protocol's messages.

use alloc::{format, vec::Vec};

use crate::airtime::LoRa;
use crate::heard::Signal;
use crate::meshtastic::NodeId;
use crate::meshtastic::fields::{
    config, data, device, from_radio, lora, metadata, node, packet, position, priority, queue,
    routing, telemetry, to_radio, user,
};
use crate::meshtastic::protobuf::{Message, Writer};
use crate::meshtastic::to_radio::air_len;

// Numbers that only the radio's side needs.
const WANT_ACK: u32 = 10;
const USER_ID: u32 = 1;
const CHANNEL: u32 = 10;
const CHANNEL_SETTINGS: u32 = 2;
const CHANNEL_ROLE: u32 = 3;
const PRIMARY: u32 = 1;
const LORA_HOP_LIMIT: u32 = 8;
const EU_868: u32 = 3;
const HOP_LIMIT: u32 = 3;

/// A packet in a radio or on the air.
#[derive(Clone, Debug)]
pub(super) struct AirPacket {
    pub from: NodeId,
    pub to: NodeId,
    pub id: u32,
    pub channel: u32,
    pub port: u32,
    pub payload: Vec<u8>,
    pub request_id: u32,
    pub hop_limit: u32,
    pub hop_start: u32,
    pub want_ack: bool,
    pub priority: u32,
}

impl AirPacket {
    pub fn broadcast(from: NodeId, id: u32, port: u32, payload: &[u8]) -> Self {
        Self {
            from,
            to: NodeId::BROADCAST,
            id,
            channel: 0,
            port,
            payload: payload.to_vec(),
            request_id: 0,
            hop_limit: HOP_LIMIT,
            hop_start: HOP_LIMIT,
            want_ack: false,
            priority: priority::DEFAULT,
        }
    }

    /// `None` if it does not fit in a LoRa frame.
    pub fn len(&self) -> Option<u8> {
        u8::try_from(air_len(self.port, self.payload.len())).ok()
    }

    pub fn airtime_ms(&self) -> u32 {
        LoRa::LONG_FAST.airtime_ms(self.len().unwrap_or(u8::MAX))
    }

    pub fn for_host(&self, signal: Option<Signal>) -> Writer {
        let decoded = Writer::default()
            .number(data::PORT, self.port)
            .bytes(data::PAYLOAD, &self.payload)
            .fixed(data::REQUEST_ID, self.request_id);
        let mut fields = Writer::default()
            .fixed(packet::FROM, self.from.0)
            .fixed(packet::TO, self.to.0)
            .number(packet::CHANNEL, self.channel)
            .inner(packet::DECODED, &decoded)
            .fixed(packet::ID, self.id)
            .number(packet::HOP_LIMIT, self.hop_limit)
            .number(packet::PRIORITY, self.priority)
            .number(packet::HOP_START, self.hop_start);
        if let Some(Signal { rssi_dbm, snr_db }) = signal {
            fields = fields
                .fixed(packet::RX_SNR, snr_db.to_bits())
                .number(packet::RX_RSSI, i64::from(rssi_dbm).cast_unsigned());
        }
        Writer::default().inner(from_radio::PACKET, &fields)
    }
}

pub(super) enum Request {
    Config(u32),
    Heartbeat,
    Send(AirPacket),
    Other,
}

/// Reads a message from the host of the node `from`.
pub(super) fn decode(bytes: &[u8], from: NodeId) -> Option<Request> {
    let message = Message::new(bytes)?;
    if let Some(id) = message.optional(to_radio::WANT_CONFIG_ID) {
        return Some(Request::Config(id));
    }
    if message.bytes(to_radio::HEARTBEAT).is_some() {
        return Some(Request::Heartbeat);
    }
    let Some(bytes) = message.bytes(to_radio::PACKET) else {
        return Some(Request::Other);
    };
    let fields = Message::new(bytes)?;
    let decoded = fields.inner(packet::DECODED)?;
    let payload = decoded.bytes(data::PAYLOAD).unwrap_or_default();
    let id = fields.number(packet::ID);
    Some(Request::Send(AirPacket {
        to: NodeId(fields.number(packet::TO)),
        channel: fields.number(packet::CHANNEL),
        hop_limit: fields.number(packet::HOP_LIMIT),
        hop_start: fields.number(packet::HOP_LIMIT),
        want_ack: fields.number(WANT_ACK) != 0,
        priority: fields.optional(packet::PRIORITY).unwrap_or(priority::DEFAULT),
        ..AirPacket::broadcast(from, id, decoded.number(data::PORT), payload)
    }))
}

/// The messages that answer `want_config_id`.
pub(super) fn handshake(id: NodeId, has_region: bool, config_id: u32) -> [Writer; 6] {
    let wrap = |field, message: Writer| Writer::default().inner(field, &message);
    let number = || Writer::default().number(node::NUMBER, id.0);
    let short_name = format!("{:04x}", id.0 & 0xFFFF);
    let names = Writer::default()
        .bytes(USER_ID, format!("{id}").as_bytes())
        .bytes(user::LONG_NAME, format!("Simulated {short_name}").as_bytes())
        .bytes(user::SHORT_NAME, short_name.as_bytes());
    let settings = Writer::default()
        .number(lora::USE_PRESET, true)
        .number(lora::REGION, if has_region { EU_868 } else { 0 })
        .number(LORA_HOP_LIMIT, HOP_LIMIT)
        .number(lora::TX_ENABLED, true);
    [
        wrap(from_radio::MY_INFO, number()),
        wrap(from_radio::NODE_INFO, number().inner(node::USER, &names)),
        wrap(
            from_radio::METADATA,
            Writer::default().bytes(metadata::FIRMWARE_VERSION, b"2.7.26.sim"),
        ),
        wrap(CHANNEL, Writer::default().bytes(CHANNEL_SETTINGS, &[]).number(CHANNEL_ROLE, PRIMARY)),
        wrap(from_radio::CONFIG, wrap(config::LORA, settings)),
        Writer::default().number(from_radio::CONFIG_COMPLETE_ID, config_id),
    ]
}

pub(super) fn rebooted() -> Writer {
    Writer::default().number(from_radio::REBOOTED, true)
}

pub(super) fn queue_status(result: u32, free: usize, capacity: usize, packet_id: u32) -> Writer {
    let status = Writer::default()
        .number(queue::RESULT, result)
        .number(queue::FREE, free as u64)
        .number(queue::CAPACITY, capacity as u64)
        .number(queue::PACKET_ID, packet_id);
    Writer::default().inner(from_radio::QUEUE_STATUS, &status)
}

pub(super) fn routing(error: u32) -> Writer {
    Writer::default().number(routing::ERROR, error)
}

pub(super) fn device_metrics(battery_percent: u8, tx_percent: f32) -> Writer {
    let metrics = Writer::default()
        .number(device::BATTERY_PERCENT, battery_percent)
        .fixed(device::TX_PERCENT_OF_HOUR, tx_percent.to_bits());
    Writer::default().inner(telemetry::DEVICE, &metrics)
}

pub(super) fn exact_position(latitude_e7: i32, longitude_e7: i32) -> Writer {
    Writer::default()
        .fixed(position::LATITUDE, latitude_e7.cast_unsigned())
        .fixed(position::LONGITUDE, longitude_e7.cast_unsigned())
}

/// Moves a position to the middle of its cell.
pub(super) fn round_position(payload: &mut Vec<u8>, bits: u32) -> Option<()> {
    let exact = Message::new(payload)?;
    let half_cell = (1u32 << 31).checked_shr(bits).unwrap_or(0);
    let kept = !u32::MAX.checked_shr(bits).unwrap_or(0);
    let mut rounded = Writer::default();
    for field in [position::LATITUDE, position::LONGITUDE] {
        rounded = rounded.fixed(field, exact.optional(field)? & kept | half_cell);
    }
    if let Some(altitude_m) = exact.optional(position::ALTITUDE) {
        rounded =
            rounded.number(position::ALTITUDE, i64::from(altitude_m.cast_signed()).cast_unsigned());
    }
    if let Some(time) = exact.optional(position::TIME) {
        rounded = rounded.fixed(position::TIME, time);
    }
    *payload = rounded.number(position::PRECISION_BITS, bits).as_bytes().to_vec();
    Some(())
}
