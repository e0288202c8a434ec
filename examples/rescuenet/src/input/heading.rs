//! Which of a file's headings is one of our columns.

use super::names::key;
use super::options::Options;
use super::unit::{Quantity, Unit};

/// Our columns without their units, and what logs usually call them, as keys.
const SYNONYMS: [(&str, &str); 19] = [
    (
        "time",
        "timestamp t datetime epoch epochtime unixtime elapsed elapsedtime timeutc timestamputc",
    ),
    (
        "node",
        "nodeid mac macaddress address addr bssid id device deviceid anchor anchorid beacon name",
    ),
    ("tag", "tagid"),
    ("rssi", "rss signal signalstrength meanrssi rssimean avgrssi"),
    ("range", "distance dist"),
    ("seq", "seqno seqnum sequencenumber"),
    ("src", "source from tx sender"),
    ("dst", "dest destination to rx receiver"),
    ("delivery", "pdr prr deliveryratio deliveryrate"),
    ("x", "easting posx"),
    ("y", "northing posy"),
    ("z", "posz"),
    ("lat", "latitude"),
    ("lon", "longitude lng long"),
    ("type", "category kind"),
    ("text", "description message"),
    ("size", "bytes"),
    ("party", "team"),
    ("skills", "skill"),
];

/// How surely a heading is a column. The surest wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Match {
    Flag,
    Name,
    /// Our name in another unit, or in none.
    Stem,
    Synonym,
}

pub struct Candidate {
    pub index: usize,
    pub by: Match,
    pub unit: Option<Unit>,
}

/// The headings, given as keys, that fit `column` best. `others` are columns that keep their own.
pub fn candidates(keys: &[String], column: &str, others: &[&str]) -> Vec<Candidate> {
    let ((quantity, stem), ours) = (Quantity::of(column), key(column));
    let flagged: Vec<_> = Options::get().columns(column).map(|pair| key(&pair.value)).collect();
    let synonyms = SYNONYMS.iter().find(|(name, _)| *name == stem).map_or("", |(_, list)| list);
    let unit_after = |heading: &str, name: &str| match heading.strip_prefix(name)? {
        "" => Some(None),
        tail => quantity.unit(tail.strip_prefix("in").unwrap_or(tail)).map(Some),
    };
    let fit = |heading: &String| {
        let by_stem = unit_after(heading, &key(stem));
        let by_synonym = synonyms.split_whitespace().find_map(|name| unit_after(heading, name));
        let unit = by_stem.or(by_synonym).flatten();
        let by = match (by_stem, by_synonym) {
            _ if flagged.contains(heading) => Match::Flag,
            _ if *heading == ours => Match::Name,
            _ if others.iter().any(|other| key(other) == *heading) => return None,
            (Some(_), _) => Match::Stem,
            (None, synonym) => synonym.map(|_| Match::Synonym)?,
        };
        Some((by, unit))
    };
    let fits = keys.iter().enumerate().filter_map(|(index, heading)| Some((index, fit(heading)?)));
    let mut found: Vec<_> = fits.map(|(index, (by, unit))| Candidate { index, by, unit }).collect();
    let best = found.iter().map(|candidate| candidate.by).min();
    found.retain(|candidate| Some(candidate.by) == best);
    found
}

/// The unit that ends a heading which only `--column` makes ours, such as `Abstand (cm)`.
pub fn trailing_unit(heading: &str, quantity: Quantity) -> Option<Unit> {
    let words = heading.split(|c: char| !c.is_alphanumeric() && c != '%');
    quantity.unit(words.filter(|word| !word.is_empty()).skip(1).last()?)
}
