//! What a radio says of itself in the handshake, and the airtime that follows from it.

use super::fields::lora;
use super::packet::NodeId;
use super::protobuf::Message;
use crate::airtime::LoRa;

const PREAMBLE_SYMBOLS: u16 = 16;
/// Spreading factor, bandwidth in hertz and coding rate, by the preset's number.
const PRESETS: [(u8, u32, u8); 10] = [
    (11, 250_000, 5), // LongFast
    (12, 125_000, 8), // LongSlow
    (12, 62_500, 8),  // VeryLongSlow
    (10, 250_000, 5), // MediumSlow
    (9, 250_000, 5),  // MediumFast
    (8, 250_000, 5),  // ShortSlow
    (7, 250_000, 5),  // ShortFast
    (11, 125_000, 8), // LongModerate
    (7, 500_000, 5),  // ShortTurbo
    (11, 500_000, 8), // LongTurbo
];
/// What is charged when the radio's modulation is not known: the slowest preset.
const SLOWEST: LoRa = LoRa {
    spreading_factor: 12,
    bandwidth_hz: 62_500,
    coding_rate: 8,
    preamble_symbols: PREAMBLE_SYMBOLS,
};

/// The radio at the other end of the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Radio {
    /// Its number.
    pub id: NodeId,
    /// Its modulation, or the slowest preset if it reports none that we know.
    pub modulation: LoRa,
    /// It has a region, and its transmitter is on.
    pub can_transmit: bool,
    /// Its firmware may add a signature to a packet, as 2.8 does.
    pub(super) may_sign: bool,
}

impl Radio {
    pub(super) const UNKNOWN: Self =
        Self { id: NodeId(0), modulation: SLOWEST, can_transmit: true, may_sign: true };

    pub(super) fn handle_lora(&mut self, config: Message<'_>) {
        self.can_transmit =
            config.number(lora::REGION) != 0 && config.number(lora::TX_ENABLED) != 0;
        self.modulation = modulation(config).unwrap_or(SLOWEST);
    }

    pub(super) fn handle_version(&mut self, version: &[u8]) {
        self.may_sign = !matches!(version, [b'2', b'.', b'0'..=b'7', b'.', ..]);
    }
}

fn modulation(config: Message<'_>) -> Option<LoRa> {
    let own_rate = u8::try_from(config.number(lora::CODING_RATE)).ok()?;
    if config.number(lora::USE_PRESET) != 0 {
        let preset = usize::try_from(config.number(lora::PRESET)).ok()?;
        let &(factor, bandwidth_hz, rate) = PRESETS.get(preset)?;
        // The other fields may be left from earlier settings. Of two rates, charge the slower.
        return LoRa::new(factor, bandwidth_hz, rate.max(own_rate), PREAMBLE_SYMBOLS).ok();
    }
    let factor = u8::try_from(config.number(lora::SPREADING_FACTOR)).ok()?;
    // 62 stands for 62.5 kHz, so this errs towards more airtime.
    let bandwidth_hz = config.number(lora::BANDWIDTH_KHZ).checked_mul(1000)?;
    LoRa::new(factor, bandwidth_hz, own_rate, PREAMBLE_SYMBOLS).ok()
}
