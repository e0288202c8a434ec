//! Shapes, read from GeoJSON and kept as RFC 7946 has them.

use std::str::FromStr;
use std::string::{String, ToString};
use std::vec::Vec;

use serde_json::{Map, Value, json};

use crate::geo::Location;

/// Why text is not a shape.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ShapeError {
    /// It is longer than [`Shape::MAX_TEXT_LEN`].
    #[error("a shape can be at most {} MiB long", Shape::MAX_TEXT_LEN >> 20)]
    TooLong,
    /// It is not JSON.
    #[error("not JSON: {0}")]
    Syntax(String),
    /// It is JSON, but not a GeoJSON geometry, feature or collection.
    #[error("not GeoJSON: {0}")]
    Structure(&'static str),
}

/// Points, lines and areas with their properties, parsed from GeoJSON.
///
/// Rings are turned to the right-hand rule. An open ring or a line of one point is refused.
#[derive(Clone, Debug, PartialEq)]
pub struct Shape {
    pub(super) parts: Vec<Part>,
}

/// One feature.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Part {
    pub geometry: Value,
    pub properties: Map<String, Value>,
}

/// What is done with a line or ring that breaks the rules.
#[derive(Clone, Copy, PartialEq)]
enum Faults {
    Refuse,
    Mend,
}

type Position = Vec<f64>;

impl Shape {
    /// The longest GeoJSON that is read.
    pub const MAX_TEXT_LEN: usize = 8 << 20;

    /// Reads a shape that is already signed, and so can only be mended.
    pub(super) fn mended(text: &str) -> Option<Self> {
        Self::read(text, Faults::Mend).ok()
    }

    fn read(text: &str, faults: Faults) -> Result<Self, ShapeError> {
        if text.len() > Self::MAX_TEXT_LEN {
            return Err(ShapeError::TooLong);
        }
        let object =
            serde_json::from_str(text).map_err(|error| ShapeError::Syntax(error.to_string()))?;
        let mut shape = Self { parts: Vec::new() };
        shape.collect(&object, faults)?;
        if shape.parts.iter().all(|part| part.geometry.is_null()) {
            return Err(ShapeError::Structure("it has no geometry"));
        }
        Ok(shape)
    }

    fn collect(&mut self, object: &Value, faults: Faults) -> Result<(), ShapeError> {
        let mut properties = object["properties"].as_object().cloned().unwrap_or_default();
        if let Some(id) = object.get("id") {
            properties.entry("id").or_insert(id.clone());
        }
        let mut geometries = Vec::new();
        match object["type"].as_str() {
            Some("FeatureCollection") => {
                return members(&object["features"])?
                    .iter()
                    .try_for_each(|one| self.collect(one, faults));
            }
            Some("Feature") if object["geometry"].is_null() => {}
            Some("Feature") => flatten(&object["geometry"], faults, &mut geometries)?,
            _ => flatten(object, faults, &mut geometries)?,
        }
        let geometry = match geometries.len() {
            0 | 1 => geometries.pop().unwrap_or_default(),
            _ => json!({ "type": "GeometryCollection", "geometries": geometries }),
        };
        self.parts.push(Part { geometry, properties });
        Ok(())
    }
}

fn members(list: &Value) -> Result<&Vec<Value>, ShapeError> {
    list.as_array().ok_or(ShapeError::Structure("a collection has no members"))
}

fn flatten(object: &Value, faults: Faults, geometries: &mut Vec<Value>) -> Result<(), ShapeError> {
    let (given, line, polygon) =
        (&object["coordinates"], |one| line(one, faults), |one| polygon(one, faults));
    let coordinates = match object["type"].as_str() {
        Some("GeometryCollection") => {
            let members = members(&object["geometries"])?;
            return members.iter().try_for_each(|member| flatten(member, faults, geometries));
        }
        Some("Point") => json!(position(given)?),
        Some("MultiPoint") => json!(each(given, position)?),
        Some("LineString") => json!(line(given)?),
        Some("MultiLineString") => json!(each(given, line)?),
        Some("Polygon") => json!(polygon(given)?),
        Some("MultiPolygon") => json!(each(given, polygon)?),
        _ => return Err(ShapeError::Structure("an object has no known `type`")),
    };
    geometries.push(json!({ "type": object["type"], "coordinates": coordinates }));
    Ok(())
}

const NOT_DEGREES: ShapeError =
    ShapeError::Structure("coordinates must be longitude and latitude in degrees");

fn each<'a, T>(
    list: &'a Value,
    read: impl Fn(&'a Value) -> Result<T, ShapeError>,
) -> Result<Vec<T>, ShapeError> {
    list.as_array().filter(|parts| !parts.is_empty()).ok_or(NOT_DEGREES)?.iter().map(read).collect()
}

fn position(value: &Value) -> Result<Position, ShapeError> {
    let degrees = value[1].as_f64().zip(value[0].as_f64());
    let place = degrees.and_then(|(lat, lon)| Location::new(lat, lon).ok()).ok_or(NOT_DEGREES)?;
    Ok([place.lon_deg(), place.lat_deg()].into_iter().chain(value[2].as_f64()).collect())
}

fn line(value: &Value, faults: Faults) -> Result<Vec<Position>, ShapeError> {
    let mut line = each(value, position)?;
    if line.len() < 2 && faults == Faults::Refuse {
        return Err(ShapeError::Structure("a line needs at least two points"));
    }
    line.resize(line.len().max(2), line[0].clone());
    Ok(line)
}

fn polygon(value: &Value, faults: Faults) -> Result<Vec<Vec<Position>>, ShapeError> {
    let mut rings = each(value, |ring| each(ring, position))?;
    for (index, ring) in rings.iter_mut().enumerate() {
        let len = (ring.len() + usize::from(ring.first() != ring.last())).max(4);
        if len > ring.len() && faults == Faults::Refuse {
            return Err(ShapeError::Structure(
                "a polygon's ring needs at least four points, the last the same as the first",
            ));
        }
        ring.resize(len, ring[0].clone());
        let trapezoids =
            ring.windows(2).map(|edge| (edge[1][0] - edge[0][0]) * (edge[1][1] + edge[0][1]));
        let is_clockwise = trapezoids.sum::<f64>() > 0.0;
        // The outline goes anticlockwise, and holes the other way.
        if is_clockwise == (index == 0) {
            ring.reverse();
        }
    }
    Ok(rings)
}

impl FromStr for Shape {
    type Err = ShapeError;

    fn from_str(text: &str) -> Result<Self, ShapeError> {
        Self::read(text, Faults::Refuse)
    }
}
