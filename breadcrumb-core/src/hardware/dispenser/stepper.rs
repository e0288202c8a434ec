use embedded_hal::digital::OutputPin;

use super::sealed::{Stroke, Strokes};
use super::{PinError, set};
use crate::deadline::after;

/// A turntable with a crumb in each slot, on a stepper driver with step, direction and enable inputs.
///
/// It steps on a rising edge, turns forward while `direction` is high, and is powered only while it
/// moves, with `enable` low. Create `step` low and `enable` high. A late poll slows it and skips no
/// step. After a jam the next drop tries the next slot, and the stuck crumb still counts as held.
#[derive(Debug)]
pub struct Stepper<S, D, E> {
    step: S,
    direction: D,
    enable: E,
    steps_per_slot: u16,
    half_step_ms: u8,
    /// How far the table is short of the end of the slot.
    steps_behind: u16,
    stroke: Stroke,
    is_pulsing: bool,
    next_edge_ms: u64,
}

impl<S: OutputPin, D: OutputPin, E: OutputPin> Stepper<S, D, E> {
    /// A step takes `step_ms`, rounded up to an even number.
    /// It backs off from a jam by a quarter of a slot.
    pub const fn new(step: S, direction: D, enable: E, steps_per_slot: u16, step_ms: u8) -> Self {
        Self {
            step,
            direction,
            enable,
            steps_per_slot,
            half_step_ms: step_ms.div_ceil(2),
            steps_behind: 0,
            stroke: Stroke::Feed,
            is_pulsing: false,
            next_edge_ms: 0,
        }
    }

    fn back_steps(&self) -> u16 {
        self.steps_per_slot.div_ceil(4)
    }
}

impl<S: OutputPin, D: OutputPin, E: OutputPin> Strokes for Stepper<S, D, E> {
    const IS_INDEXED: bool = true;

    fn duration_ms(&self, stroke: Stroke) -> u64 {
        let steps = if stroke == Stroke::Feed { self.steps_per_slot } else { self.back_steps() };
        (u32::from(steps) * 2 * u32::from(self.half_step_ms)).into()
    }

    fn begin(&mut self, now_ms: u64, stroke: Stroke) -> Result<(), PinError> {
        // A slot that a fault cut short is finished first.
        if stroke == Stroke::Feed && self.steps_behind == 0 {
            self.steps_behind = self.steps_per_slot;
        }
        // Two ticks are at least a millisecond, for the driver to wake.
        (self.stroke, self.next_edge_ms) = (stroke, after(now_ms, 2u8));
        set(&mut self.direction, stroke != Stroke::Back)?;
        set(&mut self.enable, false)
    }

    fn advance(&mut self, now_ms: u64) -> Result<bool, PinError> {
        if now_ms < self.next_edge_ms {
            return Ok(false);
        }
        let is_back = self.stroke == Stroke::Back;
        if !self.is_pulsing && self.steps_behind == if is_back { self.back_steps() } else { 0 } {
            return Ok(true);
        }
        set(&mut self.step, !self.is_pulsing)?;
        (self.is_pulsing, self.next_edge_ms) = (!self.is_pulsing, after(now_ms, self.half_step_ms));
        if self.is_pulsing {
            self.steps_behind = if is_back { self.steps_behind + 1 } else { self.steps_behind - 1 };
        }
        Ok(false)
    }

    fn stop(&mut self) -> Result<(), PinError> {
        self.is_pulsing = false;
        set(&mut self.enable, true).and(set(&mut self.step, false))
    }
}
