use super::{Estimator, ImpossibleReading, screen};
use crate::dbm::{Dbm, divide_rounding};

// Levels are hundredths of a dB.
/// Gains and the share of probes lost are counted in 256ths.
const WHOLE: i32 = 256;
/// Slopes and ageing are counted per this long, which is about a second.
const RATE_UNIT_MS: i32 = 1024;
const LEAST_GAIN: i32 = 4;
const CORNER_GAIN: i32 = 160;
const SMOOTHING_MS: u32 = 1000;
const LOOK_AHEAD_MS: i32 = 1500;
const MAX_SLOPE: i32 = 1000;
const MIN_CORNER: i32 = 400;
const LONGEST_GAP_MS: u64 = 60_000;
const AGEING_PER_SECOND: i32 = 1000;
/// What a link loses when none of its recent probes are answered.
const FULL_LOSS_PENALTY: i32 = 600;

/// What such a link loses on top of that when it is judged: loss foretells failure.
const FULL_LOSS_RISK: i32 = 1200;
/// How far a link must fall, and rise, before the verdict follows, in percent of its scatter.
const FALL_SLACK_PERCENT: i32 = 150;
const RISE_SLACK_PERCENT: i32 = 50;
const MISSES_OF_A_DEAD_LINK: u8 = 8;

/// The recommended estimator: a level and its slope, which also listens to silence.
///
/// - It smooths over about a second at any probe rate, and follows a steady fade without lag.
/// - A falling slope is projected 1.5 s ahead; a rising one is not trusted.
/// - Two readings in a row far below the expected level are taken for a corner, and followed at once.
/// - A run of `k` missed probes costs `k(k − 1)/2` dB, so one collision is free and seven misses
///   cost 21 dB. A lossy link loses up to 6 dB more.
/// - After four usual intervals of silence, and at least a second, it falls by 10 dB a second.
///
/// The verdict, [`is_weak`](Estimator::is_weak), is steadier than the estimate. It takes off up to
/// 12 dB more for loss, and has hysteresis in proportion to the scatter of the link's readings: a
/// link turns weak 1.5 scatters below the threshold, and good half a scatter above it. So a steady
/// link is judged at the threshold itself. Eight misses in a row are weak at any level.
#[derive(Clone, Debug, Default)]
pub struct Trend {
    last_ms: u64,
    level: i16,
    /// The level that the verdict stands on. It moves only when the link leaves the slack around it.
    judged: i16,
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

    fn silence_ms(&self, now_ms: u64) -> u32 {
        now_ms.saturating_sub(self.last_ms).min(LONGEST_GAP_MS) as u32
    }

    fn update(&mut self, gap_ms: u32, reading: i32) {
        // A slope says nothing about the far side of a long gap.
        let slope = if gap_ms > 2 * SMOOTHING_MS { 0 } else { i32::from(self.slope) };
        let expected = i32::from(self.level) + change_over(gap_ms as i32, slope);
        let surprise = reading - expected;
        let limit = MIN_CORNER.max(2 * i32::from(self.usual_surprise));
        let corner = surprise.max(self.last_surprise.into()) < -limit;

        let by_time = ((WHOLE as u32 * gap_ms / (gap_ms + SMOOTHING_MS)) as i32).max(LEAST_GAIN);
        let by_count = WHOLE / (i32::from(self.readings) + 1);
        let gain = by_time.max(by_count).max(if corner { CORNER_GAIN } else { 0 });
        let correction = (surprise * gain + WHOLE / 2).div_euclid(WHOLE);
        self.level = Dbm::nearest_possible(expected + correction).hundredths();

        // Clipping keeps one wild reading from tilting the line.
        let clipped = surprise.clamp(-limit, limit);
        let push = divide_rounding((clipped - slope) * by_time, 6 * WHOLE as u32);
        self.slope = (slope + push).clamp(-MAX_SLOPE, MAX_SLOPE) as i16;
        self.last_surprise = surprise as i16;
        self.usual_surprise +=
            (clipped.abs() - i32::from(self.usual_surprise)).div_euclid(16) as i16;

        let usual = if self.readings == 1 { gap_ms } else { self.usual_interval_ms.into() };
        self.usual_interval_ms = ((7 * usual + gap_ms) / 8) as u16;
    }

    /// The part of `full_cost` that the present loss incurs. It grows with the square of the loss.
    fn cost_of_loss(&self, full_cost: i32) -> i32 {
        full_cost * i32::from(self.loss).pow(2) / WHOLE.pow(2)
    }

    fn judged_level(&self, now_ms: u64) -> Option<Dbm> {
        let level = self.estimate(now_ms)?.wide() - self.cost_of_loss(FULL_LOSS_RISK);
        let slack = |percent| i32::from(self.usual_surprise) * percent / 100;
        let (lowest, highest) =
            (level - slack(RISE_SLACK_PERCENT), level + slack(FALL_SLACK_PERCENT));
        Some(Dbm::nearest_possible(i32::from(self.judged).max(lowest).min(highest)))
    }

    fn judge(&mut self, now_ms: u64) {
        if let Some(level) = self.judged_level(now_ms) {
            self.judged = level.hundredths();
        }
    }
}

fn change_over(time_ms: i32, rate: i32) -> i32 {
    (rate * time_ms).div_euclid(RATE_UNIT_MS)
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
        self.judge(now_ms);
        Ok(())
    }

    fn miss(&mut self, now_ms: u64) {
        self.misses_in_a_row = self.misses_in_a_row.saturating_add(1);
        self.loss += (u8::MAX - self.loss) / 8;
        self.judge(now_ms);
    }

    fn estimate(&self, now_ms: u64) -> Option<Dbm> {
        let fade = change_over(LOOK_AHEAD_MS, self.slope.min(0).into());
        let run = i32::from(self.misses_in_a_row);
        let missed = 50 * run * (run - 1) + self.cost_of_loss(FULL_LOSS_PENALTY);
        let grace_ms = SMOOTHING_MS.max(4 * u32::from(self.usual_interval_ms)).min(30_000);
        let overdue_ms = self.silence_ms(now_ms).saturating_sub(grace_ms);
        let aged = change_over(overdue_ms as i32, AGEING_PER_SECOND);
        let level = i32::from(self.level) + fade - missed.max(aged);
        (self.readings > 0).then(|| Dbm::nearest_possible(level))
    }

    fn rejected(&self) -> u16 {
        self.rejected
    }

    fn is_weak(&self, now_ms: u64, threshold: Dbm) -> bool {
        self.misses_in_a_row >= MISSES_OF_A_DEAD_LINK
            || self.judged_level(now_ms).is_none_or(|level| level < threshold)
    }
}
