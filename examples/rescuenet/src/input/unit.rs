//! The units that a heading or a cell may name.

#[derive(Clone, Copy, PartialEq)]
pub struct Unit {
    /// The first is its symbol, and the last its name.
    spellings: &'static [&'static str],
    /// Our own unit's value is `times / over`. Dividing keeps 1500 ms exactly 1.5 s.
    times: f64,
    over: f64,
}

const fn unit(spellings: &'static [&'static str], times: f64, over: f64) -> Unit {
    Unit { spellings, times, over }
}

pub const SECONDS: Unit = unit(&["s", "sec", "secs", "seconds"], 1.0, 1.0);
pub const MILLISECONDS: Unit = unit(&["ms", "msec", "millis", "milliseconds"], 1.0, 1e3);
pub const MICROSECONDS: Unit =
    unit(&["us", "µs", "μs", "usec", "micros", "microseconds"], 1.0, 1e6);
pub const NANOSECONDS: Unit = unit(&["ns", "nsec", "nanos", "nanoseconds"], 1.0, 1e9);
pub const SHARE: Unit = unit(&["ratio", "ratios"], 1.0, 1.0);
pub const PERCENT: Unit = unit(&["%", "pct", "percent"], 1.0, 100.0);

/// What a column holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Quantity {
    Time,
    Length,
    Level,
    Angle,
    Share,
    Size,
    /// Text, or a count.
    Other,
}

impl Quantity {
    /// The quantity of one of our columns, and its name without the unit.
    pub fn of(column: &str) -> (Self, &str) {
        match column.rsplit_once('_') {
            Some((stem, "s")) => (Self::Time, stem),
            Some((stem, "m")) => (Self::Length, stem),
            Some((stem, "dbm")) => (Self::Level, stem),
            Some((stem, "bytes")) => (Self::Size, stem),
            _ if column == "time" => (Self::Time, column),
            _ if column == "lat" || column == "lon" => (Self::Angle, column),
            _ if column == "delivery" => (Self::Share, column),
            _ => (Self::Other, column),
        }
    }

    /// Ours is the first.
    pub fn units(self) -> &'static [Unit] {
        const TIME: [Unit; 7] = [
            SECONDS,
            MILLISECONDS,
            MICROSECONDS,
            NANOSECONDS,
            unit(&["min", "mins", "minutes"], 60.0, 1.0),
            unit(&["h", "hours"], 3600.0, 1.0),
            unit(&["d", "days"], 86_400.0, 1.0),
        ];
        const LENGTH: [Unit; 5] = [
            unit(&["m", "meters", "metres"], 1.0, 1.0),
            unit(&["cm", "centimeters", "centimetres"], 1.0, 100.0),
            unit(&["mm", "millimeters", "millimetres"], 1.0, 1e3),
            unit(&["km", "kilometers", "kilometres"], 1e3, 1.0),
            unit(&["ft", "feet"], 3048.0, 1e4),
        ];
        const LEVEL: [Unit; 1] = [unit(&["dbm", "db", "dBm"], 1.0, 1.0)];
        const ANGLE: [Unit; 1] = [unit(&["°", "deg", "degrees"], 1.0, 1.0)];
        const SIZE: [Unit; 1] = [unit(&["b", "bytes"], 1.0, 1.0)];
        match self {
            Self::Time => &TIME,
            Self::Length => &LENGTH,
            Self::Level => &LEVEL,
            Self::Angle => &ANGLE,
            Self::Share => &[SHARE, PERCENT],
            Self::Size => &SIZE,
            Self::Other => &[],
        }
    }

    pub fn unit(self, spelling: &str) -> Option<Unit> {
        let is_spelt =
            |unit: &Unit| unit.spellings.iter().any(|s| s.eq_ignore_ascii_case(spelling));
        self.units().iter().copied().find(is_spelt)
    }

    /// Splits a cell into its number and the unit that it names.
    pub fn split(self, cell: &str) -> (&str, Option<Unit>) {
        let number = cell.trim_end_matches(|c: char| c.is_alphabetic() || matches!(c, '%' | '°'));
        match &cell[number.len()..] {
            "" => (cell, None),
            tail => self.unit(tail).map_or((cell, None), |unit| (number.trim_end(), Some(unit))),
        }
    }

    /// Whether it stays under a thousand, so that `1.250` can only be a decimal.
    pub fn is_small(self) -> bool {
        matches!(self, Self::Level | Self::Angle | Self::Share)
    }
}

impl Unit {
    pub fn convert(self, value: f64) -> f64 {
        value * self.times / self.over
    }

    pub fn symbol(self) -> &'static str {
        self.spellings.first().copied().unwrap_or_default()
    }

    pub fn name(self) -> &'static str {
        self.spellings.last().copied().unwrap_or_default()
    }
}
