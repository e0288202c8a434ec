//! The map as GeoJSON (RFC 7946).

use std::string::{String, ToString};
use std::vec::Vec;
use std::{format, vec};

use serde_json::{Value, json};

use super::{Cell, CrisisMap, Report, Shape};
use crate::message::Destination;

impl CrisisMap {
    /// A feature for each report: its shape, or else its point.
    pub fn to_geojson(&self) -> String {
        collection(self.reports.iter().map(Report::feature))
    }

    /// A feature for each tile and type at a zoom level: the tile's outline, with its reports' ids.
    pub fn to_geojson_by_tile(&self, zoom: u8) -> String {
        collection(self.cells(zoom).iter().map(Cell::feature))
    }
}

/// A feature to a line.
fn collection(features: impl Iterator<Item = Value>) -> String {
    let features: Vec<_> = features.map(|feature| feature.to_string()).collect();
    format!("{{\"type\":\"FeatureCollection\",\"features\":[\n{}\n]}}", features.join(",\n"))
}

impl Report {
    pub(super) fn feature(&self) -> Value {
        let (entry, about) = (&self.entry, self.header.metadata());
        let (lat, lon) = (about.location.lat_deg(), about.location.lon_deg());
        let point = || json!({ "type": "Point", "coordinates": [lon, lat] });
        json!({
            "type": "Feature",
            "id": entry.id.to_string(),
            "geometry": self.shape.as_ref().map_or_else(point, Shape::geometry),
            "properties": {
                "id": entry.id.to_string(),
                "type": about.kind.as_str(),
                "lat": lat,
                "lon": lon,
                "created_ms": entry.created_ms,
                "from": entry.author.to_string(),
                "to": match &about.destination {
                    Destination::Everyone => None,
                    Destination::Node(node) => Some(node.to_string()),
                    Destination::Group(group) => Some(format!("group {group}")),
                },
                "name": about.name(),
                "size_bytes": entry.size_bytes,
                "held_bytes": entry.bytes_held(),
                "complete": entry.is_complete(),
                "delivered": entry.delivered,
                "text": self.text,
            },
        })
    }
}

impl Cell<'_> {
    fn feature(&self) -> Value {
        let [[west, north], [east, south]] =
            self.tile.corners().map(|corner| [corner.lon_deg(), corner.lat_deg()]);
        let ring = vec![[west, north], [west, south], [east, south], [east, north], [west, north]];
        let count =
            |test: fn(&Report) -> bool| self.reports.iter().filter(|report| test(report)).count();
        json!({
            "type": "Feature",
            "geometry": { "type": "Polygon", "coordinates": [ring] },
            "properties": {
                "tile": self.tile.to_string(),
                "type": self.kind,
                "count": self.reports.len(),
                "partial": count(|report| !report.entry.is_complete()),
                "shapes": count(|report| report.shape.is_some()),
                "attachments": count(|report| report.shape.is_none() && report.text.is_none()),
                "newest_ms": self.reports.first().and_then(|report| report.entry.created_ms),
                "ids": self.reports.iter().map(|report| report.entry.id.to_string()).collect::<Vec<_>>(),
            },
        })
    }
}
