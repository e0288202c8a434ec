//! One NMEA 0183 sentence, read with whole numbers alone.

use crate::ascii::unhex;
use crate::fix::Position;
use crate::quality::Quality;
use crate::time::{Civil, UtcTime};

/// What a sentence says. Times of day are in milliseconds.
pub(super) enum Sentence {
    /// RMC, which has a date.
    Dated {
        time: u32,
        position: Position,
        midnight: Option<UtcTime>,
    },
    /// GGA or GNS, which have a quality, or GLL.
    Undated {
        time: u32,
        position: Position,
        quality: Option<Quality>,
    },
    /// A position sentence that says the receiver has no fix.
    Void {
        time: Option<u32>,
    },
    /// ZDA.
    Date(Option<UtcTime>),
    Other,
}

/// The most fields that any sentence needs: RMC's mode is its twelfth after the name.
const FIELDS: usize = 13;

impl Sentence {
    /// Takes `$…*hh`. `None` if it is damaged.
    pub fn read(sentence: &[u8]) -> Option<Self> {
        let mut fields = [&[][..]; FIELDS];
        let parts = checked(sentence)?.split(|&byte| byte == b',');
        fields.iter_mut().zip(parts).for_each(|(slot, field)| *slot = field);
        let measured = |mode: &[u8]| !matches!(mode, b"N" | b"E" | b"M" | b"S");
        let (time, place, valid, quality) = match fields {
            // A `P` marks a maker's own sentence, such as Garmin's PGRMC.
            [[b'P', ..], ..] => return Some(Self::Other),
            [[_, _, b'R', b'M', b'C'], time, status, lat, ns, lon, ew, _, _, date, _, _, mode] => {
                if !(matches!(status, b"A" | b"D") && measured(mode)) {
                    return Some(Self::Void { time: time_of_day(time) });
                }
                let midnight = match date {
                    [] => None,
                    _ => Some(midnight(date.get(..2)?, date.get(2..4)?, date.get(4..)?)?),
                };
                let (time, position) = (time_of_day(time)?, position([lat, ns, lon, ew])?);
                return Some(Self::Dated { time, position, midnight });
            }
            [[_, _, b'G', b'G', b'A'], time, lat, ns, lon, ew, kind, _, hdop, altitude, ..] => {
                let valid = matches!(kind, [b'1'..=b'5' | b'9']);
                (time, [lat, ns, lon, ew], valid, Some(quality(hdop, altitude)))
            }
            // Its mode has a letter for each constellation.
            [[_, _, b'G', b'N', b'S'], time, lat, ns, lon, ew, modes, _, hdop, altitude, ..] => {
                let valid =
                    modes.iter().any(|mode| matches!(mode, b'A' | b'D' | b'F' | b'P' | b'R'));
                (time, [lat, ns, lon, ew], valid, Some(quality(hdop, altitude)))
            }
            // Before version 2 it had neither time nor status.
            [[_, _, b'G', b'L', b'L'], _, _, _, _, [], [], ..] => return Some(Self::Other),
            [[_, _, b'G', b'L', b'L'], lat, ns, lon, ew, time, status, mode, ..] => {
                (time, [lat, ns, lon, ew], status == b"A" && measured(mode), None)
            }
            [[_, _, b'Z', b'D', b'A'], time, day, month, year, ..] => {
                let known = midnight(day, month, year).zip(time_of_day(time));
                return Some(Self::Date(known.map(|(day, ms)| day.saturating_add_ms(ms.into()))));
            }
            _ => return Some(Self::Other),
        };
        let time = time_of_day(time);
        if !valid {
            return Some(Self::Void { time });
        }
        Some(Self::Undated { time: time?, position: position(place)?, quality })
    }
}

/// What lies between `$` and `*`, if the checksum is right.
fn checked(sentence: &[u8]) -> Option<&[u8]> {
    let [b'$', body @ .., b'*', high, low] = sentence else { return None };
    let mut checksum = [0];
    unhex(&[*high, *low], &mut checksum)?;
    let sum = body.iter().try_fold(0, |sum, byte| byte.is_ascii().then_some(sum ^ byte))?;
    ([sum] == checksum).then_some(body)
}

/// An unsigned decimal number times ten to the `places`, with any further digits dropped.
fn scaled(text: &[u8], places: usize) -> Option<u32> {
    let mut parts = text.splitn(2, |&byte| byte == b'.');
    let (whole, fraction) = (parts.next()?, parts.next().unwrap_or_default());
    if whole.is_empty() || !whole.iter().chain(fraction).all(u8::is_ascii_digit) {
        return None;
    }
    let mut digits =
        whole.iter().chain(fraction.iter().chain(core::iter::repeat(&b'0')).take(places));
    digits.try_fold(0u32, |sum, digit| sum.checked_mul(10)?.checked_add((digit - b'0').into()))
}

/// A field that starts with exactly two digits before any point.
fn two_digits_scaled(text: &[u8], places: usize) -> Option<u32> {
    matches!(text, [_, b'0'..=b'9'] | [_, b'0'..=b'9', b'.', ..]).then(|| scaled(text, places))?
}

fn time_of_day(text: &[u8]) -> Option<u32> {
    let (hour, minute) =
        (two_digits_scaled(text.get(..2)?, 0)?, two_digits_scaled(text.get(2..4)?, 0)?);
    let ms = two_digits_scaled(text.get(4..)?, 3)?;
    // A leap second is held at the end of its minute.
    (hour < 24 && minute < 60 && ms < 61_000)
        .then(|| (hour * 60 + minute) * 60_000 + ms.min(59_999))
}

fn midnight(day: &[u8], month: &[u8], year: &[u8]) -> Option<UtcTime> {
    let year = scaled(year, 0).filter(|_| matches!(year.len(), 2 | 4))?;
    let (month, day) = (scaled(month, 0)?, scaled(day, 0)?);
    UtcTime::from_civil(Civil { year, month, day, hour: 0, minute: 0, second: 0, milli: 0 })
}

fn position([lat, ns, lon, ew]: [&[u8]; 4]) -> Option<Position> {
    Position::from_units(angle(lat, 2, ns, *b"NS")?, angle(lon, 3, ew, *b"EW")?).ok()
}

/// Any other number of digits, or a sign, would put a rescuer in the wrong place.
fn angle(text: &[u8], degree_digits: usize, side: &[u8], [plus, minus]: [u8; 2]) -> Option<i32> {
    let (degrees, minutes) = text.split_at_checked(degree_digits)?;
    let degrees = scaled(degrees, 0).filter(|_| degrees.iter().all(u8::is_ascii_digit))?;
    let tenths_of_units = two_digits_scaled(minutes, 5).filter(|&tenths| tenths <= 6_000_000)?;
    let size = degrees as i32 * Position::UNITS_PER_DEGREE + ((tenths_of_units + 5) / 10) as i32;
    match *side {
        [side] if side == plus => Some(size),
        [side] if side == minus => Some(-size),
        _ => None,
    }
}

/// Receivers fill these fields in odd ways, which is no reason to refuse the position.
fn quality(hdop: &[u8], altitude: &[u8]) -> Quality {
    let (sign, altitude) = altitude.strip_prefix(b"-").map_or((1, altitude), |depth| (-1, depth));
    let rounded = |tenths: u32| (tenths.saturating_add(5) / 10) as i32;
    let altitude_m = scaled(altitude, 1).map(|tenths| sign * rounded(tenths));
    Quality::new(altitude_m, None, scaled(hdop, 1).filter(|&tenths| tenths > 0))
}
