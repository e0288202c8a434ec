//! The table of measured links: `src,dst,rssi_dbm[,delivery]`, a row for each direction.

use std::collections::BTreeMap;

use anyhow::Result;

use super::table::Table;
use crate::output;

/// The columns that a table of links must have.
pub const LINK_COLUMNS: [&str; 3] = ["src", "dst", "rssi_dbm"];
const MAX_LINKS: usize = 1_000_000;

/// Strength and delivery by sender and receiver.
pub type Links<'a> = BTreeMap<[&'a str; 2], (f64, Option<f64>)>;

/// Summed in millionths, so that the order of the rows cannot change it.
#[derive(Default)]
struct Mean {
    millionths: i64,
    count: u32,
    first: f64,
}

impl Mean {
    fn add(&mut self, value: f64) {
        self.first = if self.count == 0 { value } else { self.first };
        self.millionths += (value * 1e6).round() as i64;
        self.count += 1;
    }

    fn get(&self) -> Option<f64> {
        match self.count {
            0 => None,
            1 => Some(self.first),
            count => Some(self.millionths as f64 / f64::from(count) / 1e6),
        }
    }
}

/// A link that is listed more than once gets the mean. With `symmetric`, one that is listed in one
/// direction only is the same in the other.
pub fn read_links(table: &Table, symmetric: bool) -> Result<Links<'_>> {
    let (from, to, rssi) = (table.column("src")?, table.column("dst")?, table.column("rssi_dbm")?);
    let delivery = table.optional_column("delivery")?;
    let mut means = BTreeMap::<_, [Mean; 2]>::new();
    for row in table.rows() {
        let (rssi_dbm, share) = (row.number(rssi)?, row.optional_number(delivery)?);
        if !(-127.0..=0.0).contains(&rssi_dbm) {
            return Err(row.error("rssi_dbm must be from -127 to 0"));
        } else if share.is_some_and(|share| !(0.0..=1.0).contains(&share)) {
            return Err(
                row.error("delivery must be from 0 to 1, or end in %; or give --unit delivery=%")
            );
        }
        let [strength, delivered] = means.entry([row.text(from)?, row.text(to)?]).or_default();
        strength.add(rssi_dbm);
        share.into_iter().for_each(|share| delivered.add(share));
        if means.len() > MAX_LINKS {
            return Err(row.error(format_args!("more than the limit of {MAX_LINKS} links")));
        }
    }
    let repeated = means.values().filter(|[strength, _]| strength.count > 1).count();
    if repeated > 0 {
        table.grid.note(format_args!("links listed more than once, and averaged: {repeated}"));
    }
    let mean = |(ends, [strength, delivered]): (_, [Mean; 2])| {
        Some((ends, (strength.get()?, delivered.get())))
    };
    let mut links: Links = means.into_iter().filter_map(mean).collect();
    let reversed = links.iter().map(|(&[from, to], &link)| ([to, from], link));
    let unlisted: Vec<_> = reversed.filter(|(ends, _)| !links.contains_key(ends)).collect();
    if symmetric {
        links.extend(unlisted);
    } else if unlisted.len() * 2 > links.len() {
        output::message(format_args!(
            "warning: {}: {} of {} links are listed one way only, and a link must work both ways; \
             if a row stands for both, give --symmetric",
            table.name(),
            unlisted.len(),
            links.len()
        ));
    }
    Ok(links)
}
