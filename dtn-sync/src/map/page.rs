//! The map as one HTML file.

use std::format;
use std::string::{String, ToString};
use std::vec::Vec;

use base64::Engine;
use serde_json::{Value, json};

use super::{CrisisMap, picture_type};
use crate::message::{Entry, Header};
use crate::storage::Storage;
use crate::transfer::read_content;

const MAX_FILE_BYTES: u32 = 4 << 20;
/// For the base map, and again for attachments. A phone's browser still opens a page of this size.
const MAX_EMBEDDED_BYTES: u32 = 24 << 20;

impl CrisisMap {
    /// A page that needs no network, from the store that the map was read from.
    ///
    /// It holds the base map from its widest tiles in, and attachments of up to 4 MiB in the
    /// order of [`CrisisMap::urgent_first`], until each comes to 24 MiB. Other attachments are only named.
    pub fn to_html<S: Storage>(&self, storage: &mut S) -> Result<String, S::Error> {
        let (mut tiles, mut budget) = (serde_json::Map::new(), MAX_EMBEDDED_BYTES);
        for (tile, (header, entry)) in &self.base_tiles {
            if let Some(url) = embed(storage, header, entry, &mut budget)? {
                tiles.insert(tile.to_string(), url.into());
            }
        }
        let (mut features, mut budget) = (Vec::new(), MAX_EMBEDDED_BYTES);
        for report in self.urgent_first() {
            let mut properties = report.properties();
            properties["age_ms"] = report.entry.likeliest_age_ms(self.unix_ms).into();
            properties["colour"] = report.colour.into();
            let is_amended =
                report.life.amendment.as_ref().is_some_and(|amended| amended.text.is_some());
            let all_shown = report.text.is_some()
                && !is_amended
                && report.entry.size_bytes as usize <= super::MAX_TEXT_BYTES;
            if !all_shown && report.shape.is_none() {
                properties["url"] =
                    embed(storage, &report.header, &report.entry, &mut budget)?.into();
            }
            let mut photos = Vec::new();
            for entry in &report.photos {
                let header = storage.header(entry.id)?;
                photos.push(
                    header
                        .map_or(Ok(None), |header| embed(storage, &header, entry, &mut budget))?,
                );
            }
            properties["photos"] = photos.into();
            let parts =
                report.shape.iter().flat_map(|shape| &shape.parts).map(|part| &part.geometry);
            let geometries: Vec<_> = parts.filter(|geometry| !geometry.is_null()).collect();
            let feature = json!({ "geometry": { "type": "GeometryCollection", "geometries": geometries }, "properties": properties });
            // As text, since a hundred thousand trees of values take a great deal of memory.
            features.push(feature.to_string());
        }
        let data = format!(
            "{{\"made_ms\":{},\"credit\":{},\"tiles\":{},\"features\":[{}]}}",
            json!(self.unix_ms),
            json!(self.base_credit()),
            Value::from(tiles),
            features.join(",")
        );
        Ok(format!(
            include_str!("page.html"),
            style = include_str!("page.css"),
            script = include_str!("page.js"),
            // No `</script>` or `<!--` may reach the HTML parser.
            data = data.replace('<', "\\u003c"),
        ))
    }
}

/// A `data:` address for the content. Only pictures that cannot run scripts are given their type,
/// and only they are of use before they are whole.
fn embed<S: Storage>(
    storage: &mut S,
    header: &Header,
    entry: &Entry,
    budget: &mut u32,
) -> Result<Option<String>, S::Error> {
    if !(1..=MAX_FILE_BYTES.min(*budget)).contains(&entry.bytes_held()) {
        return Ok(None);
    }
    let content = read_content(storage, header, entry, usize::MAX)?;
    let whole = (content.len() == entry.size_bytes as usize).then_some("application/octet-stream");
    let Some(media_type) = picture_type(&content).or(whole) else { return Ok(None) };
    *budget -= entry.bytes_held();
    Ok(Some(format!(
        "data:{media_type};base64,{}",
        base64::engine::general_purpose::STANDARD.encode(content)
    )))
}
