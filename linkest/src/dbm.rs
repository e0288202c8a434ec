use core::fmt;

/// A signal level in hundredths of a dBm. Arithmetic on it saturates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Dbm(i16);

impl Dbm {
    /// The weakest reading that a radio can report. Drivers use −128 for "none".
    pub const WEAKEST: Self = Self::whole(-127);
    /// The strongest reading that a radio can report; receivers saturate below it.
    pub const STRONGEST: Self = Self::whole(0);

    /// A level in whole dBm.
    pub const fn whole(dbm: i8) -> Self {
        Self(dbm as i16 * 100)
    }

    /// `from_hundredths(-8180)` is −81.8 dBm.
    pub const fn from_hundredths(hundredths: i16) -> Self {
        Self(hundredths)
    }

    /// The level in hundredths of a dBm.
    pub const fn hundredths(self) -> i16 {
        self.0
    }

    /// The nearest whole dBm.
    pub fn rounded(self) -> i8 {
        divide_rounding(self.0.into(), 100).clamp(i8::MIN.into(), i8::MAX.into()) as i8
    }

    /// This level raised by `db`.
    #[must_use]
    pub const fn plus_db(self, db: i8) -> Self {
        Self(self.0.saturating_add(db as i16 * 100))
    }

    /// Whether a radio could have measured this.
    pub const fn is_possible(self) -> bool {
        Self::WEAKEST.0 <= self.0 && self.0 <= Self::STRONGEST.0
    }

    /// The possible level nearest to `hundredths`.
    pub(crate) fn nearest_possible(hundredths: i32) -> Self {
        Self(hundredths.clamp(Self::WEAKEST.0.into(), Self::STRONGEST.0.into()) as i16)
    }

    pub(crate) const fn wide(self) -> i32 {
        self.0 as i32
    }
}

/// Divides through the unsigned routine, so that a core without a divider links only one.
pub(crate) fn divide_rounding(value: i32, divisor: u32) -> i32 {
    let size = (value.unsigned_abs() + divisor / 2).checked_div(divisor).unwrap_or(0) as i32;
    if value < 0 { -size } else { size }
}

impl From<i8> for Dbm {
    fn from(dbm: i8) -> Self {
        Self::whole(dbm)
    }
}

/// Writes the number alone, as `-81.80`.
impl fmt::Display for Dbm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sign, size) = (if self.0 < 0 { "-" } else { "" }, self.0.unsigned_abs());
        write!(f, "{sign}{}.{:02}", size / 100, size % 100)
    }
}
