//! Calendar time, over the hundred years that a two-digit year can name.

use core::fmt;

use crate::value::ValueError;

pub(crate) const DAY_MS: i64 = 86_400_000;
const DAYS_FROM_1970_TO_1980: i64 = 3652;
/// Every fourth year from 1980 to 2079 is a leap year, 2000 included.
const DAYS_IN_FOUR_YEARS: u32 = 1461;
const DAYS_IN_MONTH: [u8; 12] = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const DAYS_BEFORE_MONTH: [u16; 12] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];

/// A UTC instant from 1980 to 2079, to the millisecond. It displays as ISO 8601.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "i64", into = "i64"))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct UtcTime(i64);

/// A date and a time of day, field by field.
pub(crate) struct Civil {
    pub year: u32,
    pub month: u32,
    pub day: u32,
    pub hour: u32,
    pub minute: u32,
    pub second: u32,
    pub milli: u32,
}

impl UtcTime {
    /// The start of 1980.
    pub const MIN: Self = Self(DAYS_FROM_1970_TO_1980 * DAY_MS);
    /// The last millisecond of 2079.
    pub const MAX: Self = Self(Self::MIN.0 + 25 * DAYS_IN_FOUR_YEARS as i64 * DAY_MS - 1);

    /// From milliseconds since 1970.
    pub fn from_unix_ms(unix_ms: i64) -> Result<Self, ValueError> {
        let in_range = (Self::MIN.0..=Self::MAX.0).contains(&unix_ms);
        in_range.then_some(Self(unix_ms)).ok_or(ValueError::Time)
    }

    /// Milliseconds since 1970.
    pub const fn unix_ms(self) -> i64 {
        self.0
    }

    /// This time moved by `ms`, and held within [`Self::MIN`] and [`Self::MAX`].
    pub fn saturating_add_ms(self, ms: i64) -> Self {
        Self(self.0.saturating_add(ms)).max(Self::MIN).min(Self::MAX)
    }

    /// How long after `earlier` this is; 0 if it is not after it.
    pub fn ms_since(self, earlier: Self) -> u64 {
        (self.0 - earlier.0).max(0).unsigned_abs()
    }

    /// The system clock.
    #[cfg(feature = "std")]
    pub fn now() -> Self {
        let elapsed = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
        Self(0).saturating_add_ms(i64::try_from(elapsed.as_millis()).unwrap_or(i64::MAX))
    }

    /// `year` counts only by its last two digits.
    #[inline]
    pub(crate) fn from_civil(civil: Civil) -> Option<Self> {
        let Civil { year, month, day, hour, minute, second, milli } = civil;
        let years = (year % 100 + 20) % 100;
        let leap = years.is_multiple_of(4);
        let index = month.wrapping_sub(1) as usize;
        let month_days = u32::from(*DAYS_IN_MONTH.get(index)?) + u32::from(leap && month == 2);
        if day == 0 || day > month_days || hour > 23 || minute > 59 || second > 59 || milli > 999 {
            return None;
        }
        let in_year = u32::from(*DAYS_BEFORE_MONTH.get(index)?) + u32::from(leap && month > 2);
        let days = years * 365 + years.div_ceil(4) + in_year + day - 1;
        let in_day = ((hour * 60 + minute) * 60 + second) * 1000 + milli;
        Some(Self(Self::MIN.0 + i64::from(days) * DAY_MS + i64::from(in_day)))
    }

    pub(crate) fn civil(self) -> Civil {
        let since_1980 = (self.0 - Self::MIN.0) as u64;
        let (days, ms) = ((since_1980 / DAY_MS as u64) as u32, (since_1980 % DAY_MS as u64) as u32);
        let years = days * 4 / DAYS_IN_FOUR_YEARS;
        let mut day = days - years * 365 - years.div_ceil(4);
        let mut month = 1;
        for length in DAYS_IN_MONTH {
            let length = u32::from(length) + u32::from(month == 2 && years.is_multiple_of(4));
            if day < length {
                break;
            }
            (day, month) = (day - length, month + 1);
        }
        let (hour, minute, second) = (ms / 3_600_000, ms / 60_000 % 60, ms / 1000 % 60);
        Civil { year: 1980 + years, month, day: day + 1, hour, minute, second, milli: ms % 1000 }
    }
}

impl TryFrom<i64> for UtcTime {
    type Error = ValueError;

    fn try_from(unix_ms: i64) -> Result<Self, ValueError> {
        Self::from_unix_ms(unix_ms)
    }
}

impl From<UtcTime> for i64 {
    fn from(time: UtcTime) -> Self {
        time.0
    }
}

impl fmt::Display for UtcTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Civil { year, month, day, hour, minute, second, milli } = self.civil();
        write!(f, "{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}Z")
    }
}
