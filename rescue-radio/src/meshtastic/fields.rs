//! The protocol's numbers: a module for each message, and a constant for each field that we use.

pub mod to_radio {
    pub const PACKET: u32 = 1;
    pub const WANT_CONFIG_ID: u32 = 3;
    pub const HEARTBEAT: u32 = 7;
}

pub mod from_radio {
    pub const PACKET: u32 = 2;
    pub const MY_INFO: u32 = 3;
    pub const NODE_INFO: u32 = 4;
    pub const CONFIG: u32 = 5;
    pub const CONFIG_COMPLETE_ID: u32 = 7;
    pub const REBOOTED: u32 = 8;
    pub const QUEUE_STATUS: u32 = 11;
    pub const METADATA: u32 = 13;
}

/// Both the radio's own record and its records of others begin with the node's number.
pub mod node {
    pub const NUMBER: u32 = 1;
    pub const USER: u32 = 2;
}

pub mod metadata {
    pub const FIRMWARE_VERSION: u32 = 1;
}

pub mod config {
    pub const LORA: u32 = 6;
}

pub mod lora {
    pub const USE_PRESET: u32 = 1;
    pub const PRESET: u32 = 2;
    pub const BANDWIDTH_KHZ: u32 = 3;
    pub const SPREADING_FACTOR: u32 = 4;
    pub const CODING_RATE: u32 = 5;
    pub const REGION: u32 = 7;
    pub const TX_ENABLED: u32 = 9;
}

pub mod queue {
    pub const RESULT: u32 = 1;
    pub const FREE: u32 = 2;
    pub const CAPACITY: u32 = 3;
    pub const PACKET_ID: u32 = 4;
}

pub mod packet {
    pub const FROM: u32 = 1;
    pub const TO: u32 = 2;
    pub const CHANNEL: u32 = 3;
    pub const DECODED: u32 = 4;
    pub const ID: u32 = 6;
    pub const RX_TIME: u32 = 7;
    pub const RX_SNR: u32 = 8;
    pub const HOP_LIMIT: u32 = 9;
    pub const PRIORITY: u32 = 11;
    pub const RX_RSSI: u32 = 12;
    pub const VIA_MQTT: u32 = 14;
    pub const HOP_START: u32 = 15;
}

pub mod priority {
    pub const DEFAULT: u32 = 64;
    pub const ALERT: u32 = 110;
}

pub mod data {
    pub const PORT: u32 = 1;
    pub const PAYLOAD: u32 = 2;
    pub const REQUEST_ID: u32 = 6;
}

pub mod port {
    pub const TEXT: u32 = 1;
    pub const POSITION: u32 = 3;
    pub const NODE_INFO: u32 = 4;
    pub const ROUTING: u32 = 5;
    pub const WAYPOINT: u32 = 8;
    pub const ALERT: u32 = 11;
    pub const TELEMETRY: u32 = 67;
    pub const PRIVATE: u32 = 256;
}

pub mod position {
    pub const LATITUDE: u32 = 1;
    pub const LONGITUDE: u32 = 2;
    pub const ALTITUDE: u32 = 3;
    pub const TIME: u32 = 4;
    pub const TIMESTAMP: u32 = 7;
    pub const PRECISION_BITS: u32 = 23;
}

pub mod user {
    pub const LONG_NAME: u32 = 2;
    pub const SHORT_NAME: u32 = 3;
}

pub mod routing {
    pub const ERROR: u32 = 3;
}

pub mod waypoint {
    pub const ID: u32 = 1;
    pub const LATITUDE: u32 = 2;
    pub const LONGITUDE: u32 = 3;
    pub const EXPIRES: u32 = 4;
    pub const NAME: u32 = 6;
    pub const DESCRIPTION: u32 = 7;
}

pub mod telemetry {
    pub const DEVICE: u32 = 2;
}

pub mod device {
    pub const BATTERY_PERCENT: u32 = 1;
    pub const VOLTAGE: u32 = 2;
    pub const TX_PERCENT_OF_HOUR: u32 = 4;
}
