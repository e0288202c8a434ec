//! The standard reading of vital signs.

/// No text in ASCII or UTF-8 starts with it.
const TAG: u8 = 0xb1;
const UNKNOWN: u8 = u8::MAX;
const UNKNOWN_TEMPERATURE: i16 = i16::MIN;
const BAR_PER_STEP: u16 = 2;

/// An optional standard meaning for a reading's bytes, which a command post can show.
///
/// Leave out what no sensor measures. A value beyond a field's range is sent as the nearest in it.
///
/// ```
/// use breadcrumb_core::VitalSigns;
///
/// let mut signs = VitalSigns::default();
/// (signs.pulse_bpm, signs.air_bar) = (Some(142), Some(180));
/// assert_eq!(signs.to_bytes(), [0xb1, 142, 90, 0x00, 0x80, 0xff]);
/// assert_eq!(VitalSigns::from_bytes(&signs.to_bytes()), Some(signs));
/// assert_eq!(VitalSigns::from_bytes(b"P=142;"), None);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct VitalSigns {
    /// Heartbeats a minute, up to 254.
    pub pulse_bpm: Option<u8>,
    /// The pressure in the air cylinder, up to 508 bar. It is rounded down to an even number.
    pub air_bar: Option<u16>,
    /// The temperature outside the suit, in degrees Celsius.
    pub temperature_c: Option<i16>,
    /// For how many seconds the responder has not moved, up to 254.
    pub still_s: Option<u8>,
}

impl VitalSigns {
    /// The reading, for [`Wearer::send_vitals`](crate::Wearer::send_vitals).
    pub fn to_bytes(&self) -> [u8; 6] {
        let byte = |value: Option<u16>| {
            value.map_or(UNKNOWN, |value| value.min(u16::from(UNKNOWN) - 1) as u8)
        };
        let temperature = self.temperature_c.map(|degrees| degrees.max(UNKNOWN_TEMPERATURE + 1));
        let [low, high] = temperature.unwrap_or(UNKNOWN_TEMPERATURE).to_le_bytes();
        let air = byte(self.air_bar.map(|bar| bar / BAR_PER_STEP));
        [
            TAG,
            byte(self.pulse_bpm.map(u16::from)),
            air,
            low,
            high,
            byte(self.still_s.map(u16::from)),
        ]
    }

    /// `None` for a reading of another kind. Bytes after the sixth are the application's own.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let &[TAG, pulse, air, low, high, still, ..] = bytes else { return None };
        let known = |byte: u8| (byte != UNKNOWN).then_some(byte);
        let temperature = i16::from_le_bytes([low, high]);
        Some(Self {
            pulse_bpm: known(pulse),
            air_bar: known(air).map(|steps| u16::from(steps) * BAR_PER_STEP),
            temperature_c: (temperature != UNKNOWN_TEMPERATURE).then_some(temperature),
            still_s: known(still),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sign_beyond_its_range_is_not_taken_for_a_missing_one() {
        let mut signs = VitalSigns::default();
        assert_eq!(VitalSigns::from_bytes(&signs.to_bytes()), Some(signs));
        (signs.pulse_bpm, signs.air_bar) = (Some(255), Some(510));
        (signs.temperature_c, signs.still_s) = (Some(i16::MIN), Some(255));
        assert_eq!(signs.to_bytes(), [0xb1, 254, 254, 0x01, 0x80, 254]);
    }
}
