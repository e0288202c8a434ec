//! Heartbeats and calls for help.

use umf::{Bearer, Device, GpsState, Status, UtcTime};

use super::values::RnUmfReport;
use crate::arguments::{code, variant};
use crate::status::Outcome;

/// Whether a tracker has fixes, or why not.
#[repr(u8)]
pub enum RnUmfGpsState {
    /// The tracker does not say.
    Unknown,
    /// Fixes are coming.
    Fix,
    /// The receiver says that it has no fix.
    Searching,
    /// It gives positions, but never a date.
    Undated,
    /// It sends sentences, but none with a position.
    NoPositions,
    /// Its bytes are not sentences.
    Garbled,
    /// Its port is open, and nothing comes.
    Silent,
    /// Its port cannot be opened.
    Absent,
}
const GPS_STATES: &[Option<GpsState>] = {
    use GpsState::{Absent, Fix, Garbled, NoPositions, Searching, Silent, Undated};
    &[
        None,
        Some(Fix),
        Some(Searching),
        Some(Undated),
        Some(NoPositions),
        Some(Garbled),
        Some(Silent),
        Some(Absent),
    ]
};

/// A heartbeat or an SOS. Zero it, and then set what is known.
#[repr(C)]
#[derive(Default)]
pub struct RnUmfStatus {
    /// When it was made. Each copy of one SOS has the same time.
    pub time_unix_ms: i64,
    /// How long after that this copy was sent.
    pub waited_s: u16,
    /// How often the device has started.
    pub boot: u16,
    /// Whether its wearer calls for help.
    pub sos: bool,
    /// An `RnUmfGpsState`.
    pub gps: u8,
    /// Whether `battery_percent` is known.
    pub has_battery_percent: bool,
    /// Its battery's charge.
    pub battery_percent: u8,
    /// Whether `interval_s` is known.
    pub has_interval: bool,
    /// Its reporting interval.
    pub interval_s: u16,
    /// Whether it carries a `report`.
    pub has_report: bool,
    /// Its last fix.
    pub report: RnUmfReport,
}

impl RnUmfStatus {
    pub(crate) fn read(&self, device: &Device, bearer: Bearer) -> Outcome<Status> {
        let mut status =
            Status::new(device, bearer, self.boot, UtcTime::from_unix_ms(self.time_unix_ms)?);
        (status.sos, status.waited_s) = (self.sos, self.waited_s);
        status.gps = variant(GPS_STATES, self.gps)?;
        status.battery_percent = self.has_battery_percent.then_some(self.battery_percent);
        status.interval_s = self.has_interval.then_some(self.interval_s);
        status.report = self.has_report.then(|| self.report.read()).transpose()?;
        Ok(status)
    }
}

impl From<Status> for RnUmfStatus {
    fn from(status: Status) -> Self {
        Self {
            time_unix_ms: status.time.unix_ms(),
            waited_s: status.waited_s,
            boot: status.boot,
            sos: status.sos,
            gps: code(GPS_STATES, status.gps),
            has_battery_percent: status.battery_percent.is_some(),
            battery_percent: status.battery_percent.unwrap_or(0),
            has_interval: status.interval_s.is_some(),
            interval_s: status.interval_s.unwrap_or(0),
            has_report: status.report.is_some(),
            report: status.report.map(Into::into).unwrap_or_default(),
        }
    }
}
