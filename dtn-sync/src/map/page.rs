//! The map as one HTML file.

use std::format;
use std::string::{String, ToString};
use std::vec::Vec;

use base64::Engine;
use serde_json::{Value, json};

use super::{CrisisMap, read_content};
use crate::message::{Entry, Header};
use crate::storage::Storage;

const MAX_FILE_BYTES: u32 = 4 << 20;
/// For the base map, and again for attachments. A phone's browser still opens a page of this size.
const MAX_EMBEDDED_BYTES: u32 = 24 << 20;

impl CrisisMap {
    /// A page that needs no network, from the store that the map was read from.
    ///
    /// It holds the base map from its widest tiles in, and attachments of up to 4 MiB from the
    /// newest back, until each comes to 24 MiB. Other attachments are only named.
    pub fn to_html<S: Storage>(&self, storage: &mut S) -> Result<String, S::Error> {
        let (mut tiles, mut budget) = (serde_json::Map::new(), MAX_EMBEDDED_BYTES);
        for (tile, (header, entry)) in &self.base_tiles {
            if let Some(url) = embed(storage, header, entry, &mut budget)? {
                tiles.insert(tile.to_string(), url.into());
            }
        }
        let (mut features, mut budget) = (Vec::new(), MAX_EMBEDDED_BYTES);
        for report in &self.reports {
            let mut feature = report.feature();
            feature["properties"]["age_ms"] = report.entry.age_ms(self.unix_ms).into();
            let all_shown =
                report.text.is_some() && report.entry.size_bytes as usize <= super::MAX_TEXT_BYTES;
            if !all_shown && report.shape.is_none() {
                feature["properties"]["url"] =
                    embed(storage, &report.header, &report.entry, &mut budget)?.into();
            }
            // As text, since a hundred thousand trees of values take a great deal of memory.
            features.push(feature.to_string());
        }
        let data = format!(
            "{{\"made_ms\":{},\"tiles\":{},\"features\":[{}]}}",
            json!(self.unix_ms),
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
    let media_type = match content[..] {
        [0x89, b'P', b'N', b'G', ..] => "image/png",
        [0xff, 0xd8, 0xff, ..] => "image/jpeg",
        [b'G', b'I', b'F', b'8', ..] => "image/gif",
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => "image/webp",
        _ if content.len() == entry.size_bytes as usize => "application/octet-stream",
        _ => return Ok(None),
    };
    *budget -= entry.bytes_held();
    Ok(Some(format!(
        "data:{media_type};base64,{}",
        base64::engine::general_purpose::STANDARD.encode(content)
    )))
}
