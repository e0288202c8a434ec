//! Reports as the responders' page shows them.

use dtn_sync::map::Report;
use dtn_sync::{Destination, Entry};
use serde::Deserialize;
use serde_json::{Value, json};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::snapshot::Snapshot;
use crate::dtn::resolution::resolver;

/// The urgent and the newest are marked. The page says when there are more.
const MAX_MARKERS: usize = 5000;
const MAX_CARDS: usize = 1000;

fn file(entry: &Entry) -> Value {
    json!({ "id": entry.id.to_string(), "size_bytes": entry.size_bytes, "held_bytes": entry.bytes_held() })
}

pub fn card(report: &Report, now_ms: u64) -> Value {
    let (entry, about) = (&report.entry, report.header.metadata());
    let shown_bytes = report.text.as_ref().map_or(0, String::len);
    let has_file = report.shape.is_none() && entry.size_bytes as usize > shown_bytes;
    json!({
        "id": entry.id.to_string(),
        "type": report.kind.as_str(),
        "urgent": report.is_urgent,
        "colour": report.colour,
        "lat": report.location.lat_deg(),
        "lon": report.location.lon_deg(),
        "text": report.text,
        "age_ms": entry.likeliest_age_ms(now_ms),
        "from": entry.author.to_string(),
        "to": match &about.destination {
            Destination::Node(node) => Some(node.to_string()),
            Destination::Group(group) => Some(format!("group {group}")),
            _ => None,
        },
        "name": about.name(),
        "file": has_file.then(|| file(entry)),
        "photos": report.photos.iter().map(file).collect::<Vec<_>>(),
        "amended": report.life.amendment.is_some(),
        "resolved_by": resolver(&report.life),
    })
}

#[derive(Deserialize)]
pub struct Filter {
    /// Words that must all be in the type, text, file name, id or author.
    #[serde(default)]
    search: String,
    within_s: Option<u64>,
    #[serde(default)]
    resolved: bool,
    limit: Option<usize>,
}

/// People type a search without capitals or accents.
fn folded(text: &str) -> String {
    text.nfd().filter(|&letter| !is_combining_mark(letter)).flat_map(char::to_lowercase).collect()
}

fn has_words(report: &Report, words: &str) -> bool {
    let (entry, text) = (&report.entry, report.text.as_deref().unwrap_or_default());
    let said = folded(&format!("{} {text} {}", report.kind, report.header.metadata().name()));
    let ids = [entry.id.to_string(), entry.author.to_string().to_lowercase()];
    let starts_id = |word: &str| word.len() >= 4 && ids.iter().any(|id| id.starts_with(word));
    words.split_whitespace().all(|word| said.contains(word) || starts_id(word))
}

/// The reports that pass a filter, the urgent first. One of unknown age passes any time filter.
pub fn filtered(snapshot: &Snapshot, filter: &Filter) -> Value {
    let (map, now_ms, words) = (&snapshot.map, snapshot.now_ms(), folded(&filter.search));
    let mut found: Vec<_> = if filter.resolved {
        map.resolved().iter().collect()
    } else {
        map.urgent_first().collect()
    };
    let urgent_before = found.iter().filter(|report| report.is_urgent).count();
    found.retain(|report| {
        let age = report.entry.likeliest_age_ms(now_ms).zip(filter.within_s);
        age.is_none_or(|(age_ms, within_s)| age_ms / 1000 <= within_s)
            && (words.is_empty() || has_words(report, &words))
    });
    let marker = |report: &&Report| {
        let (id, place) = (report.entry.id.to_string(), report.location);
        json!([
            id,
            place.lat_deg(),
            place.lon_deg(),
            report.kind.as_str(),
            report.colour,
            report.is_urgent,
            report.shape.is_some()
        ])
    };
    let cards = found.iter().take(filter.limit.unwrap_or(MAX_CARDS).min(MAX_CARDS));
    json!({
        "count": found.len(),
        "hidden_urgent": urgent_before - found.iter().filter(|report| report.is_urgent).count(),
        "reports": cards.map(|report| card(report, now_ms)).collect::<Vec<_>>(),
        "markers": found.iter().take(MAX_MARKERS).map(marker).collect::<Vec<_>>(),
    })
}
