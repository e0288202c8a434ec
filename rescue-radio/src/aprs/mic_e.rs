//! Mic-E: chapter 10 of the reference. Each letter of the destination holds a digit of the latitude
//! and one bit. The bits are a message code of three, north, 100° more of longitude, and west.

use super::Report;
use super::fields::{self, Angle, Fix};
use crate::heard::Text;

/// Added to each number in the information, to make it printable.
const OFFSET: u8 = 28;
/// Altitude counts from this far below the sea.
const DATUM_M: i32 = 10_000;

/// The message code 000 is an emergency. An ordinary call sign has a letter among its first three.
pub(super) fn is_emergency(destination: &[u8; 6]) -> bool {
    destination[..3].iter().all(|letter| matches!(letter, b'0'..=b'9' | b'L'))
}

pub(super) fn decode<'a>(destination: &[u8; 6], body: &'a [u8]) -> Option<Report<'a>> {
    // The five bytes that follow the longitude are speed, course and a map symbol.
    let (&[degrees, minutes, hundredths, ..], comment) = body.split_first_chunk::<8>()?;
    let mut digits = [0; 6];
    for (digit, &letter) in digits.iter_mut().zip(destination) {
        *digit = latitude_digit(letter)?;
    }
    let [tens, units, minute_digits @ ..] = digits;
    let (latitude_hundredths, blanks) = fields::minutes(minute_digits)?;
    let latitude = Angle {
        degrees: fields::decimal(&[tens, units])?,
        hundredths: latitude_hundredths,
        is_negative: !bit(destination[3])?,
    };
    let longitude = Angle {
        degrees: longitude_degrees(number(degrees)?, bit(destination[4])?),
        // Minutes 0 to 9 are sent as 60 to 69.
        hundredths: number(minutes).filter(|&minutes| minutes < 70)? % 60 * 100
            + number(hundredths)?,
        is_negative: bit(destination[5])?,
    };
    let Fix(mut position) = fields::fix(latitude, longitude, blanks)?;
    if let Some(position) = &mut position {
        position.altitude_m = altitude_m(comment).or(fields::comment_altitude_m(comment));
    }
    Some(Report { position, comment: Text(comment), ..Report::default() })
}

fn latitude_digit(letter: u8) -> Option<u8> {
    match letter {
        b'0'..=b'9' => Some(letter),
        b'A'..=b'J' => Some(letter - b'A' + b'0'),
        b'P'..=b'Y' => Some(letter - b'P' + b'0'),
        b'K' | b'L' | b'Z' => Some(b' '),
        _ => None,
    }
}

fn bit(letter: u8) -> Option<bool> {
    match letter {
        b'0'..=b'9' | b'L' => Some(false),
        b'P'..=b'Z' => Some(true),
        _ => None,
    }
}

fn number(byte: u8) -> Option<u32> {
    byte.checked_sub(OFFSET).filter(|&number| number < 100).map(u32::from)
}

/// Degrees 100 to 109 are sent as 180 to 189, and 0 to 9 as 190 to 199.
fn longitude_degrees(number: u32, has_offset: bool) -> u32 {
    let degrees = if has_offset { number + 100 } else { number };
    match degrees {
        180..=189 => degrees - 80,
        190..=199 => degrees - 190,
        _ => degrees,
    }
}

/// Three digits and `}`, first in the comment or after one byte that names the radio's make.
fn altitude_m(comment: &[u8]) -> Option<i32> {
    let field = comment.windows(4).take(2).find(|field| field[3] == b'}')?;
    Some(i32::try_from(fields::base_91(&field[..3])?).ok()? - DATUM_M)
}
