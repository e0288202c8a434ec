//! Places, and the slippy-map tiles that hold them.

use core::f64::consts::PI;

use crate::codec::{DecodeError, Reader, Sink};

const UNITS_PER_DEGREE: f64 = 1e7;
const QUARTER_TURN: i32 = 900_000_000;
const HALF_TURN: i32 = 2 * QUARTER_TURN;

/// Why coordinates are not a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum LocationError {
    /// The latitude is out of range or not a number.
    #[error("latitude must be from -90 to 90 degrees")]
    Latitude,
    /// The longitude is out of range or not a number.
    #[error("longitude must be from -180 to 180 degrees")]
    Longitude,
}

/// A place on WGS 84, kept to 10⁻⁷ of a degree (about a centimetre).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Location {
    lat: i32,
    lon: i32,
}

impl Location {
    /// The place at these degrees north and east.
    pub fn new(lat_deg: f64, lon_deg: f64) -> Result<Self, LocationError> {
        if !(-90.0..=90.0).contains(&lat_deg) {
            Err(LocationError::Latitude)
        } else if !(-180.0..=180.0).contains(&lon_deg) {
            Err(LocationError::Longitude)
        } else {
            Ok(Self::rounded(lat_deg, lon_deg))
        }
    }

    fn rounded(lat_deg: f64, lon_deg: f64) -> Self {
        let units = |degrees: f64| libm::round(degrees * UNITS_PER_DEGREE) as i32;
        Self { lat: units(lat_deg), lon: units(lon_deg) }
    }

    /// Degrees north.
    pub fn lat_deg(self) -> f64 {
        f64::from(self.lat) / UNITS_PER_DEGREE
    }

    /// Degrees east.
    pub fn lon_deg(self) -> f64 {
        f64::from(self.lon) / UNITS_PER_DEGREE
    }

    /// The tile that holds this place (section 5 of the paper), at a zoom of at most
    /// [`Tile::MAX_ZOOM`].
    ///
    /// Places beyond 85.05° lie in the top or bottom row, and 180° east is 180° west.
    pub fn tile(self, zoom: u8) -> Tile {
        let side = 1u32 << Tile::MAX_ZOOM;
        let turn = 2 * i64::from(HALF_TURN);
        let east = (i64::from(self.lon) + i64::from(HALF_TURN)) % turn;
        // asinh(tan φ) is the paper's ln(tan φ + sec φ), without its cancellation in the south.
        let south = (1.0 - libm::asinh(libm::tan(self.lat_deg().to_radians())) / PI) / 2.0;
        let x = (east * i64::from(side) / turn) as u32;
        let y = ((south * f64::from(side)) as u32).min(side - 1);
        Tile { zoom: Tile::MAX_ZOOM, x, y }.zoom_out_to(zoom)
    }

    pub(crate) fn write(self, sink: &mut impl Sink) {
        sink.bytes(&self.lat.to_be_bytes());
        sink.bytes(&self.lon.to_be_bytes());
    }

    pub(crate) fn read(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        let (lat, lon) = (i32::from_be_bytes(reader.array()?), i32::from_be_bytes(reader.array()?));
        let valid = (-QUARTER_TURN..=QUARTER_TURN).contains(&lat)
            && (-HALF_TURN..=HALF_TURN).contains(&lon);
        valid.then_some(Self { lat, lon }).ok_or(DecodeError::Invalid("location"))
    }
}

/// A tile of the OpenStreetMap grid. It displays as `zoom/x/y`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Tile {
    zoom: u8,
    x: u32,
    y: u32,
}

impl Tile {
    /// The deepest zoom, where a tile is 2.4 m wide at the equator.
    pub const MAX_ZOOM: u8 = 24;

    #[cfg(feature = "alloc")]
    pub(crate) const WORLD: Self = Self { zoom: 0, x: 0, y: 0 };

    /// The tile, if the grid has it.
    pub fn new(zoom: u8, x: u32, y: u32) -> Option<Self> {
        (zoom <= Self::MAX_ZOOM && (x | y) >> zoom == 0).then_some(Self { zoom, x, y })
    }

    /// The zoom level.
    pub fn zoom(self) -> u8 {
        self.zoom
    }

    /// The column, from 180° west.
    pub fn x(self) -> u32 {
        self.x
    }

    /// The row, from the north.
    pub fn y(self) -> u32 {
        self.y
    }

    /// The tile at `zoom` that holds this one, or this one if `zoom` is deeper.
    pub fn zoom_out_to(self, zoom: u8) -> Self {
        let steps = self.zoom.saturating_sub(zoom);
        Self { zoom: self.zoom - steps, x: self.x >> steps, y: self.y >> steps }
    }

    /// The middle of the tile.
    pub fn centre(self) -> Location {
        self.point(0.5)
    }

    /// The north-west and south-east corners.
    pub fn corners(self) -> [Location; 2] {
        [self.point(0.0), self.point(1.0)]
    }

    fn point(self, inset: f64) -> Location {
        let share = |index: u32| (f64::from(index) + inset) / f64::from(1u32 << self.zoom);
        let lat = libm::atan(libm::sinh(PI * (1.0 - 2.0 * share(self.y))));
        Location::rounded(lat.to_degrees(), share(self.x) * 360.0 - 180.0)
    }
}

impl core::fmt::Display for Tile {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "{}/{}/{}", self.zoom, self.x, self.y)
    }
}
