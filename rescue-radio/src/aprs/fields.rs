//! The numbers that APRS's forms share.

use crate::heard::{DEGREE_E7, Position};

/// Plain and Mic-E angles count hundredths of a minute.
pub(super) const PER_DEGREE: u32 = 6000;
/// The side of a position's cell in that unit, by the number of digits that its sender blanked.
const CELLS: [u32; 5] = [1, 10, 100, 1000, PER_DEGREE];

/// An angle in hundredths of a minute.
#[derive(Clone, Copy)]
pub(super) struct Angle {
    pub degrees: u32,
    pub hundredths: u32,
    pub is_negative: bool,
}

impl Angle {
    /// The middle of the angle's cell.
    fn middle_e7(self, cell: u32, max_degrees: u32) -> Option<i64> {
        let corner = self.degrees * PER_DEGREE + self.hundredths / cell * cell;
        if self.hundredths >= PER_DEGREE || corner > max_degrees * PER_DEGREE {
            return None;
        }
        let middle_e7 = i64::from(corner + cell / 2) * DEGREE_E7 / i64::from(PER_DEGREE);
        Some(if self.is_negative { -middle_e7 } else { middle_e7 })
    }

    fn is_zero(self) -> bool {
        self.degrees == 0 && self.hundredths == 0
    }
}

/// A place that was read, or a well-formed sign that the station has none.
pub(super) struct Fix(pub Option<Position>);

/// Blanks in the latitude make the longitude as vague, whatever digits it shows.
pub(super) fn fix(latitude: Angle, longitude: Angle, blanks: usize) -> Option<Fix> {
    if latitude.is_zero() && longitude.is_zero() {
        return Some(Fix(None));
    }
    let cell = *CELLS.get(blanks)?;
    let cell_e7 = (u64::from(cell) * DEGREE_E7 as u64).div_ceil(PER_DEGREE.into());
    Some(Fix(Position::new(
        latitude.middle_e7(cell, 90)?,
        longitude.middle_e7(cell, 180)?,
        u32::try_from(cell_e7).ok()?,
    )))
}

/// Minutes and their hundredths as one number, and how many digits at its end are blank.
pub(super) fn minutes(digits: [u8; 4]) -> Option<(u32, usize)> {
    let blanks = digits.iter().rev().take_while(|&&digit| digit == b' ').count();
    let shown = decimal(&digits[..digits.len() - blanks])?;
    Some((shown * 10u32.pow(blanks as u32), blanks))
}

pub(super) fn decimal(digits: &[u8]) -> Option<u32> {
    number(digits, b'0', 10)
}

pub(super) fn base_91(digits: &[u8]) -> Option<u32> {
    number(digits, b'!', 91)
}

fn number(digits: &[u8], zero: u8, base: u8) -> Option<u32> {
    digits.iter().try_fold(0u32, |number, digit| {
        let value = digit.checked_sub(zero).filter(|&value| value < base)?;
        number.checked_mul(base.into())?.checked_add(value.into())
    })
}

/// What follows the first `marker`.
pub(super) fn after<'a>(text: &'a [u8], marker: &[u8]) -> Option<&'a [u8]> {
    let at = text.windows(marker.len()).position(|window| window == marker)?;
    text.get(at + marker.len()..)
}

pub(super) fn feet_to_m(feet: f64) -> i32 {
    const FOOT_M: f64 = 0.3048;
    let half = if feet < 0.0 { -0.5 } else { 0.5 };
    (feet * FOOT_M + half) as i32
}

/// The altitude that a comment gives as `/A=001234`, in feet.
pub(super) fn comment_altitude_m(comment: &[u8]) -> Option<i32> {
    let feet = match after(comment, b"/A=")?.first_chunk::<6>()? {
        [b'-', digits @ ..] => -f64::from(decimal(digits)?),
        digits => f64::from(decimal(digits)?),
    };
    Some(feet_to_m(feet))
}
