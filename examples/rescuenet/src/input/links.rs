//! The table of measured links: `src,dst,rssi_dbm[,delivery]`, a row for each direction.

use std::collections::BTreeMap;

use anyhow::Result;

use super::table::Table;
use crate::output;

/// The columns that a table of links must have.
pub const LINK_COLUMNS: [&str; 3] = ["src", "dst", "rssi_dbm"];
const MAX_LINKS: usize = 1_000_000;

/// LoRa works to about -140 dBm.
const WEAKEST_DBM: f64 = -150.0;

/// Strength and delivery by sender and receiver; `None` for a link that was tried and not heard.
pub type Links<'a> = BTreeMap<[&'a str; 2], Option<(f64, Option<f64>)>>;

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

/// One direction's rows.
#[derive(Default)]
struct Trials {
    count: u32,
    strength: Mean,
    delivery: Mean,
    has_share: bool,
}

impl Trials {
    fn add(&mut self, rssi_dbm: Option<f64>, share: Option<f64>) {
        self.count += 1;
        self.has_share |= share.is_some_and(|_| rssi_dbm.is_some());
        rssi_dbm.into_iter().for_each(|dbm| self.strength.add(dbm));
        // A row with neither was not heard, and so delivered nothing.
        share
            .or(rssi_dbm.is_none().then_some(0.0))
            .into_iter()
            .for_each(|share| self.delivery.add(share));
    }

    fn link(mut self) -> Option<(f64, Option<f64>)> {
        // With no figure for it, the delivery is the share of the rows that were heard.
        if self.delivery.count > 0 && !self.has_share {
            (self.delivery.count..self.count).for_each(|_| self.delivery.add(1.0));
        }
        Some((self.strength.get()?, self.delivery.get()))
    }
}

/// A link that is listed more than once gets the mean. With `symmetric`, one that is listed in one
/// direction only is the same in the other.
pub fn read_links(table: &Table, symmetric: bool) -> Result<Links<'_>> {
    let (from, to, rssi) = (table.column("src")?, table.column("dst")?, table.column("rssi_dbm")?);
    let delivery = table.optional_column("delivery")?;
    let mut means = BTreeMap::<_, Trials>::new();
    for row in table.rows() {
        let (rssi_dbm, share) = (row.strength_dbm(Some(rssi))?, row.optional_number(delivery)?);
        if rssi_dbm.is_some_and(|dbm| !(WEAKEST_DBM..0.0).contains(&dbm)) {
            return Err(row.error(format_args!("rssi_dbm must be from {WEAKEST_DBM} to 0")));
        } else if row.optional_text(Some(rssi)).is_none() && share.is_some_and(|share| share > 0.0)
        {
            return Err(row.error("rssi_dbm is empty, though the link delivered"));
        } else if share.is_some_and(|share| !(0.0..=1.0).contains(&share)) {
            return Err(
                row.error("delivery must be from 0 to 1, or end in %; or give --unit delivery=%")
            );
        }
        means.entry([row.text(from)?, row.text(to)?]).or_default().add(rssi_dbm, share);
        if means.len() > MAX_LINKS {
            return Err(row.error(format_args!("more than the limit of {MAX_LINKS} links")));
        }
    }
    let repeated = means.values().filter(|trials| trials.count > 1).count();
    if repeated > 0 {
        table.grid.note(format_args!("links listed more than once, and averaged: {repeated}"));
    }
    let mut links: Links = means.into_iter().map(|(ends, trials)| (ends, trials.link())).collect();
    let unheard = links.values().filter(|link| link.is_none()).count();
    if unheard > 0 {
        table.grid.note(format_args!("links with no strength, taken as not heard: {unheard}"));
    }
    let unmeasured = links.values().flatten().filter(|(_, share)| share.is_none()).count();
    if unmeasured > 0 && delivery.is_some() {
        let name = table.name();
        output::message(format_args!(
            "warning: {name}: links whose delivery is empty, and is taken as perfect: {unmeasured}; see --min-delivery"
        ));
    }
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
