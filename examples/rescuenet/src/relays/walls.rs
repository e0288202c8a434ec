//! Walls and buildings from GeoJSON.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use relay_iaa::layout::{Point, Wall};
use serde_json::Value;

use crate::input::{self, Text};
use crate::output::{self, excerpt};

const MAX_MIB: usize = 16;
/// Walls this short were given in degrees and read as metres.
const SHORTEST_M: f64 = 0.05;

const LOSS: [&str; 4] = ["lossdb", "loss", "attenuationdb", "attenuation"];
const HEIGHT: [&str; 2] = ["height", "heightm"];
const MAX_PROPERTIES_NAMED: usize = 20;

type ToPoint<'a> = &'a dyn Fn(f64, f64) -> Result<Point>;

struct Reader<'a> {
    to_point: ToPoint<'a>,
    walls: Vec<Wall>,
    points_ignored: usize,
    properties_ignored: BTreeSet<String>,
}

/// What a feature's properties say of its walls.
#[derive(Clone, Copy)]
struct Material {
    loss_db: f64,
    top_m: Option<f64>,
}

pub fn read(
    path: &Path,
    loss_db: f64,
    to_point: ToPoint,
    site: impl Iterator<Item = Point>,
) -> Result<Vec<Wall>> {
    let Text { name, content } = Text::read(path)?;
    ensure!(
        content.len() <= MAX_MIB << 20,
        "{name}: larger than the limit of {MAX_MIB} MiB; cut it to the site"
    );
    let root = serde_json::from_str(&content).with_context(|| format!("{name}: not JSON"))?;
    let mut reader = Reader {
        to_point,
        walls: Vec::new(),
        points_ignored: 0,
        properties_ignored: BTreeSet::new(),
    };
    reader.object(&root, Material { loss_db, top_m: None }).context(name.clone())?;
    let Reader { walls, points_ignored, properties_ignored, .. } = reader;
    ensure!(!walls.is_empty(), "{name}: no lines or polygons");
    ensure!(
        walls.iter().any(|wall| wall.ends()[0].distance_m(wall.ends()[1]) >= SHORTEST_M),
        "{name}: the walls seem to be in degrees, and the table is in metres; give --origin"
    );
    if !properties_ignored.is_empty() {
        let named: Vec<_> = properties_ignored.into_iter().take(MAX_PROPERTIES_NAMED).collect();
        output::message(format_args!(
            "note: {name}: ignored the properties `{}`",
            named.join("`, `")
        ));
    }
    if points_ignored > 0 {
        output::message(format_args!(
            "note: {name}: ignored {points_ignored} features that are neither lines nor polygons"
        ));
    }
    let (walls_box, site_box) = (bounds(walls.iter().flat_map(Wall::ends)), bounds(site));
    if (0..2).any(|axis| {
        walls_box[0][axis] > site_box[1][axis] || site_box[0][axis] > walls_box[1][axis]
    }) {
        output::message(format_args!(
            "warning: {name}: all the walls are outside the site; GeoJSON has longitude first"
        ));
    }
    Ok(walls)
}

/// The least and the greatest x and y.
pub fn bounds(points: impl Iterator<Item = Point>) -> [[f64; 2]; 2] {
    points.fold([[f64::MAX; 2], [f64::MIN; 2]], |[low, high], Point { x_m, y_m }| {
        [[low[0].min(x_m), low[1].min(y_m)], [high[0].max(x_m), high[1].max(y_m)]]
    })
}

fn list<'a>(value: &'a Value, what: &str) -> Result<&'a Vec<Value>> {
    value.as_array().with_context(|| format!("{what} must be a list"))
}

/// OpenStreetMap has its numbers as text, with or without their unit.
fn number(properties: &Value, names: &[&str], unit: &str) -> Result<Option<f64>> {
    let mut found = properties.as_object().into_iter().flatten();
    let is_wanted = |key: &str| names.contains(&input::key(key).as_str());
    let Some((name, value)) = found.find(|(key, value)| is_wanted(key) && !value.is_null()) else {
        return Ok(None);
    };
    let from_text =
        || value.as_str()?.to_lowercase().trim().trim_end_matches(unit).trim().parse().ok();
    let number = value.as_f64().or_else(from_text).filter(|number| number.is_finite());
    number
        .map(Some)
        .with_context(|| format!("{name} {} is not a number", excerpt(&value.to_string())))
}

impl Reader<'_> {
    fn object(&mut self, object: &Value, material: Material) -> Result<()> {
        let coordinates = &object["coordinates"];
        match object["type"].as_str().context("an object has no type, so this is not GeoJSON")? {
            "FeatureCollection" => (1..).zip(list(&object["features"], "features")?).try_for_each(
                |(count, feature)| {
                    self.object(feature, material).with_context(|| format!("feature {count}"))
                },
            ),
            "GeometryCollection" => list(&object["geometries"], "geometries")?
                .iter()
                .try_for_each(|part| self.object(part, material)),
            "Feature" if !object["geometry"].is_null() => {
                let loss_db =
                    number(&object["properties"], &LOSS, "db")?.unwrap_or(material.loss_db);
                let top_m = number(&object["properties"], &HEIGHT, "m")?;
                ensure!(top_m.is_none_or(|top_m| top_m > 0.0), "a wall's height must be above 0");
                let is_used =
                    |name: &str| LOSS.iter().chain(&HEIGHT).any(|used| input::key(name) == *used);
                let names =
                    object["properties"].as_object().into_iter().flatten().map(|(name, _)| name);
                self.properties_ignored
                    .extend(names.filter(|name| !is_used(name)).map(|name| excerpt(name)));
                self.object(&object["geometry"], Material { loss_db, top_m })
            }
            "Feature" | "Point" | "MultiPoint" => {
                self.points_ignored += 1;
                Ok(())
            }
            "LineString" => self.lines(coordinates, 0, false, material),
            "MultiLineString" => self.lines(coordinates, 1, false, material),
            "Polygon" => self.lines(coordinates, 1, true, material),
            "MultiPolygon" => self.lines(coordinates, 2, true, material),
            other => bail!("GeoJSON has no type `{}`", excerpt(other)),
        }
    }

    /// `depth` is how many lists deep the lines are.
    fn lines(&mut self, value: &Value, depth: u8, is_ring: bool, material: Material) -> Result<()> {
        let parts = list(value, "coordinates")?;
        if let Some(depth) = depth.checked_sub(1) {
            return parts.iter().try_for_each(|part| self.lines(part, depth, is_ring, material));
        }
        let corner = |position: &Value| {
            let (x, y) = position[0]
                .as_f64()
                .zip(position[1].as_f64())
                .context("a position must be two numbers")?;
            (self.to_point)(x, y)
        };
        let mut corners = parts.iter().map(corner).collect::<Result<Vec<_>>>()?;
        ensure!(corners.len() >= 2, "a line needs two positions");
        if is_ring && corners.first() != corners.last() {
            corners.push(corners[0]);
        }
        for ends in corners.windows(2) {
            self.walls.push(Wall::new([ends[0], ends[1]], material.loss_db, material.top_m)?);
        }
        Ok(())
    }
}
