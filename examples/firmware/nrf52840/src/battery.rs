//! The charge of two alkaline cells that feed VDD with no regulator between.

use embassy_nrf::peripherals::SAADC;
use embassy_nrf::saadc::{ChannelConfig, Config, InterruptHandler, Saadc, VddInput};
use embassy_nrf::{Peri, bind_interrupts};

/// The driver's defaults are 12 bits, the 0.6 V reference and a gain of 1/6.
const FULL_SCALE_MV: i32 = 3600;
const FULL_SCALE: i32 = 1 << 12;
/// A straight line between these stands in for the cells' curve.
const EMPTY_MV: i32 = 2000;
const FULL_MV: i32 = 3000;

bind_interrupts!(struct Interrupts {
    SAADC => InterruptHandler;
});

/// Measures it. The converter is on only meanwhile.
pub async fn percent(converter: Peri<'_, SAADC>) -> u8 {
    let channels = [ChannelConfig::single_ended(VddInput)];
    let mut sample = [0];
    Saadc::new(converter, Interrupts, Config::default(), channels).sample(&mut sample).await;
    let supply_mv = i32::from(sample[0]) * FULL_SCALE_MV / FULL_SCALE;
    (100 * (supply_mv - EMPTY_MV) / (FULL_MV - EMPTY_MV)).clamp(0, 100) as u8
}
