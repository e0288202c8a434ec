//! Plain and compressed positions: chapters 8 and 9 of the reference.

use super::fields::{self, Angle, Fix, base_91, decimal};
use super::{Report, Timestamp};
use crate::heard::{DEGREE_E7, Position, Text};

/// Steps in a degree of a compressed position.
const LATITUDE_STEPS: i64 = 380_926;
const LONGITUDE_STEPS: i64 = 190_463;
/// Senders round down, so the place is within a whole step of longitude either way.
const COMPRESSED_CELL_E7: u32 = (2 * DEGREE_E7 / LONGITUDE_STEPS + 1) as u32;

pub(super) fn decode_timed(body: &[u8]) -> Option<Report<'_>> {
    let (stamp, rest) = body.split_first_chunk()?;
    // A bad time does not cost the place.
    Some(Report { timestamp: timestamp(stamp), ..decode(rest)? })
}

pub(super) fn decode(body: &[u8]) -> Option<Report<'_>> {
    let (Fix(mut position), comment) =
        if body.first()?.is_ascii_digit() { plain(body)? } else { compressed(body)? };
    if let Some(position) = &mut position {
        position.altitude_m = fields::comment_altitude_m(comment).or(position.altitude_m);
    }
    Some(Report { position, comment: Text(comment), ..Report::default() })
}

fn timestamp(stamp: &[u8; 7]) -> Option<Timestamp> {
    let pair = |at: usize| u8::try_from(decimal(&stamp[at..at + 2])?).ok();
    match (pair(0)?, pair(2)?, pair(4)?, stamp[6]) {
        (day @ 1..=31, hour @ ..24, minute @ ..60, b'z') => {
            Some(Timestamp::DayUtc(day, hour, minute))
        }
        (day @ 1..=31, hour @ ..24, minute @ ..60, b'/') => {
            Some(Timestamp::DayLocal(day, hour, minute))
        }
        (hour @ ..24, minute @ ..60, second @ ..60, b'h') => {
            Some(Timestamp::TimeUtc(hour, minute, second))
        }
        _ => None,
    }
}

/// `4903.50N/07201.75W-`, where `/` and `-` choose a map symbol.
fn plain(body: &[u8]) -> Option<(Fix, &[u8])> {
    let (place, comment) = body.split_first_chunk::<19>()?;
    let (latitude, latitude_blanks) = angle(&place[..8], b'N', b'S')?;
    let (longitude, longitude_blanks) = angle(&place[9..18], b'E', b'W')?;
    Some((fields::fix(latitude, longitude, latitude_blanks.max(longitude_blanks))?, comment))
}

fn angle(text: &[u8], positive: u8, negative: u8) -> Option<(Angle, usize)> {
    let &[ref degrees @ .., tens, units, b'.', tenths, hundredths, hemisphere] = text else {
        return None;
    };
    let hemisphere = hemisphere.to_ascii_uppercase();
    if hemisphere != positive && hemisphere != negative {
        return None;
    }
    let (hundredths, blanks) = fields::minutes([tens, units, tenths, hundredths])?;
    let is_negative = hemisphere == negative;
    Some((Angle { degrees: decimal(degrees)?, hundredths, is_negative }, blanks))
}

/// `/YYYYXXXX$csT`: a symbol table, the place, a symbol, two more digits and what they mean.
fn compressed(body: &[u8]) -> Option<(Fix, &[u8])> {
    let (place, comment) = body.split_first_chunk::<13>()?;
    if !matches!(place[0], b'/' | b'\\' | b'A'..=b'Z' | b'a'..=b'j') {
        return None;
    }
    let south_e7 = i64::from(base_91(&place[1..5])?) * DEGREE_E7 / LATITUDE_STEPS;
    let east_e7 = i64::from(base_91(&place[5..9])?) * DEGREE_E7 / LONGITUDE_STEPS;
    if south_e7 > 180 * DEGREE_E7 || east_e7 > 360 * DEGREE_E7 {
        return None;
    }
    let mut position =
        Position::new(90 * DEGREE_E7 - south_e7, east_e7 - 180 * DEGREE_E7, COMPRESSED_CELL_E7);
    if let Some(position) = &mut position {
        position.altitude_m = compressed_altitude_m(&place[10..12], place[12]);
    }
    Some((Fix(position), comment))
}

/// The digits are an altitude of 1.002ⁿ feet if the fix came from a GGA sentence.
fn compressed_altitude_m(digits: &[u8], kind: u8) -> Option<i32> {
    const SOURCE_BITS: u32 = 0x18;
    const GGA: u32 = 0x10;
    if base_91(&[kind])? & SOURCE_BITS != GGA {
        return None;
    }
    // `core` has no `powi`.
    let feet = (0..base_91(digits)?).fold(1.0, |feet, _| feet * 1.002);
    Some(fields::feet_to_m(feet))
}
