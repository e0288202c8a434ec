//! Where a rescuer was, when, and which links were up there.

use crate::quality::Quality;
use crate::time::UtcTime;
use crate::value::ValueError;

/// Sequence numbers have five digits, and wrap to 0 here.
pub const SEQ_MODULUS: u32 = 100_000;

/// A WGS 84 position in whole units of 0.0001′ (at most 0.19 m). North and east are positive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "(i32, i32)", into = "(i32, i32)"))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Position {
    lat: i32,
    lon: i32,
}

impl Position {
    /// Units of 0.0001′ in a degree.
    pub const UNITS_PER_DEGREE: i32 = 600_000;

    /// From units of 0.0001′.
    pub fn from_units(lat: i32, lon: i32) -> Result<Self, ValueError> {
        let degree = Self::UNITS_PER_DEGREE.unsigned_abs();
        let on_earth = lat.unsigned_abs() <= 90 * degree && lon.unsigned_abs() <= 180 * degree;
        on_earth.then_some(Self { lat, lon }).ok_or(ValueError::Position)
    }

    /// From degrees, rounded to the nearest unit.
    pub fn from_degrees(lat_deg: f64, lon_deg: f64) -> Result<Self, ValueError> {
        if lat_deg.is_nan() || lon_deg.is_nan() {
            return Err(ValueError::Position);
        }
        let units =
            |deg: f64| (deg * f64::from(Self::UNITS_PER_DEGREE) + 0.5f64.copysign(deg)) as i32;
        Self::from_units(units(lat_deg), units(lon_deg))
    }

    /// Latitude in units of 0.0001′.
    pub const fn lat_units(self) -> i32 {
        self.lat
    }

    /// Longitude in units of 0.0001′.
    pub const fn lon_units(self) -> i32 {
        self.lon
    }

    /// Latitude in degrees.
    pub fn lat_deg(self) -> f64 {
        f64::from(self.lat) / f64::from(Self::UNITS_PER_DEGREE)
    }

    /// Longitude in degrees.
    pub fn lon_deg(self) -> f64 {
        f64::from(self.lon) / f64::from(Self::UNITS_PER_DEGREE)
    }

    /// The great-circle distance, on a sphere of the Earth's mean radius.
    #[cfg(feature = "std")]
    pub fn distance_m(self, other: Self) -> f64 {
        let haversine = |deg: f64| (deg.to_radians() / 2.0).sin().powi(2);
        let shrink = self.lat_deg().to_radians().cos() * other.lat_deg().to_radians().cos();
        let chord = haversine(self.lat_deg() - other.lat_deg())
            + shrink * haversine(self.lon_deg() - other.lon_deg());
        2.0 * 6_371_008.8 * chord.sqrt().min(1.0).asin()
    }
}

impl TryFrom<(i32, i32)> for Position {
    type Error = ValueError;

    fn try_from((lat, lon): (i32, i32)) -> Result<Self, ValueError> {
        Self::from_units(lat, lon)
    }
}

impl From<Position> for (i32, i32) {
    fn from(position: Position) -> Self {
        (position.lat, position.lon)
    }
}

/// A valid reading of a GPS receiver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Fix {
    /// When, by the receiver's clock.
    pub time: UtcTime,
    /// Where.
    pub position: Position,
}

/// The paper's connectivity options, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Bearer {
    /// TCP over the team's own wireless network.
    Wifi,
    /// TCP over any mobile data service.
    Gprs,
    /// Text messages.
    Sms,
}

impl Bearer {
    pub(crate) const ALL: [Self; 3] = [Self::Wifi, Self::Gprs, Self::Sms];

    /// The name in a message's first field.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Wifi => "WIFI",
            Self::Gprs => "GPRS",
            Self::Sms => "SMS",
        }
    }
}

/// The set of links that were up at a place.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Coverage(u8);

impl Coverage {
    /// This set and `bearer`.
    pub const fn with(self, bearer: Bearer) -> Self {
        Self(self.0 | 1 << bearer as u8)
    }

    /// Whether `bearer` was up.
    pub const fn contains(self, bearer: Bearer) -> bool {
        self.0 & 1 << bearer as u8 != 0
    }

    /// The best link that was up.
    pub fn best(self) -> Option<Bearer> {
        Bearer::ALL.into_iter().find(|&bearer| self.contains(bearer))
    }

    pub(crate) const fn bits(self) -> u8 {
        self.0 & 7
    }

    pub(crate) const fn from_bits(bits: u8) -> Self {
        Self(bits & 7)
    }
}

/// A fix as a tracker numbers and sends it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Report {
    /// The fix.
    pub fix: Fix,
    /// Its sequence number, below [`SEQ_MODULUS`].
    pub seq: u32,
    /// How often the device had started when it took the fix. The paper's devices do not say.
    pub boot: Option<u16>,
    /// The links that were up there. The paper's devices do not say.
    pub coverage: Option<Coverage>,
    /// Whether it is sent late, from the backlog.
    pub offline: bool,
    /// Its altitude and accuracy.
    #[cfg_attr(feature = "serde", serde(default))]
    pub quality: Quality,
}

impl Report {
    /// An online report as the paper's devices make it. `seq` wraps.
    pub const fn new(seq: u32, fix: Fix) -> Self {
        let (seq, quality) = (seq % SEQ_MODULUS, Quality::UNKNOWN);
        Self { fix, seq, boot: None, coverage: None, offline: false, quality }
    }
}
