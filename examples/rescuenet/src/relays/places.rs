//! Places from a table, in metres or degrees, with their heights and the walls around them.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use patient_loc::{LocalFrame, Point2, Wgs84};
use relay_iaa::Role;
use relay_iaa::layout::{Layout, Point, Wall};

use super::walls;
use crate::input::{Axes, Column, Row, Table};

#[derive(clap::Args)]
pub struct SiteArgs {
    /// GeoJSON whose lines are walls and whose polygons are buildings; each may have the properties
    /// loss_db and height
    #[arg(long, value_name = "F", requires = "range")]
    walls: Option<PathBuf>,
    /// What a wall with no loss_db takes from a link
    #[arg(long, value_name = "DB", default_value_t = 10.0, requires = "walls")]
    wall_loss: f64,
    /// Where x = y = 0 is, with x east and y north, so that GeoJSON can be in degrees
    #[arg(long, value_name = "LAT,LON", value_parser = crate::locate::parse_origin, allow_hyphen_values = true, requires = "range")]
    origin: Option<Wgs84>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Place {
    pub role: Role,
    pub point: Point,
    pub height_m: f64,
}

/// The columns `x_m,y_m` or `lat,lon`, and perhaps `z_m` and `role`.
pub struct PlaceColumns {
    axes: Axes,
    height: Option<Column>,
    role: Option<Column>,
    /// Where the site is on Earth, if that is known.
    pub frame: Option<LocalFrame>,
}

impl PlaceColumns {
    /// Look up the table's other columns first.
    pub fn find(table: &Table, site: &SiteArgs) -> Result<Self> {
        let (height, role) = (table.optional_column("z_m")?, table.optional_column("role")?);
        let (axes, frame) = (Axes::find(table)?, site.origin.map(LocalFrame::new).transpose()?);
        let Axes::Degrees(lat, lon) = axes else { return Ok(Self { axes, height, role, frame }) };
        // The southernmost place, so that the order of the rows changes nothing.
        let mut origin: Option<(Wgs84, LocalFrame)> = None;
        for row in table.rows() {
            let place = Wgs84 { lat_deg: row.number(lat)?, lon_deg: row.number(lon)? };
            let frame = LocalFrame::new(place).map_err(|error| row.error(error))?;
            if origin.is_none_or(|(best, _)| {
                (place.lat_deg, place.lon_deg) < (best.lat_deg, best.lon_deg)
            }) {
                origin = Some((place, frame));
            }
        }
        Ok(Self { axes, height, role, frame: frame.or(origin.map(|(_, frame)| frame)) })
    }

    pub fn has_heights(&self) -> bool {
        self.height.is_some()
    }

    pub fn read(&self, row: &Row) -> Result<Place> {
        let role = match row.optional_text(self.role).unwrap_or("coupling").to_lowercase().as_str()
        {
            "base" => Role::Base,
            "responder" | "terminal" => Role::Responder,
            "coupling" | "relay" | "candidate" => Role::Coupling,
            _ => return Err(row.error("role must be base, responder, coupling or candidate")),
        };
        let (Axes::Metres(first, second) | Axes::Degrees(first, second)) = self.axes;
        let [first, second] = [row.number(first)?, row.number(second)?];
        let point = match (self.axes, self.frame) {
            (Axes::Degrees(..), Some(frame)) => {
                to_metres(&frame, first, second).map_err(|error| row.error(error))?
            }
            _ => Point::new(first, second),
        };
        let height_m = row.optional_number(self.height)?.unwrap_or(0.0);
        // The library's own checks, here where the line is known.
        let mut layout = Layout::new();
        layout
            .add_node(role, point)
            .and_then(|node| layout.set_height(node, height_m))
            .map_err(|error| row.error(error))?;
        Ok(Place { role, point, height_m })
    }

    /// `points` are the site's places.
    pub fn walls(&self, site: &SiteArgs, points: impl Iterator<Item = Point>) -> Result<Vec<Wall>> {
        let Some(path) = &site.walls else { return Ok(Vec::new()) };
        ensure!((0.0..=127.0).contains(&site.wall_loss), "--wall-loss must be from 0 to 127 dB");
        let to_point = |x: f64, y: f64| {
            self.frame.map_or(Ok(Point::new(x, y)), |frame| to_metres(&frame, y, x))
        };
        walls::read(path, site.wall_loss, &to_point, points)
    }
}

fn to_metres(frame: &LocalFrame, lat_deg: f64, lon_deg: f64) -> Result<Point> {
    let local: Option<Point2<f64>> = frame.to_local(Wgs84 { lat_deg, lon_deg });
    let local = local.context(
        "the place is over 1,000 km from the rest; are latitude and longitude swapped, or 0?",
    )?;
    Ok(Point::new(local.x, local.y))
}

/// Latitude and longitude, to about a centimetre.
pub fn to_degrees(frame: &LocalFrame, point: Point) -> Result<[f64; 2]> {
    let place = frame
        .to_wgs84(Point2::new(point.x_m, point.y_m))
        .context("a place is over 1,000 km from --origin")?;
    Ok([place.lat_deg, place.lon_deg].map(|degrees| (degrees * 1e7).round() / 1e7))
}

pub fn layout(places: impl Iterator<Item = Place>, walls: &[Wall]) -> Result<Layout> {
    let mut layout = Layout::new();
    for Place { role, point, height_m } in places {
        let node = layout.add_node(role, point)?;
        layout.set_height(node, height_m)?;
    }
    walls.iter().try_for_each(|&wall| layout.add_wall(wall))?;
    Ok(layout)
}

pub fn role_name(role: Role) -> &'static str {
    match role {
        Role::Base => "base",
        Role::Responder => "responder",
        _ => "coupling",
    }
}
