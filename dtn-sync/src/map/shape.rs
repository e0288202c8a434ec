//! Shapes, read from GeoJSON and reduced to their coordinates.

use std::str::FromStr;
use std::string::{String, ToString};
use std::vec::Vec;

use serde_json::{Value, json};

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

/// Points, lines and areas. It is parsed from GeoJSON, whose properties are left out.
#[derive(Clone, Debug, PartialEq)]
pub struct Shape {
    geometries: Vec<Value>,
}

impl Shape {
    /// The longest GeoJSON that is read.
    pub const MAX_TEXT_LEN: usize = 8 << 20;

    pub(super) fn geometry(&self) -> Value {
        match &self.geometries[..] {
            [only] => only.clone(),
            all => json!({ "type": "GeometryCollection", "geometries": all }),
        }
    }

    fn collect(&mut self, object: &Value) -> Result<(), ShapeError> {
        let mut members = |name: &str| {
            let members = object[name]
                .as_array()
                .ok_or(ShapeError::Structure("a collection has no members"))?;
            members.iter().try_for_each(|member| self.collect(member))
        };
        let depth = match object["type"].as_str() {
            Some("FeatureCollection") => return members("features"),
            Some("GeometryCollection") => return members("geometries"),
            Some("Feature") if object["geometry"].is_null() => return Ok(()),
            Some("Feature") => return self.collect(&object["geometry"]),
            Some("Point") => 0,
            Some("MultiPoint" | "LineString") => 1,
            Some("MultiLineString" | "Polygon") => 2,
            Some("MultiPolygon") => 3,
            _ => return Err(ShapeError::Structure("an object has no known `type`")),
        };
        let coordinates = coordinates(&object["coordinates"], depth).ok_or(
            ShapeError::Structure("coordinates must be longitude and latitude in degrees"),
        )?;
        self.geometries.push(json!({ "type": object["type"], "coordinates": coordinates }));
        Ok(())
    }
}

fn coordinates(value: &Value, depth: u8) -> Option<Value> {
    if depth == 0 {
        let place = Location::new(value[1].as_f64()?, value[0].as_f64()?).ok()?;
        return Some(json!([place.lon_deg(), place.lat_deg()]));
    }
    value
        .as_array()
        .filter(|parts| !parts.is_empty())?
        .iter()
        .map(|part| coordinates(part, depth - 1))
        .collect()
}

impl FromStr for Shape {
    type Err = ShapeError;

    fn from_str(text: &str) -> Result<Self, ShapeError> {
        if text.len() > Self::MAX_TEXT_LEN {
            return Err(ShapeError::TooLong);
        }
        let mut shape = Self { geometries: Vec::new() };
        shape.collect(
            &serde_json::from_str(text).map_err(|error| ShapeError::Syntax(error.to_string()))?,
        )?;
        if shape.geometries.is_empty() {
            Err(ShapeError::Structure("it has no geometry"))
        } else {
            Ok(shape)
        }
    }
}
