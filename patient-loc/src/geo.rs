//! Local metres to and from WGS 84.

use nalgebra::{Point2, Vector3};
use num_traits::Float;

use crate::error::ConfigError;
use crate::real::Real;

const EQUATOR_RADIUS_M: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_223_563;
/// The square of the polar radius over the equatorial one.
const AXIS_RATIO_2: f64 = (1.0 - FLATTENING) * (1.0 - FLATTENING);

/// A place on the WGS 84 ellipsoid. Always `f64`: an `f32` longitude is only good to a metre or two.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Wgs84 {
    /// Degrees north.
    pub lat_deg: f64,
    /// Degrees east.
    pub lon_deg: f64,
}

/// The plane that touches the ellipsoid at a site's origin, with x east and y north.
///
/// Distances from the origin are true to 5 mm at 10 km. It works at the poles and across 180°.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LocalFrame {
    origin: Vector3<f64>,
    east: Vector3<f64>,
    north: Vector3<f64>,
    up: Vector3<f64>,
}

impl LocalFrame {
    /// The frame whose (0, 0) is `origin`.
    pub fn new(origin: Wgs84) -> Result<Self, ConfigError> {
        ConfigError::unless(origin.lat_deg.abs() <= 90.0, "lat_deg", "from -90 to 90")?;
        ConfigError::unless(origin.lon_deg.abs() <= 180.0, "lon_deg", "from -180 to 180")?;
        let (sin_lon, cos_lon) = Float::sin_cos(origin.lon_deg.to_radians());
        let (east, up) = (Vector3::new(-sin_lon, cos_lon, 0.0), vertical(origin));
        Ok(Self { origin: earth_centred(origin), east, north: up.cross(&east), up })
    }

    /// `None` for a place that is no valid coordinate or is over 1,000 km away.
    pub fn to_local<T: Real>(&self, place: Wgs84) -> Option<Point2<T>> {
        let offset = earth_centred(place) - self.origin;
        (place.lat_deg.abs() <= 90.0 && offset.dot(&offset) <= 1e12)
            .then(|| Point2::new(T::of(offset.dot(&self.east)), T::of(offset.dot(&self.north))))
    }

    /// `None` for a point that is not finite or is over 1,000 km out along an axis.
    pub fn to_wgs84<T: Real>(&self, point_m: Point2<T>) -> Option<Wgs84> {
        if !crate::geometry::is_modest(&point_m) {
            return None;
        }
        let above =
            self.origin + self.east * point_m.x.to_f64()? + self.north * point_m.y.to_f64()?;
        // Drops along the origin's vertical to the ellipsoid, which is a quadratic.
        let dot =
            |a: &Vector3<f64>, b: &Vector3<f64>| a.x * b.x + a.y * b.y + a.z * b.z / AXIS_RATIO_2;
        let (a, b) = (dot(&self.up, &self.up), dot(&self.up, &above));
        let c = dot(&above, &above) - EQUATOR_RADIUS_M * EQUATOR_RADIUS_M;
        let ground = above - self.up * (c / (b + Float::sqrt(b * b - a * c)));
        let lat = Float::atan2(ground.z, AXIS_RATIO_2 * Float::hypot(ground.x, ground.y));
        let lon = Float::atan2(ground.y, ground.x);
        Some(Wgs84 { lat_deg: lat.to_degrees(), lon_deg: lon.to_degrees() })
    }
}

fn vertical(place: Wgs84) -> Vector3<f64> {
    let (sin_lat, cos_lat) = Float::sin_cos(place.lat_deg.to_radians());
    let (sin_lon, cos_lon) = Float::sin_cos(place.lon_deg.to_radians());
    Vector3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat)
}

fn earth_centred(place: Wgs84) -> Vector3<f64> {
    let up = vertical(place);
    let normal_radius = EQUATOR_RADIUS_M / Float::sqrt(1.0 - (1.0 - AXIS_RATIO_2) * up.z * up.z);
    Vector3::new(up.x, up.y, up.z * AXIS_RATIO_2) * normal_radius
}
