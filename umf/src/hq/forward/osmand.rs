//! The OsmAnd protocol: one HTTP request for each position.

use std::format;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::string::String;

use crate::hq::entry::Entry;

/// Returns whether the server took the report; `false` if it refused this one in particular.
pub(super) fn send(address: &str, entry: &Entry, believed: bool) -> io::Result<bool> {
    let escape = |byte: u8| match byte {
        _ if byte.is_ascii_alphanumeric() => char::from(byte).into(),
        _ => format!("%{byte:02X}"),
    };
    let id: String = entry.node.as_str().bytes().map(escape).collect();
    let position = entry.report.fix.position;
    let (quality, mut extras) = (entry.report.quality, String::new());
    extras.extend(quality.altitude_m().map(|metres| format!("&altitude={metres}")));
    extras.extend(quality.accuracy_m().map(|metres| format!("&accuracy={metres}")));
    extras
        .extend(quality.hdop_tenths().map(|tenths| format!("&hdop={}", f32::from(tenths) / 10.0)));
    extras.extend((!believed).then_some("&valid=false"));
    let request = format!(
        "GET /?id={id}&lat={:.7}&lon={:.7}&timestamp={}{extras} HTTP/1.1\r\nHost: {address}\r\nConnection: close\r\n\r\n",
        position.lat_deg(),
        position.lon_deg(),
        entry.time().unix_ms() / 1000,
    );
    let mut stream = super::connect(address)?;
    stream.write_all(request.as_bytes())?;
    let mut status_line = String::new();
    BufReader::new(stream.take(4096)).read_line(&mut status_line)?;
    let status = status_line.strip_prefix("HTTP/").and_then(|rest| rest.split_whitespace().nth(1));
    match status.and_then(|status| status.parse::<u16>().ok()) {
        Some(200..300) => Ok(true),
        Some(400 | 404) => Ok(false),
        Some(status) => Err(io::Error::other(format!("it answered with HTTP status {status}"))),
        None => Err(io::Error::other("it gave no HTTP answer")),
    }
}
