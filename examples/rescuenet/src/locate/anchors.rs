//! The table of anchors, in metres or in degrees.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, bail};
use patient_loc::{Anchor, LocalFrame, Point2, Point3, Wgs84};

use crate::input::{Axes, Row, Table};
use crate::output::{self, printable};

const MAX_ANCHORS: usize = 65_535;
pub const MAX_EXTENT_M: f64 = 100_000.0;
/// Anchors closer together than this, though not at one place, are likely in degrees.
const SPECK_M: f32 = 0.01;

/// Positions are relative to `centre_m` and to the tag's height, so that map-grid coordinates
/// keep their precision in an `f32`.
pub struct Anchors {
    pub file: String,
    pub centre_m: Point2<f64>,
    /// Where x = y = 0 is on Earth, if that is known.
    pub origin: Option<Wgs84>,
    /// In order of name. An anchor's id is its index.
    pub all: Vec<(String, Anchor)>,
}

pub fn parse_origin(text: &str) -> Result<Wgs84> {
    let (lat, lon) = text.split_once(',').context("write it as LAT,LON, such as 49.01,8.40")?;
    let origin = Wgs84 { lat_deg: lat.trim().parse()?, lon_deg: lon.trim().parse()? };
    LocalFrame::new(origin)?;
    Ok(origin)
}

/// With no origin, the first place in degrees becomes it.
fn read_place(axes: Axes, row: Row, origin: &mut Option<Wgs84>) -> Result<Point2<f64>> {
    match axes {
        Axes::Metres(x, y) => Ok(Point2::new(row.number(x)?, row.number(y)?)),
        Axes::Degrees(lat, lon) => {
            let place = Wgs84 { lat_deg: row.number(lat)?, lon_deg: row.number(lon)? };
            LocalFrame::new(place).map_err(|error| row.error(error))?;
            let local = LocalFrame::new(*origin.get_or_insert(place))?.to_local(place);
            local.ok_or_else(|| {
                row.error("the anchor is over 1,000 km from the first one or from --origin")
            })
        }
    }
}

impl Anchors {
    pub fn read(path: &Path, tag_height_m: f64, mut origin: Option<Wgs84>) -> Result<Self> {
        let table = Table::read(path, &["node"])?;
        let (z, sigma) = (table.optional_column("z_m")?, table.optional_column("sigma_m")?);
        let (node, axes) = (table.column("node")?, Axes::find(&table)?);
        let mut places = BTreeMap::new();
        for row in table.rows() {
            let (name, had_origin) = (row.text(node)?, origin.is_some());
            let (flat, height_m) = (
                read_place(axes, row, &mut origin)?,
                row.optional_number(z)?.map_or(0.0, |z| z - tag_height_m),
            );
            if origin.is_some() && !had_origin {
                output::message(format_args!(
                    "note: {}: x_m and y_m are metres east and north of `{}`",
                    table.name(),
                    printable(name)
                ));
            }
            let (place, sigma_m) =
                (Point3::new(flat.x, flat.y, height_m), row.optional_number(sigma)?.unwrap_or(0.0));
            let first = places.values().next().map_or(place, |&(first, _)| first);
            if !(0.0..=MAX_EXTENT_M).contains(&sigma_m) {
                return Err(row.error(format_args!("sigma_m must be from 0 to {MAX_EXTENT_M}")));
            } else if (place - first).amax().max(height_m.abs()) > MAX_EXTENT_M
                || place.coords.amax() > 1e9
            {
                return Err(
                    row.error("the anchor is over 100 km from the others or from the tag's height")
                );
            } else if places
                .insert(name, (place, sigma_m))
                .is_some_and(|old| old != (place, sigma_m))
            {
                return Err(
                    row.error(format_args!("anchor `{}` is listed at two places", printable(name)))
                );
            } else if places.len() > MAX_ANCHORS {
                return Err(row.error(format_args!("more than the limit of {MAX_ANCHORS} anchors")));
            }
        }
        if places.is_empty() {
            bail!("{}: no anchors under the header", table.name());
        }
        let share = |(place, _): &(Point3<f64>, f64)| place.xy().coords / places.len() as f64;
        let centre_m = places.values().map(share).fold(Point2::origin(), |sum, share| sum + share);
        let all = places.into_iter().enumerate().map(|(id, (name, (place, sigma_m)))| {
            let local = Point3::new(place.x - centre_m.x, place.y - centre_m.y, place.z);
            (
                name.to_owned(),
                Anchor::new(id as u16, local.map(|m| m as f32)).with_sigma_m(sigma_m as f32),
            )
        });
        let anchors = Self { file: table.name().to_owned(), centre_m, origin, all: all.collect() };
        if (1e-7..SPECK_M).contains(&anchors.reach_m()) {
            output::message(format_args!(
                "warning: {}: the anchors are all within 2 cm; if x_m and y_m are degrees, name those columns lon and lat",
                anchors.file
            ));
        }
        Ok(anchors)
    }

    /// How far they reach from their centre along either axis.
    pub fn reach_m(&self) -> f32 {
        self.all.iter().map(|(_, anchor)| anchor.position_m.xy().coords.amax()).fold(0.0, f32::max)
    }

    pub fn id(&self, name: &str) -> Option<u16> {
        let find =
            |name: &str| self.all.binary_search_by(|(known, _)| known.as_str().cmp(name)).ok();
        // A spreadsheet or data frame may have turned node `1` into `1.0`, in either table.
        let respelt = || name.strip_suffix(".0").map_or_else(|| format!("{name}.0"), str::to_owned);
        find(name).or_else(|| find(&respelt())).map(|index| index as u16)
    }

    /// A place on the tracker's scale, on the table's.
    pub fn place_m(&self, local_m: Point2<f32>) -> Point2<f64> {
        self.centre_m + local_m.coords.map(f64::from)
    }
}
