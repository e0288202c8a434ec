//! Devices, and the fixes that they report.

use core::ffi::{c_char, CStr};
use core::mem::MaybeUninit;

use umf::{
    Bearer, Code, Coverage, Device, DeviceKey, Fix, NodeId, Position, Quality, Report, UtcTime,
    ValueError,
};

use crate::arguments::{answer, array, given};
use crate::sizes::RnUmfDevice;
use crate::status::{Outcome, RnStatus};
use crate::storage::{deinit, holds, init};

holds!(RnUmfDevice, Device);

/// The longest frame of any kind, without a line end: one SMS.
pub const RN_UMF_MAX_MESSAGE_LEN: usize = 160;
/// The most fixes in a batch.
pub const RN_UMF_MAX_BATCH_FIXES: usize = 48;
/// The room for a device's name, with its NUL.
pub const RN_UMF_NODE_ID_SIZE: usize = 17;
/// Units of a position in a degree.
pub const RN_UMF_UNITS_PER_DEGREE: i32 = 600000;
const _: () = assert!(
    RN_UMF_MAX_MESSAGE_LEN == umf::MAX_MESSAGE_LEN
        && RN_UMF_MAX_BATCH_FIXES == umf::MAX_BATCH_FIXES
        && RN_UMF_NODE_ID_SIZE == NodeId::MAX_LEN + 1
        && RN_UMF_UNITS_PER_DEGREE == Position::UNITS_PER_DEGREE
);

/// The ways to headquarters, best first.
#[repr(u8)]
pub enum RnUmfBearer {
    /// TCP over the team's own wireless network.
    Wifi,
    /// TCP over any mobile data service.
    Gprs,
    /// Text messages.
    Sms,
}
pub(crate) const BEARERS: &[Bearer] = &[Bearer::Wifi, Bearer::Gprs, Bearer::Sms];

/// A WGS 84 position in units of 0.0001 minutes of arc. North and east are positive.
#[repr(C)]
#[derive(Default)]
pub struct RnUmfPosition {
    /// Latitude.
    pub lat_units: i32,
    /// Longitude.
    pub lon_units: i32,
}

impl From<Position> for RnUmfPosition {
    fn from(position: Position) -> Self {
        Self { lat_units: position.lat_units(), lon_units: position.lon_units() }
    }
}

/// A fix as a tracker numbers and sends it. Zero it, and then set what is known.
#[repr(C)]
#[derive(Default)]
pub struct RnUmfReport {
    /// When it was taken, from 1980 to 2079.
    pub time_unix_ms: i64,
    /// Where.
    pub position: RnUmfPosition,
    /// Its sequence number, which wraps at 100,000.
    pub seq: u32,
    /// Whether it is sent late, from the backlog.
    pub offline: bool,
    /// Whether `boot` is known.
    pub has_boot: bool,
    /// How often the device had started when it took the fix.
    pub boot: u16,
    /// Whether `coverage` is known.
    pub has_coverage: bool,
    /// The links that were up there: bit `1 << bearer` for each `RnUmfBearer`.
    pub coverage: u8,
    /// Whether `altitude_m` is known.
    pub has_altitude: bool,
    /// The altitude.
    pub altitude_m: i32,
    /// The horizontal error that the device estimated; 0 if unknown.
    pub accuracy_m: u16,
    /// Ten times the HDOP; 0 if unknown.
    pub hdop_tenths: u16,
}

fn bearer_bits() -> impl Iterator<Item = (u8, Bearer)> {
    BEARERS.iter().enumerate().map(|(at, &bearer)| (1 << at, bearer))
}

impl RnUmfReport {
    pub(crate) fn read(&self) -> Outcome<Report> {
        let time = UtcTime::from_unix_ms(self.time_unix_ms)?;
        let position = Position::from_units(self.position.lat_units, self.position.lon_units)?;
        let up =
            bearer_bits().filter(|(bit, _)| self.coverage & bit != 0).map(|(_, bearer)| bearer);
        let known = |value: u16| (value > 0).then_some(value.into());
        let mut report = Report::new(self.seq, Fix { time, position });
        report.offline = self.offline;
        report.boot = self.has_boot.then_some(self.boot);
        report.coverage = self.has_coverage.then_some(up.fold(Coverage::default(), Coverage::with));
        report.quality = Quality::new(
            self.has_altitude.then_some(self.altitude_m),
            known(self.accuracy_m),
            known(self.hdop_tenths),
        );
        Ok(report)
    }
}

impl From<Report> for RnUmfReport {
    fn from(report: Report) -> Self {
        let (coverage, quality) = (report.coverage.unwrap_or_default(), report.quality);
        Self {
            time_unix_ms: report.fix.time.unix_ms(),
            position: report.fix.position.into(),
            seq: report.seq,
            offline: report.offline,
            has_boot: report.boot.is_some(),
            boot: report.boot.unwrap_or(0),
            has_coverage: report.coverage.is_some(),
            coverage: bearer_bits()
                .filter(|&(_, bearer)| coverage.contains(bearer))
                .map(|(bit, _)| bit)
                .sum(),
            has_altitude: quality.altitude_m().is_some(),
            altitude_m: quality.altitude_m().unwrap_or(0),
            accuracy_m: quality.accuracy_m().unwrap_or(0),
            hdop_tenths: quality.hdop_tenths().unwrap_or(0),
        }
    }
}

impl From<ValueError> for RnStatus {
    fn from(error: ValueError) -> Self {
        match error {
            ValueError::Node => Self::NodeId,
            ValueError::Code => Self::Code,
            ValueError::Key => Self::KeyLength,
            ValueError::Position => Self::Position,
            ValueError::Time => Self::Time,
            ValueError::PhoneNumber | _ => Self::Invalid,
        }
    }
}

/// A device's name and credentials, which it and headquarters both hold.
///
/// With a key of 16 or 32 bytes, frames carry a MAC. With null and a `key_len` of 0, they do not.
#[no_mangle]
pub unsafe extern "C" fn rn_umf_device_init(
    device: *mut RnUmfDevice,
    size: usize,
    node: *const c_char,
    code: u16,
    key: *const u8,
    key_len: usize,
) -> RnStatus {
    let make = || {
        // SAFETY: the caller lends a string that ends in a NUL, and `key_len` bytes.
        let (node, bytes) = unsafe {
            (given((!node.is_null()).then(|| CStr::from_ptr(node)))?, array(key, key_len)?)
        };
        let node = node.to_str().or(Err(RnStatus::NodeId))?.parse()?;
        // Padded with zeros, as a roster's key of 32 digits is.
        let padded = || core::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0));
        let key = match key_len {
            0 if key.is_null() => None,
            16 | 32 => Some(DeviceKey::from_bytes(padded())),
            _ => return Err(RnStatus::KeyLength),
        };
        Ok(Device::new(node, Code::new(code)?, key))
    };
    // SAFETY: the caller lends `size` bytes.
    unsafe { init(device, size, make) }
}

/// Zeroes the storage, and so the key.
#[no_mangle]
pub extern "C" fn rn_umf_device_deinit(device: Option<&mut RnUmfDevice>) -> RnStatus {
    deinit(device)
}

/// A position from degrees, rounded to the nearest unit.
#[no_mangle]
pub extern "C" fn rn_umf_position_from_degrees(
    lat_deg: f64,
    lon_deg: f64,
    position: Option<&mut MaybeUninit<RnUmfPosition>>,
) -> RnStatus {
    answer(position, || Ok(Position::from_degrees(lat_deg, lon_deg)?.into()))
}
