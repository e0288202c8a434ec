//! Cursor-on-Target events. None has an XML declaration: FreeTAKServer drops all that lies between
//! the first and the last declaration of a read.

use std::format;
use std::string::{String, ToString};

use crate::hq::entry::Entry;
use crate::hq::rescuer::Member;
use crate::time::UtcTime;

const VALID_FOR_MS: i64 = 600_000;
/// The value for an unknown height or error.
const UNKNOWN: &str = "9999999.0";
const HEADQUARTERS: &str = "rescuenet-hq";

/// Headquarters as a TAK user. Its place is unknown, which TAK's own clients send as 0, 0.
pub(super) fn identity(now: UtcTime) -> String {
    let detail = format!(
        "<contact callsign=\"RescueNet HQ\" endpoint=\"*:-1:stcp\"/>\
         <__group name=\"Cyan\" role=\"HQ\"/>\
         <takv platform=\"RescueNet\" device=\"headquarters\" os=\"{}\" version=\"{}\"/>\
         <uid Droid=\"RescueNet HQ\"/>",
        std::env::consts::OS,
        env!("CARGO_PKG_VERSION"),
    );
    event(HEADQUARTERS, "a-f-G-U-C", [now, now], &point(0.0, 0.0, None), &detail)
}

pub(super) fn ping(now: UtcTime) -> String {
    event(&format!("{HEADQUARTERS}-ping"), "t-x-c-t", [now, now], &point(0.0, 0.0, None), "")
}

pub(super) fn rescuer(
    member: &Member,
    entry: &Entry,
    time: UtcTime,
    now: UtcTime,
    silent: bool,
) -> String {
    let name = callsign(member);
    let detail = if silent {
        let remarks = format!("<remarks>No position since {}</remarks>", entry.time());
        format!("<contact callsign=\"{name} (last known)\"/>{remarks}")
    } else {
        format!("<contact callsign=\"{name}\"/>")
    };
    event(&uid(member), "a-f-G-U-C", [time, now], &place(Some(entry)), &detail)
}

/// An SOS or its end, in the form that ATAK's `EmergencyManager` gives its own "911 Alert".
pub(super) fn emergency(
    member: &Member,
    entry: Option<&Entry>,
    now: UtcTime,
    open: bool,
) -> String {
    let (uid, name) = (uid(member), callsign(member));
    let (kind, detail) = if open {
        let remark = entry.map_or("No position".into(), |at| format!("Position at {}", at.time()));
        let detail = format!(
            "<link uid=\"{uid}\" type=\"a-f-G-U-C\" relation=\"p-p\"/>\
             <contact callsign=\"{name}-Alert\"/>\
             <emergency type=\"911 Alert\">{name}</emergency><remarks>{remark}</remarks>"
        );
        ("b-a-o-tbl", detail)
    } else {
        ("b-a-o-can", format!("<emergency cancel=\"true\">{name}</emergency>"))
    };
    event(&format!("{uid}-9-1-1"), kind, [now, now], &place(entry), &detail)
}

fn uid(member: &Member) -> String {
    format!("umf-{}", escape(member.device.node.as_str()))
}

fn callsign(member: &Member) -> String {
    escape(if member.name.is_empty() { member.device.node.as_str() } else { &member.name })
}

fn place(entry: Option<&Entry>) -> String {
    let Some(Entry { report, .. }) = entry else { return point(0.0, 0.0, None) };
    let position = report.fix.position;
    point(position.lat_deg(), position.lon_deg(), report.quality.accuracy_m())
}

fn event(uid: &str, kind: &str, [time, now]: [UtcTime; 2], point: &str, detail: &str) -> String {
    let stale = now.max(time).saturating_add_ms(VALID_FOR_MS);
    format!(
        "<event version=\"2.0\" uid=\"{uid}\" type=\"{kind}\" how=\"m-g\" time=\"{time}\" \
         start=\"{time}\" stale=\"{stale}\">{point}<detail>{detail}</detail></event>"
    )
}

/// The height is left unknown: TAK's is above the ellipsoid, and a receiver's above the sea.
fn point(lat_deg: f64, lon_deg: f64, accuracy_m: Option<u16>) -> String {
    let error = accuracy_m.map_or(UNKNOWN.into(), |metres| metres.to_string());
    format!(
        "<point lat=\"{lat_deg:.7}\" lon=\"{lon_deg:.7}\" hae=\"{UNKNOWN}\" ce=\"{error}\" le=\"{UNKNOWN}\"/>"
    )
}

fn escape(text: &str) -> String {
    let escape = |character: char| match character {
        '&' | '<' | '>' | '"' => format!("&#{};", u32::from(character)),
        '\0'..' ' | '\u{fffe}' | '\u{ffff}' => ' '.into(),
        _ => character.into(),
    };
    text.chars().map(escape).collect()
}
