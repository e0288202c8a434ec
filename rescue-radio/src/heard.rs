//! What every kind of radio reports: a place, a signal and words. None of it is authenticated.

use core::fmt::{self, Write};

/// One degree, in the unit of a [`Position`].
pub(crate) const DEGREE_E7: i64 = 10_000_000;
/// The longest degree on the ellipsoid, which is one of latitude at the poles.
const DEGREE_M: u64 = 111_700;

/// A place, as the middle of the cell that its sender rounded it to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Position {
    /// Degrees north, times 10⁷.
    pub latitude_e7: i32,
    /// Degrees east, times 10⁷.
    pub longitude_e7: i32,
    /// The side of the cell in degrees, times 10⁷. It is 0 if nothing was rounded away.
    pub cell_e7: u32,
    /// Metres above sea level.
    pub altitude_m: Option<i32>,
}

impl Position {
    /// `None` off the globe, and at 0°N 0°E, which is what radios send with no fix.
    pub(crate) fn new(latitude_e7: i64, longitude_e7: i64, cell_e7: u32) -> Option<Self> {
        // The middle of a cell at the edge of the map may lie beyond it.
        let clamp = |value_e7: i64, degrees: i64| {
            let limit_e7 = degrees * DEGREE_E7;
            if value_e7.abs() > limit_e7 + i64::from(cell_e7 / 2) {
                return None;
            }
            i32::try_from(value_e7.clamp(-limit_e7, limit_e7)).ok()
        };
        if latitude_e7 == 0 && longitude_e7 == 0 {
            return None;
        }
        Some(Self {
            latitude_e7: clamp(latitude_e7, 90)?,
            longitude_e7: clamp(longitude_e7, 180)?,
            cell_e7,
            altitude_m: None,
        })
    }

    /// The radius of a circle that covers the cell. The error of the sender's own fix comes on top.
    pub fn radius_m(&self) -> u32 {
        const POLE: u64 = 90_000;
        let half_cell_e7 = self.cell_e7.div_ceil(2);
        let north_m = (u64::from(half_cell_e7) * DEGREE_M).div_ceil(DEGREE_E7 as u64);
        // The cell is widest on the equator's side, and cos(x) is at most 1 - (x / 90°)².
        let edge_e7 = self.latitude_e7.unsigned_abs().saturating_sub(half_cell_e7);
        let edge = u64::from(edge_e7 / 10_000).min(POLE);
        let east_m = (north_m * (POLE * POLE - edge * edge)).div_ceil(POLE * POLE);
        let square = north_m * north_m + east_m * east_m;
        let root = square.isqrt();
        let radius_m = if root * root < square { root + 1 } else { root };
        u32::try_from(radius_m).unwrap_or(u32::MAX)
    }
}

/// How well the last hop of a frame was heard. It says nothing of earlier hops.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Signal {
    /// The received power.
    pub rssi_dbm: i16,
    /// The signal-to-noise ratio, which goes on falling after the power has met the noise.
    pub snr_db: f32,
}

/// A stranger's words. They display as UTF-8, with U+FFFD for what is not, so a message that was
/// cut inside a letter still reads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Text<'a>(pub &'a [u8]);

impl fmt::Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for chunk in self.0.utf8_chunks() {
            f.write_str(chunk.valid())?;
            if !chunk.invalid().is_empty() {
                f.write_char(char::REPLACEMENT_CHARACTER)?;
            }
        }
        Ok(())
    }
}
