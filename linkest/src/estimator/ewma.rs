use super::{Estimator, ImpossibleReading, screen};
use crate::dbm::Dbm;

/// Extra bits below a hundredth of a dB, so that a small β still converges.
const FRACTION_BITS: u32 = 12;

/// The paper's EXP: an exponentially weighted moving average, with β = 1/32 by default.
///
/// It lags by 1/β readings and does not move when a link dies outright; see [`Trend`](crate::Trend).
#[derive(Clone, Debug)]
pub struct Ewma {
    level: i32,
    rejected: u16,
    shift: u8,
    seeded: bool,
}

impl Ewma {
    /// With the paper's β = 1/32.
    pub const fn new() -> Self {
        Self::with_shift::<5>()
    }

    /// With β = 1/2^`SHIFT`, for `SHIFT` up to 10.
    pub const fn with_shift<const SHIFT: u8>() -> Self {
        const { assert!(SHIFT <= 10, "a smaller weight would not converge") };
        Self { level: 0, rejected: 0, shift: SHIFT, seeded: false }
    }
}

impl Default for Ewma {
    fn default() -> Self {
        Self::new()
    }
}

impl Estimator for Ewma {
    fn observe(&mut self, _now_ms: u64, reading: Dbm) -> Result<(), ImpossibleReading> {
        screen(reading, &mut self.rejected)?;
        let reading = reading.wide() << FRACTION_BITS;
        // Equation 3.
        self.level =
            if self.seeded { self.level + ((reading - self.level) >> self.shift) } else { reading };
        self.seeded = true;
        Ok(())
    }

    fn estimate(&self, _now_ms: u64) -> Option<Dbm> {
        let rounded = (self.level + (1 << (FRACTION_BITS - 1))) >> FRACTION_BITS;
        self.seeded.then_some(Dbm::from_hundredths(rounded as i16))
    }

    fn rejected(&self) -> u16 {
        self.rejected
    }
}
