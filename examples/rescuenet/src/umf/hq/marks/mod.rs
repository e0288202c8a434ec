//! Casualties, clues and search areas.

mod geojson;
mod gpx;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use umf::Position;

use crate::input;

pub const MAX_FILE_BYTES: usize = 8 << 20;
/// On the map at once, which bounds the page's work.
pub const MAX_MARKS: usize = 1000;
pub const MAX_CORNERS: usize = 50_000;
const MAX_NAME_CHARACTERS: usize = 200;
/// A line whose ends are this near was meant as an outline: GPX has no areas.
const CLOSED_WITHIN_M: f64 = 1.0;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Casualty,
    Clue,
    Area,
    Route,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Shape {
    Point(Position),
    Line(Vec<Position>),
    /// The outline and then any holes, each ending where it starts.
    Rings(Vec<Vec<Position>>),
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Mark {
    pub kind: Kind,
    pub name: String,
    pub shape: Shape,
}

impl Kind {
    const ALL: [Self; 4] = [Self::Casualty, Self::Clue, Self::Area, Self::Route];

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Casualty => "casualty",
            Self::Clue => "clue",
            Self::Area => "area",
            Self::Route => "route",
        }
    }

    fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| name.trim().eq_ignore_ascii_case(kind.as_str()))
    }
}

/// Reads GPX or GeoJSON. `kind` is for those marks that do not give their own.
/// It also counts the features that have no place.
pub fn read(bytes: &[u8], kind: Option<Kind>) -> Result<(Vec<Mark>, usize)> {
    let text = input::decode(bytes)?;
    let (marks, placeless) = match text.trim_start().chars().next() {
        Some('<') => (gpx::read(&text, kind)?, 0),
        Some('{') => geojson::read(&text, kind)?,
        _ => anyhow::bail!("it is neither GPX nor GeoJSON"),
    };
    ensure!(!marks.is_empty(), "it holds no place, line or area");
    Ok((marks, placeless))
}

impl Mark {
    /// The shape decides between a place and the rest; `wish` chooses within those.
    fn new(wish: Option<Kind>, name: &str, shape: Shape) -> Result<Self> {
        let is_closed = |line: &[Position]| {
            // A receiver that stands still repeats its point.
            let corners = line.chunk_by(PartialEq::eq).count();
            corners > 3 && line[0].distance_m(line[line.len() - 1]) < CLOSED_WITHIN_M
        };
        let (kind, shape) = match shape {
            Shape::Point(_) if wish == Some(Kind::Casualty) => (Kind::Casualty, shape),
            Shape::Point(_) => (Kind::Clue, shape),
            Shape::Line(line) if line.len() == 1 => {
                return Self::new(wish, name, Shape::Point(line[0]));
            }
            Shape::Line(line)
                if wish == Some(Kind::Area) || (wish != Some(Kind::Route) && is_closed(&line)) =>
            {
                return Self::new(wish, name, Shape::Rings(vec![line]));
            }
            Shape::Line(line) => {
                ensure!(!line.is_empty(), "a line has no points");
                (Kind::Route, Shape::Line(line))
            }
            Shape::Rings(mut rings) => {
                ensure!(!rings.is_empty(), "an area has no outline");
                for (index, ring) in rings.iter_mut().enumerate() {
                    ring.extend(ring.first().copied());
                    ring.dedup();
                    ensure!(ring.len() > 3, "an area needs at least three corners");
                    // RFC 7946 has outlines run anticlockwise, and holes clockwise.
                    if is_clockwise(ring) == (index == 0) {
                        ring.reverse();
                    }
                }
                (Kind::Area, Shape::Rings(rings))
            }
        };
        Ok(Self { kind, name: name.trim().chars().take(MAX_NAME_CHARACTERS).collect(), shape })
    }

    pub fn corners(&self) -> impl Iterator<Item = Position> {
        let lines: Vec<&[Position]> = match &self.shape {
            Shape::Point(place) => vec![std::slice::from_ref(place)],
            Shape::Line(line) => vec![line],
            Shape::Rings(rings) => rings.iter().map(Vec::as_slice).collect(),
        };
        lines.into_iter().flatten().copied()
    }

    pub fn label(&self) -> String {
        format!("{} {}", self.kind.as_str(), self.name).trim_end().to_owned()
    }

    pub fn feature(&self, id: usize) -> Value {
        let line = |line: &Vec<Position>| line.iter().copied().map(coordinates).collect::<Value>();
        let (kind, coordinates) = match &self.shape {
            Shape::Point(place) => ("Point", coordinates(*place)),
            Shape::Line(points) => ("LineString", line(points)),
            Shape::Rings(rings) => ("Polygon", rings.iter().map(line).collect()),
        };
        json!({
            "type": "Feature",
            "id": id,
            "geometry": { "type": kind, "coordinates": coordinates },
            "properties": { "kind": self.kind, "name": self.name },
        })
    }
}

pub fn coordinates(position: Position) -> Value {
    json!([position.lon_deg(), position.lat_deg()].map(|degrees| (degrees * 1e7).round() / 1e7))
}

fn is_clockwise(ring: &[Position]) -> bool {
    let strip = |pair: &[Position]| {
        (pair[1].lon_deg() - pair[0].lon_deg()) * (pair[1].lat_deg() + pair[0].lat_deg())
    };
    ring.windows(2).map(strip).sum::<f64>() > 0.0
}
