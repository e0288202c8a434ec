//! What differs between KISS modems: their limits, their commands and their replies.

use core::ops::RangeInclusive;

use super::framing::{DATA, encode};
use crate::airtime::LoRa;
use crate::ax25;
use crate::link::Bytes;

/// RNode uses the whole type byte as a command, and answers a setting by repeating it.
mod rnode {
    pub const FREQUENCY: u8 = 0x01;
    pub const BANDWIDTH: u8 = 0x02;
    pub const POWER: u8 = 0x03;
    pub const SPREADING_FACTOR: u8 = 0x04;
    pub const CODING_RATE: u8 = 0x05;
    pub const RADIO_STATE: u8 = 0x06;
    pub const READY: u8 = 0x0F;
    pub const RSSI: u8 = 0x23;
    pub const SNR: u8 = 0x24;
    pub const RESET: u8 = 0x55;
    pub const ERROR: u8 = 0x90;
    pub const ON: u8 = 0x01;
    pub const ASK: u8 = 0xFF;
    pub const RSSI_OFFSET_DB: i16 = 157;
    /// It reports the frequency that its synthesiser reached.
    pub const FREQUENCY_TOLERANCE_HZ: u32 = 100;
}

/// MeshCore's commands are the first data byte of KISS's SetHardware.
mod meshcore {
    pub const HARDWARE: u8 = 0x06;
    pub const SET_RADIO: u8 = 0x09;
    pub const SET_POWER: u8 = 0x0A;
    pub const GET_RADIO: u8 = 0x0B;
    pub const GET_POWER: u8 = 0x0C;
    pub const RADIO: u8 = 0x8B;
    pub const POWER: u8 = 0x8C;
    pub const ERROR: u8 = 0xF1;
    pub const TX_DONE: u8 = 0xF8;
    pub const RX_META: u8 = 0xF9;
    pub const TX_BUSY: u8 = 0x07;
}

const MAX_LORA_LEN: u8 = u8::MAX;

/// What the host sets in a LoRa modem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Settings {
    /// The middle of the channel.
    pub frequency_hz: u32,
    /// The modulation. The firmware chooses its own preamble, so give one at least as long.
    pub modulation: LoRa,
    /// The transmit power.
    pub power_dbm: u8,
}

impl Settings {
    fn for_meshcore(&self) -> heapless::Vec<u8, 10> {
        let LoRa { spreading_factor, bandwidth_hz, coding_rate, .. } = self.modulation;
        (self.frequency_hz.to_le_bytes().into_iter())
            .chain(bandwidth_hz.to_le_bytes())
            .chain([spreading_factor, coding_rate])
            .collect()
    }
}

/// The kind of modem on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Modem {
    /// Dire Wolf or another TNC. It takes AX.25 frames, has its own settings, and says nothing.
    Tnc {
        /// Bits a second on the air, such as 1,200.
        bit_rate: u32,
        /// Its TXDELAY and TXTAIL together.
        key_up_ms: u16,
    },
    /// RNode's firmware, under the host's control.
    RNode(Settings),
    /// MeshCore's KISS firmware.
    MeshCore(Settings),
}

/// What a frame from the modem means.
pub(super) enum Reply {
    Data,
    /// The setting with this number is, or is not, as we asked.
    Setting(u8, bool),
    Reset,
    /// Whether it can take another frame.
    Ready(bool),
    Sent,
    NotSent(u8),
    Error,
    RssiOfNext(i16),
    SnrOfNext(f32),
    SignalOfLast(i16, f32),
    Other,
}

impl Modem {
    /// The lengths of frame that it sends.
    pub fn frame_lens(&self) -> RangeInclusive<usize> {
        match self {
            Self::Tnc { .. } => ax25::MIN_FRAME_LEN..=ax25::MAX_FRAME_LEN,
            Self::RNode(_) | Self::MeshCore(_) => 1..=MAX_LORA_LEN.into(),
        }
    }

    /// The longest that a frame of `len` bytes keeps the transmitter on.
    pub fn airtime_ms(&self, len: usize) -> u32 {
        let lora_len = u8::try_from(len).unwrap_or(MAX_LORA_LEN);
        match *self {
            Self::Tnc { bit_rate, key_up_ms } => {
                // HDLC adds a checksum, at worst one bit in five, and two flags.
                let bits = (8 * (len.min(ax25::MAX_FRAME_LEN) as u32 + 2) * 6).div_ceil(5) + 16;
                (bits * 1000).div_ceil(bit_rate.max(1)) + u32::from(key_up_ms)
            }
            // RNode adds a byte, and goes on in a second packet once the first is full.
            Self::RNode(Settings { modulation, .. }) if lora_len >= MAX_LORA_LEN - 1 => {
                modulation.airtime_ms(MAX_LORA_LEN) + modulation.airtime_ms(2)
            }
            Self::RNode(settings) => settings.modulation.airtime_ms(lora_len + 1),
            Self::MeshCore(settings) => settings.modulation.airtime_ms(lora_len),
        }
    }

