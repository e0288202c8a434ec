//! Casualties, clues and search areas, from and to other programs' files.

mod geojson;
mod gpx;
pub mod shape;

use anyhow::{Result, ensure};
use umf::callout::{Mark, MarkKind};

use crate::input;

pub const MAX_FILE_BYTES: usize = 8 << 20;
/// On the map at once, which bounds the page's work.
pub const MAX_MARKS: usize = 1000;
pub const MAX_CORNERS: usize = 50_000;

/// Reads GPX or GeoJSON. `kind` is for those marks that do not give their own.
/// It also counts the features that have no place.
pub fn read(bytes: &[u8], kind: Option<MarkKind>) -> Result<(Vec<Mark>, usize)> {
    let text = input::decode(bytes)?;
    let (marks, placeless) = match text.trim_start().chars().next() {
        Some('<') => (gpx::read(&text, kind)?, 0),
        Some('{') => geojson::read(&text, kind)?,
        _ => anyhow::bail!("it is neither GPX nor GeoJSON"),
    };
    ensure!(!marks.is_empty(), "it holds no place, line or area");
    Ok((marks, placeless))
}
