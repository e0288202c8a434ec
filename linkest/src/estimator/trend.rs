use super::{Estimator, ImpossibleReading, screen};
use crate::dbm::{Dbm, divide_rounding};

// Levels are hundredths of a dB, gains are 256ths, and a "second" is 1024 ms so that shifts divide.
const FULL_GAIN: u32 = 256;
const SMOOTHING_MS: u32 = 1000;
const LOOK_AHEAD_MS: i32 = 1500;
const MAX_SLOPE: i32 = 1000;
const MIN_CORNER: i32 = 400;
const LONGEST_GAP_MS: u64 = 60_000;
const AGEING_PER_SECOND: i32 = 1000;
/// What a link loses when none of its recent probes are answered.
const FULL_LOSS_PENALTY: i32 = 600;

/// The recommended estimator: a level and its slope, which also listens to silence.
///
/// - It smooths over about a second at any probe rate, and follows a steady fade without lag.
/// - A falling slope is projected 1.5 s ahead; a rising one is not trusted.
/// - Two readings in a row far below the expected level are taken for a corner, and followed at once.
/// - A run of `k` missed probes costs `k(k − 1)/2` dB, so one collision is free and seven misses
///   cost 21 dB. A lossy link loses up to 6 dB more.
/// - After four usual intervals of silence, and at least a second, it falls by 10 dB a second.
#[derive(Clone, Debug, Default)]
pub struct Trend {
    last_ms: u64,
    level: i16,
    slope: i16,
    last_surprise: i16,
    usual_surprise: i16,
    usual_interval_ms: u16,
    rejected: u16,
    readings: u8,
    misses_in_a_row: u8,
    loss: u8,
}

impl Trend {
    /// A link that has not been heard yet.
    pub fn new() -> Self {
        Self::default()
    }

    #[cfg_attr(target_os = "none", inline(never))]
    fn silence_ms(&self, now_ms: u64) -> u32 {
        now_ms.saturating_sub(self.last_ms).min(LONGEST_GAP_MS) as u32
    }

    fn update(&mut self, gap_ms: u32, reading: i32) {
        // A slope says nothing about the far side of a long gap.
        let slope = if gap_ms > 2 * SMOOTHING_MS { 0 } else { i32::from(self.slope) };
        let expected = i32::from(self.level) + ((slope * gap_ms as i32) >> 10);
        let surprise = reading - expected;
        let limit = MIN_CORNER.max(2 * i32::from(self.usual_surprise));
        let corner = surprise.max(self.last_surprise.into()) < -limit;

        let by_time = (FULL_GAIN * gap_ms / (gap_ms + SMOOTHING_MS)).max(4) as i32;
        let by_count = (FULL_GAIN / (u32::from(self.readings) + 1)) as i32;
        let gain = by_time.max(by_count).max(if corner { 160 } else { 0 });
        self.level = Dbm::nearest_possible(expected + ((surprise * gain + 128) >> 8)).hundredths();

        // Clipping keeps one wild reading from tilting the line.
        let clipped = surprise.clamp(-limit, limit);
        let push = divide_rounding((clipped - slope) * by_time, 6 * FULL_GAIN);
        self.slope = (slope + push).clamp(-MAX_SLOPE, MAX_SLOPE) as i16;
        self.last_surprise = surprise as i16;
        self.usual_surprise += ((clipped.abs() - i32::from(self.usual_surprise)) >> 4) as i16;

        let usual = if self.readings == 1 { gap_ms } else { self.usual_interval_ms.into() };
        self.usual_interval_ms = ((7 * usual + gap_ms) >> 3) as u16;
    }
}

impl Estimator for Trend {
    fn observe(&mut self, now_ms: u64, reading: Dbm) -> Result<(), ImpossibleReading> {
        screen(reading, &mut self.rejected)?;
        match self.readings {
            0 => self.level = reading.hundredths(),
            _ => self.update(self.silence_ms(now_ms), reading.wide()),
        }
        self.last_ms = self.last_ms.max(now_ms);
        self.readings = self.readings.saturating_add(1);
        self.misses_in_a_row = 0;
        self.loss -= self.loss.div_ceil(8);
        Ok(())
    }

    fn miss(&mut self, _now_ms: u64) {
        self.misses_in_a_row = self.misses_in_a_row.saturating_add(1);
        self.loss += (u8::MAX - self.loss) / 8;
    }

    fn estimate(&self, now_ms: u64) -> Option<Dbm> {
        let fade = (i32::from(self.slope.min(0)) * LOOK_AHEAD_MS) >> 10;
        let (run, loss) = (i32::from(self.misses_in_a_row), i32::from(self.loss));
        let missed = 50 * run * (run - 1) + ((FULL_LOSS_PENALTY * loss * loss) >> 16);
        let grace_ms = SMOOTHING_MS.max(4 * u32::from(self.usual_interval_ms)).min(30_000);
        let aged =
            (AGEING_PER_SECOND * self.silence_ms(now_ms).saturating_sub(grace_ms) as i32) >> 10;
        let level = i32::from(self.level) + fade - missed.max(aged);
        (self.readings > 0).then(|| Dbm::nearest_possible(level))
    }

    fn rejected(&self) -> u16 {
        self.rejected
    }
}
