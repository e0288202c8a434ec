//! The columns that `umf decode` and `hq export` share.

use umf::{Bearer, NodeId, Quality, Report};

use super::units;

pub const HEADER: [&str; 7] = ["node", "seq", "time", "lat", "lon", "link", "mode"];

pub fn cells(node: NodeId, report: &Report, bearer: Bearer) -> [String; 7] {
    [
        node.to_string(),
        report.seq.to_string(),
        report.fix.time.to_string(),
        format!("{:.7}", report.fix.position.lat_deg()),
        format!("{:.7}", report.fix.position.lon_deg()),
        bearer.as_str().to_owned(),
        if report.offline { "offline" } else { "online" }.to_owned(),
    ]
}

/// Whether each link was up: 1, 0, or empty where the device did not say.
pub fn coverage_cells(report: &Report) -> [String; 3] {
    let cell = |bearer| report.coverage.map(|links| u8::from(links.contains(bearer)).to_string());
    [Bearer::Wifi, Bearer::Gprs, Bearer::Sms].map(|bearer| cell(bearer).unwrap_or_default())
}

pub const QUALITY_HEADER: [&str; 3] = ["altitude_m", "accuracy_m", "hdop"];

pub fn quality_cells(quality: Quality) -> [String; 3] {
    let values = [
        quality.altitude_m().map(f64::from),
        quality.accuracy_m().map(f64::from),
        units::hdop(quality),
    ];
    values.map(|value| value.map(|value| value.to_string()).unwrap_or_default())
}
