//! Times that are not plain seconds.

use jiff::{Timestamp, civil::DateTime, tz::Offset};

/// Seconds since 1970 for an ISO 8601 time, which is UTC unless it has an offset.
pub fn parse_iso(cell: &str) -> Option<f64> {
    // Without this check `20260101` would read as a date.
    cell.get(1..).filter(|rest| rest.contains(['-', 'T']))?;
    let text = cell.trim_end_matches(" UTC");
    let stamp = text
        .parse::<Timestamp>()
        .ok()
        .or_else(|| Offset::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok())?;
    Some(stamp.as_microsecond() as f64 / 1e6)
}

/// Seconds for `h:mm:ss` with an optional fraction, and an optional `AM` or `PM`.
pub fn parse_clock(cell: &str) -> Option<f64> {
    let (hours, rest) = cell.split_once(':')?;
    let (rest, from_hour) = match rest.split_at_checked(rest.len().saturating_sub(2)) {
        Some((rest, "AM" | "am")) => (rest.trim_end(), Some(0)),
        Some((rest, "PM" | "pm")) => (rest.trim_end(), Some(12)),
        _ => (rest, None),
    };
    let (minutes, seconds) = rest.split_once(':')?;
    let (hours, minutes) = (hours.parse::<u16>().ok()?, minutes.parse::<u8>().ok()?);
    let hours = match from_hour {
        Some(from_hour) => (1..=12).contains(&hours).then(|| from_hour + hours % 12)?,
        None => hours,
    };
    let seconds: f64 = seconds.replace(',', ".").parse().ok()?;
    (minutes < 60 && (0.0..61.0).contains(&seconds))
        .then(|| f64::from(hours) * 3600.0 + f64::from(minutes) * 60.0 + seconds)
}

/// As [`parse_clock`], for a time that goes with a date. There `14:03` can only be hours and minutes.
pub fn parse_time_of_day(cell: &str) -> Option<f64> {
    let digits = cell.trim_end_matches(|character: char| !character.is_ascii_digit());
    let with_seconds = || parse_clock(&format!("{digits}:00{}", &cell[digits.len()..]));
    parse_clock(cell).or_else(with_seconds).filter(|&seconds| seconds < 86_401.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn iso_spellings_agree() {
        for cell in
            ["1970-01-02T00:00:01.5Z", "1970-01-02 00:00:01,5", "1970-01-02T01:00:01.500+01:00"]
        {
            assert_eq!(parse_iso(cell), Some(86_401.5), "{cell}");
        }
        assert_eq!(parse_iso("01/02/2024 10:00"), None);
        assert_eq!(parse_clock("1:02:03.5"), Some(3723.5));
        let halves = ["12:00:01 AM", "12:00:01 PM", "1:00:01pm", "13:00:01 PM"].map(parse_clock);
        assert_eq!(halves, [Some(1.0), Some(43_201.0), Some(46_801.0), None]);
    }
}
