//! Cursor-on-Target events over TCP.

use std::collections::BTreeMap;
use std::format;
use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::string::String;
use std::time::Instant;

use crate::hq::entry::Entry;
use crate::identity::NodeId;

const STALE_AFTER_MS: i64 = 600_000;
/// Cursor-on-Target's value for an unknown height or error.
const UNKNOWN: &str = "9999999.0";

/// The protocol has no acknowledgement. But a server that closes in good order after we have
/// finished sending has read all of it, so each batch has a connection of its own.
pub(super) fn send<'a>(
    address: &str,
    entries: impl Iterator<Item = &'a Entry>,
    names: &BTreeMap<NodeId, String>,
) -> io::Result<()> {
    let events: String = entries.map(|entry| event(entry, names.get(&entry.node))).collect();
    let mut stream = super::connect(address)?;
    stream.write_all(events.as_bytes())?;
    stream.shutdown(Shutdown::Write)?;
    // A server pushes other users' events at us meanwhile.
    let (start, mut ignored) = (Instant::now(), [0; 4096]);
    while stream.read(&mut ignored)? > 0 {
        if start.elapsed() > super::TIMEOUT {
            return Err(io::ErrorKind::TimedOut.into());
        }
    }
    // A server that closed before our bytes came resets the connection when they do.
    std::thread::sleep(start.elapsed().max(std::time::Duration::from_millis(100)));
    stream.take_error()?.map_or(Ok(()), Err)
}

fn event(entry: &Entry, name: Option<&String>) -> String {
    let (time, position) = (entry.time(), entry.report.fix.position);
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <event version=\"2.0\" uid=\"umf-{uid}\" type=\"a-f-G-U-C\" how=\"m-g\" \
         time=\"{time}\" start=\"{time}\" stale=\"{stale}\">\
         <point lat=\"{lat:.7}\" lon=\"{lon:.7}\" hae=\"{UNKNOWN}\" ce=\"{UNKNOWN}\" le=\"{UNKNOWN}\"/>\
         <detail><contact callsign=\"{callsign}\"/></detail></event>",
        uid = attribute(entry.node.as_str()),
        stale = time.saturating_add_ms(STALE_AFTER_MS),
        lat = position.lat_deg(),
        lon = position.lon_deg(),
        callsign = attribute(name.map_or(entry.node.as_str(), String::as_str)),
    )
}

fn attribute(text: &str) -> String {
    let escape = |character: char| match character {
        '&' | '<' | '>' | '"' => format!("&#{};", u32::from(character)),
        '\0'..' ' | '\u{fffe}' | '\u{ffff}' => ' '.into(),
        _ => character.into(),
    };
    text.chars().map(escape).collect()
}
