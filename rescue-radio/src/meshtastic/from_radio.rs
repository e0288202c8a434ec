//! The messages that a radio sends its host.

use super::fields::{
    config, data, device, from_radio, metadata, node, packet as field, port, queue, routing,
};
use super::packet::{self, NodeId, Packet};
use super::protobuf::Message;

#[derive(Clone, Copy)]
pub struct QueueStatus {
    /// The packet that this answers, or 0 for a heartbeat.
    pub packet_id: u32,
    /// 0 if that packet was taken.
    pub result: u32,
    /// The packets that wait in the radio, whoever they are from.
    pub waiting: u32,
}

pub enum FromRadio<'a> {
    /// With the percentage of the last hour that its sender transmitted, if it says.
    Packet(Packet<'a>, Option<f32>),
    /// The mesh's acknowledgement of a packet, or with an error its refusal.
    Routing {
        request_id: u32,
        error: u32,
    },
    /// A name from the radio's memory, with no news of the node itself.
    KnownName(NodeId, packet::Content<'a>),
    MyId(NodeId),
    LoRa(Message<'a>),
    Version(&'a [u8]),
    ConfigComplete(u32),
    Rebooted,
    Queue(QueueStatus),
    Other,
}

/// `None` if the message is malformed.
pub fn decode(bytes: &[u8]) -> Option<FromRadio<'_>> {
    let message = Message::new(bytes)?;
    if let Some(bytes) = message.bytes(from_radio::PACKET) {
        return decode_packet(Message::new(bytes)?);
    }
    if let Some(bytes) = message.bytes(from_radio::QUEUE_STATUS) {
        let status = Message::new(bytes)?;
        return Some(FromRadio::Queue(QueueStatus {
            packet_id: status.number(queue::PACKET_ID),
            result: status.number(queue::RESULT),
            waiting: status.number(queue::CAPACITY).checked_sub(status.number(queue::FREE))?,
        }));
    }
    let known_node = message.inner(from_radio::NODE_INFO)?;
    Some(if let Some(user) = known_node.bytes(node::USER) {
        let id = NodeId(known_node.number(node::NUMBER));
        FromRadio::KnownName(id, packet::read_name(Message::new(user)?))
    } else if let Some(id) = message.inner(from_radio::MY_INFO)?.optional(node::NUMBER) {
        FromRadio::MyId(NodeId(id))
    } else if let Some(lora) = message.inner(from_radio::CONFIG)?.bytes(config::LORA) {
        FromRadio::LoRa(Message::new(lora)?)
    } else if let Some(text) =
        message.inner(from_radio::METADATA)?.bytes(metadata::FIRMWARE_VERSION)
    {
        FromRadio::Version(text)
    } else if let Some(id) = message.optional(from_radio::CONFIG_COMPLETE_ID) {
        FromRadio::ConfigComplete(id)
    } else if message.number(from_radio::REBOOTED) != 0 {
        FromRadio::Rebooted
    } else {
        FromRadio::Other
    })
}

fn decode_packet(message: Message<'_>) -> Option<FromRadio<'_>> {
    let decoded = message.inner(field::DECODED)?;
    let payload = decoded.bytes(data::PAYLOAD).unwrap_or_default();
    let tx_percent = match decoded.number(data::PORT) {
        port::ROUTING => {
            return Some(FromRadio::Routing {
                request_id: decoded.number(data::REQUEST_ID),
                error: Message::new(payload)?.number(routing::ERROR),
            });
        }
        port::TELEMETRY => packet::device_metrics(payload)
            .and_then(|metrics| metrics.optional(device::TX_PERCENT_OF_HOUR)),
        _ => None,
    };
    Some(FromRadio::Packet(packet::decode(message)?, tx_percent.map(f32::from_bits)))
}