    /// A bit for each setting that the modem must confirm.
    pub(super) fn settings_mask(&self) -> u8 {
        match self {
            Self::Tnc { .. } => 0,
            Self::RNode(_) => 0b11_1111,
            Self::MeshCore(_) => 0b11,
        }
    }

    pub(super) fn set_up(&self, out: &mut Bytes) {
        match self {
            Self::Tnc { .. } => {}
            Self::RNode(Settings { frequency_hz, modulation, power_dbm }) => {
                encode(out, rnode::FREQUENCY, &frequency_hz.to_be_bytes());
                encode(out, rnode::BANDWIDTH, &modulation.bandwidth_hz.to_be_bytes());
                encode(out, rnode::POWER, &[*power_dbm]);
                encode(out, rnode::SPREADING_FACTOR, &[modulation.spreading_factor]);
                encode(out, rnode::CODING_RATE, &[modulation.coding_rate]);
                encode(out, rnode::RADIO_STATE, &[rnode::ON]);
            }
            Self::MeshCore(settings) => {
                let command: heapless::Vec<u8, 11> =
                    [meshcore::SET_RADIO].into_iter().chain(settings.for_meshcore()).collect();
                encode(out, meshcore::HARDWARE, &command);
                encode(out, meshcore::HARDWARE, &[meshcore::SET_POWER, settings.power_dbm]);
                self.probe(out);
            }
        }
    }

    /// Asks what shows that the modem is there and has not been reset.
    pub(super) fn probe(&self, out: &mut Bytes) {
        match self {
            Self::Tnc { .. } => {}
            Self::RNode(_) => {
                encode(out, rnode::RADIO_STATE, &[rnode::ASK]);
                encode(out, rnode::READY, &[rnode::ON]);
            }
            Self::MeshCore(_) => {
                encode(out, meshcore::HARDWARE, &[meshcore::GET_RADIO]);
                encode(out, meshcore::HARDWARE, &[meshcore::GET_POWER]);
            }
        }
    }

    pub(super) fn read(&self, frame: &[u8]) -> Reply {
        match (self, frame) {
            (_, [DATA, _, ..]) => Reply::Data,
            // A TNC's high four bits are a port, and what any of its radios hears is wanted.
            (Self::Tnc { .. }, [kind, _, ..]) if kind & 0x0F == DATA => Reply::Data,
            (Self::RNode(settings), _) => read_rnode(settings, frame),
            (Self::MeshCore(settings), [meshcore::HARDWARE, reply @ ..]) => {
                read_meshcore(settings, reply)
            }
            _ => Reply::Other,
        }
    }
}

fn read_rnode(settings: &Settings, frame: &[u8]) -> Reply {
    let LoRa { spreading_factor, bandwidth_hz, coding_rate, .. } = settings.modulation;
    match *frame {
        [rnode::FREQUENCY, a, b, c, d] => {
            let error_hz = u32::from_be_bytes([a, b, c, d]).abs_diff(settings.frequency_hz);
            Reply::Setting(0, error_hz <= rnode::FREQUENCY_TOLERANCE_HZ)
        }
        [rnode::BANDWIDTH, ref value @ ..] => {
            Reply::Setting(1, value == bandwidth_hz.to_be_bytes())
        }
        [rnode::POWER, value] => Reply::Setting(2, value == settings.power_dbm),
        [rnode::SPREADING_FACTOR, value] => Reply::Setting(3, value == spreading_factor),
        [rnode::CODING_RATE, value] => Reply::Setting(4, value == coding_rate),
        [rnode::RADIO_STATE, value] => Reply::Setting(5, value == rnode::ON),
        [rnode::READY, value] => Reply::Ready(value != 0),
        [rnode::RSSI, value] => Reply::RssiOfNext(i16::from(value) - rnode::RSSI_OFFSET_DB),
        [rnode::SNR, value] => Reply::SnrOfNext(quarter_db(value)),
        [rnode::RESET, ..] => Reply::Reset,
        [rnode::ERROR, ..] => Reply::Error,
        _ => Reply::Other,
    }
}

fn read_meshcore(settings: &Settings, reply: &[u8]) -> Reply {
    match *reply {
        [meshcore::RADIO, ref value @ ..] => Reply::Setting(0, settings.for_meshcore() == *value),
        [meshcore::POWER, value] => Reply::Setting(1, value == settings.power_dbm),
        [meshcore::TX_DONE, 1] => Reply::Sent,
        [meshcore::TX_DONE, code] | [meshcore::ERROR, code @ meshcore::TX_BUSY] => {
            Reply::NotSent(code)
        }
        [meshcore::ERROR, ..] => Reply::Error,
        [meshcore::RX_META, snr, rssi] => {
            Reply::SignalOfLast(rssi.cast_signed().into(), quarter_db(snr))
        }
        _ => Reply::Other,
    }
}

fn quarter_db(byte: u8) -> f32 {
    f32::from(byte.cast_signed()) / 4.0
}
