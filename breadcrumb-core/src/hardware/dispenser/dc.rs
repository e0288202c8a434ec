use embedded_hal::digital::OutputPin;

use super::sealed::{Stroke, Strokes};
use super::{PinError, set};
use crate::deadline::after;

/// A DC motor on the two inputs of an H-bridge. It runs until a crumb reaches the sensor.
///
/// One pin is high to turn, and both are low to stop. Create them low.
#[derive(Debug)]
pub struct DcMotor<F, R> {
    forward: F,
    reverse: R,
    feed_ms: u16,
    until_ms: u64,
}

impl<F: OutputPin, R: OutputPin> DcMotor<F, R> {
    /// `feed_ms` is the longest that it takes to bring a crumb to the sensor.
    /// It backs off from a jam for a quarter of that.
    pub const fn new(forward: F, reverse: R, feed_ms: u16) -> Self {
        Self { forward, reverse, feed_ms, until_ms: 0 }
    }
}

impl<F: OutputPin, R: OutputPin> Strokes for DcMotor<F, R> {
    const IS_INDEXED: bool = false;

    fn duration_ms(&self, stroke: Stroke) -> u64 {
        (if stroke == Stroke::Back { self.feed_ms / 4 } else { self.feed_ms }).into()
    }

    fn begin(&mut self, now_ms: u64, stroke: Stroke) -> Result<(), PinError> {
        self.until_ms = after(now_ms, self.duration_ms(stroke) as u32);
        self.stop()?;
        match stroke {
            Stroke::Back => set(&mut self.reverse, true),
            Stroke::Feed | Stroke::Return => set(&mut self.forward, true),
        }
    }

    fn advance(&mut self, now_ms: u64) -> Result<bool, PinError> {
        Ok(now_ms >= self.until_ms)
    }

    fn stop(&mut self) -> Result<(), PinError> {
        set(&mut self.forward, false).and(set(&mut self.reverse, false))
    }
}
