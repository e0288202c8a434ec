//! The paper's three sliding-window estimators. Until the window fills they use what they have.

use super::{Estimator, ImpossibleReading, screen};
use crate::dbm::{Dbm, divide_rounding};

#[derive(Clone, Debug)]
struct Window<const N: usize> {
    len: u8,
    next: u8,
    rejected: u16,
    hundredths: [i16; N],
}

impl<const N: usize> Window<N> {
    const fn new() -> Self {
        const { assert!(N >= 1 && N <= 255, "a window holds 1 to 255 readings") };
        Self { hundredths: [0; N], rejected: 0, len: 0, next: 0 }
    }

    fn push(&mut self, reading: Dbm) -> Result<(), ImpossibleReading> {
        screen(reading, &mut self.rejected)?;
        if let Some(slot) = self.hundredths.get_mut(usize::from(self.next)) {
            *slot = reading.hundredths();
        }
        self.len = self.len.max(self.next + 1);
        self.next = if usize::from(self.next) + 1 == N { 0 } else { self.next + 1 };
        Ok(())
    }

    fn readings(&self) -> Option<&[i16]> {
        self.hundredths.get(..usize::from(self.len)).filter(|readings| !readings.is_empty())
    }
}

fn sum(readings: &[i16]) -> i32 {
    readings.iter().map(|&reading| i32::from(reading)).sum()
}

fn mean(readings: &[i16]) -> i32 {
    divide_rounding(sum(readings), readings.len() as u32)
}

fn mean_without_extremes(readings: &[i16]) -> i32 {
    if readings.len() <= 2 {
        return mean(readings);
    }
    let (min, max) = readings
        .iter()
        .map(|&reading| i32::from(reading))
        .fold((0, i32::MIN), |(min, max), reading| (reading.min(min), reading.max(max)));
    divide_rounding(sum(readings) - min - max, readings.len() as u32 - 2)
}

fn median_less_deviation(readings: &[i16]) -> i32 {
    let below_all = i32::from(i16::MIN);
    let middle = below_all + median_distance(readings, below_all);
    middle - median_distance(readings, middle)
}

/// Selects by counting, which needs neither a copy of the window nor a sort's flash.
fn median_distance(readings: &[i16], from: i32) -> i32 {
    let values = || readings.iter().map(|&reading| (i32::from(reading) - from).abs());
    let (mut low, mut high) = (0, 0);
    for value in values() {
        let smaller = values().filter(|&other| other < value).count();
        if smaller <= readings.len().saturating_sub(1) / 2 {
            low = low.max(value);
        }
        if smaller <= readings.len() / 2 {
            high = high.max(value);
        }
    }
    (low + high) / 2
}

macro_rules! window_estimator {
    ($(#[$doc:meta])* $name:ident, $statistic:ident) => {
        $(#[$doc])*
        #[derive(Clone, Debug)]
        pub struct $name<const N: usize = 20>(Window<N>);

        impl<const N: usize> $name<N> {
            /// An empty window of `N` readings, 1 to 255.
            pub const fn new() -> Self {
                Self(Window::new())
            }
        }

        impl<const N: usize> Default for $name<N> {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<const N: usize> Estimator for $name<N> {
            fn observe(&mut self, _now_ms: u64, reading: Dbm) -> Result<(), ImpossibleReading> {
                self.0.push(reading)
            }

            fn estimate(&self, _now_ms: u64) -> Option<Dbm> {
                self.0.readings().map($statistic).map(Dbm::nearest_possible)
            }

            fn rejected(&self) -> u16 {
                self.0.rejected
            }
        }
    };
}

window_estimator! {
    /// The paper's MEAN: the mean of the last `N` readings.
    Mean, mean
}

window_estimator! {
    /// The paper's RANGE: the mean of the last `N` readings without their maximum and minimum.
    ///
    /// The paper says only that the two extremes detect noisy points; this definition is ours.
    /// One spike in either direction can then neither cause a drop nor hide the need for one.
    Range, mean_without_extremes
}

window_estimator! {
    /// The paper's MEDIAN: the median of the last `N` readings less their median absolute deviation.
    ///
    /// The paper does not say how it uses the deviation; this definition is ours.
    /// It is near the level that three readings in four exceed, so an unsteady link counts as weaker.
    Median, median_less_deviation
}
