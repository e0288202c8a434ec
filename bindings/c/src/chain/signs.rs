//! The standard reading of vital signs.

use core::mem::MaybeUninit;

use breadcrumb_core::VitalSigns;

use crate::arguments::{answer, array, fill, given, room, some};
use crate::status::{run, RnStatus};

/// The length of a standard reading.
pub const RN_VITAL_SIGNS_LEN: usize = 6;

/// The reading that a command post can show. Zero it, and then set what a sensor measures.
#[repr(C)]
pub struct RnVitalSigns {
    /// Whether `pulse_bpm` is known.
    pub has_pulse: bool,
    /// Heartbeats a minute, up to 254.
    pub pulse_bpm: u8,
    /// Whether `air_bar` is known.
    pub has_air: bool,
    /// The pressure in the air cylinder, up to 508 bar. It is rounded down to an even number.
    pub air_bar: u16,
    /// Whether `temperature_c` is known.
    pub has_temperature: bool,
    /// The temperature outside the suit.
    pub temperature_c: i16,
    /// Whether `still_s` is known.
    pub has_still: bool,
    /// For how long the responder has not moved, up to 254.
    pub still_s: u8,
}

/// Writes `RN_VITAL_SIGNS_LEN` bytes for `rn_wearer_send_vitals`. A value beyond its range is sent
/// as the nearest in it.
#[no_mangle]
pub unsafe extern "C" fn rn_vital_signs_to_bytes(
    signs: Option<&RnVitalSigns>,
    bytes: *mut u8,
    capacity: usize,
) -> RnStatus {
    run(|| {
        let (signs, mut known) = (given(signs)?, VitalSigns::default());
        known.pulse_bpm = signs.has_pulse.then_some(signs.pulse_bpm);
        known.air_bar = signs.has_air.then_some(signs.air_bar);
        known.temperature_c = signs.has_temperature.then_some(signs.temperature_c);
        known.still_s = signs.has_still.then_some(signs.still_s);
        let reading: [u8; RN_VITAL_SIGNS_LEN] = known.to_bytes();
        // SAFETY: the caller lends room for `capacity` bytes.
        fill(unsafe { room(bytes, capacity) }?, reading.into_iter()).map(drop)
    })
}

/// Reads the bytes of an `RnVitals`; `RN_STATUS_NONE` for a reading of another kind.
#[no_mangle]
pub unsafe extern "C" fn rn_vital_signs_from_bytes(
    bytes: *const u8,
    len: usize,
    signs: Option<&mut MaybeUninit<RnVitalSigns>>,
) -> RnStatus {
    answer(signs, || {
        // SAFETY: the caller lends `len` bytes.
        let known = some(VitalSigns::from_bytes(unsafe { array(bytes, len) }?))?;
        Ok(RnVitalSigns {
            has_pulse: known.pulse_bpm.is_some(),
            pulse_bpm: known.pulse_bpm.unwrap_or_default(),
            has_air: known.air_bar.is_some(),
            air_bar: known.air_bar.unwrap_or_default(),
            has_temperature: known.temperature_c.is_some(),
            temperature_c: known.temperature_c.unwrap_or_default(),
            has_still: known.still_s.is_some(),
            still_s: known.still_s.unwrap_or_default(),
        })
    })
}
