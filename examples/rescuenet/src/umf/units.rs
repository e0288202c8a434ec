//! Other programs' numbers and times as ours.

use umf::{Quality, UtcTime};

/// Phones give 0 or −1 for an accuracy that they do not know.
pub fn quality(altitude_m: Option<f64>, accuracy_m: Option<f64>, hdop: Option<f64>) -> Quality {
    let positive = |value: f64| (value > 0.0).then(|| value.round() as u32);
    let altitude_m =
        altitude_m.filter(|metres| metres.is_finite()).map(|metres| metres.round() as i32);
    Quality::new(
        altitude_m,
        accuracy_m.and_then(positive),
        hdop.and_then(|hdop| positive(hdop * 10.0)),
    )
}

pub fn hdop(quality: Quality) -> Option<f64> {
    quality.hdop_tenths().map(|tenths| f64::from(tenths) / 10.0)
}

/// ISO 8601, which is UTC unless it has an offset.
pub fn iso_time(text: &str) -> Option<UtcTime> {
    UtcTime::from_unix_ms((crate::input::parse_iso(text)? * 1000.0).round() as i64).ok()
}
