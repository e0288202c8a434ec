use lora_modulation::{Bandwidth, BaseBandModulationParams, CodingRate, SpreadingFactor};
use rescue_radio::meshtastic::{NodeId, Port};
use rescue_radio::{ConfigError, LoRa};

use crate::rig::Rig;

#[test]
fn airtime_agrees_with_lora_modulation() {
    use {Bandwidth::*, CodingRate::*, SpreadingFactor::*};
    for factor in [_7, _8, _9, _10, _11, _12] {
        for bandwidth in [_62KHz, _125KHz, _250KHz, _500KHz] {
            for rate in [_4_5, _4_6, _4_7, _4_8] {
                let theirs = BaseBandModulationParams::new(factor, bandwidth, rate);
                let ours = LoRa::new(factor.factor() as u8, bandwidth.hz(), rate.denom() as u8, 16);
                for len in 1..=255 {
                    let expected_ms = theirs.time_on_air_us(Some(16), true, len).div_ceil(1000);
                    assert_eq!(ours.unwrap().airtime_ms(len), expected_ms, "{theirs:?}, {len}");
                }
            }
        }
    }
}

#[test]
fn the_lowest_factors_follow_the_data_sheet() {
    // 8 + 6.25 + 8 + 5 × ⌈(160 + 16 − 20 + 20) / 20⌉ = 67.25 symbols of 3.2 ms.
    assert_eq!(LoRa::new(5, 10_000, 5, 8).unwrap().airtime_ms(20), 216);
}

#[test]
fn forty_private_bytes_take_720_ms_on_long_fast() {
    let radio = Rig::line(1, 1).sender().radio().unwrap();
    assert_eq!(radio.modulation, LoRa::LONG_FAST);
    assert_eq!(radio.airtime_ms(NodeId::BROADCAST, Port::Private, 40), 723);
    assert_eq!(radio.airtime_ms(NodeId(5), Port::Private, 40), LoRa::LONG_FAST.airtime_ms(75));
}

#[test]
fn a_bad_modulation_names_its_fault() {
    assert_eq!(LoRa::new(13, 125_000, 5, 8), Err(ConfigError::SpreadingFactor));
    assert_eq!(LoRa::new(7, 125, 5, 8), Err(ConfigError::Bandwidth));
    assert_eq!(LoRa::new(7, 125_000, 1, 8), Err(ConfigError::CodingRate));
}
