//! Rows of readings, from a whole recording or a stream.

use std::collections::HashMap;

use anyhow::{Result, bail};
use patient_loc::Measurement;

use super::anchors::{Anchors, MAX_EXTENT_M};
use super::args::Args;
use crate::input::{Row, Table};
use crate::output::{self, printable};

pub const COLUMNS: &[&str] = &["time_s", "node"];
pub const MAX_DAYS: f64 = 31.0;
const MAX_TAGS: usize = 10_000;
/// Past this, an `f64` of seconds no longer holds milliseconds.
const MAX_TIME_S: f64 = 1e12;

#[derive(Clone, Copy)]
pub struct Reading {
    pub time_s: f64,
    pub measurement: Measurement,
    pub anchor: u16,
    /// An index of [`Reader::tags`].
    pub tag: u16,
    pub line: u32,
}

/// Rows left out for one reason, which the user is told of.
#[derive(Default)]
struct Skipped {
    first: Option<String>,
    count: usize,
}

pub struct Reader<'a> {
    args: &'a Args,
    anchors: &'a Anchors,
    /// In order of appearance. With no `tag` column there are none, and every reading is tag 0's.
    pub tags: Vec<String>,
    tag_ids: HashMap<String, u16>,
    skipped: [Skipped; 3],
    /// Whether the first row left out is told of at once.
    is_live: bool,
}

impl<'a> Reader<'a> {
    pub fn new(args: &'a Args, anchors: &'a Anchors, is_live: bool) -> Self {
        Self {
            args,
            anchors,
            tags: Vec::new(),
            tag_ids: HashMap::new(),
            skipped: Default::default(),
            is_live,
        }
    }

    /// The usable readings, in time order.
    pub fn recording(&mut self, table: Table) -> Result<Vec<Reading>> {
        let (mut readings, name) = (self.read(&table)?, table.name().to_owned());
        drop(table);
        self.warn_of_skipped();
        // Ties go by anchor, so that the order of the rows does not change the track.
        readings.sort_unstable_by(|a, b| {
            a.time_s.total_cmp(&b.time_s).then((a.anchor, a.line).cmp(&(b.anchor, b.line)))
        });
        let (Some(first), Some(last)) = (readings.first(), readings.last()) else {
            bail!("{name}: no usable readings");
        };
        if last.time_s - first.time_s > MAX_DAYS * 86_400.0 {
            let middle_s = readings[readings.len() / 2].time_s;
            let stray = if middle_s - first.time_s > last.time_s - middle_s { first } else { last };
            bail!(
                "{name}, line {}: this time makes the recording longer than the limit of {MAX_DAYS} days",
                stray.line
            );
        }
        Ok(readings)
    }

    /// The usable readings, in the table's order.
    pub fn read(&mut self, table: &Table) -> Result<Vec<Reading>> {
        let (time, node, tag) =
            (table.column("time_s")?, table.column("node")?, table.optional_column("tag")?);
        let [range, rssi] = table.alternatives(["range_m", "rssi_dbm"])?;
        if range.is_none() && rssi.is_none() {
            bail!("{}: no column `range_m` or `rssi_dbm`", table.name());
        }
        // Close to an anchor, bias and noise can make a range negative. But -1 often marks a failure.
        let ranges = f64::from(self.args.bias.min(0.0) - 3.0 * self.args.sigma.unwrap_or(1.0))
            ..=MAX_EXTENT_M;
        let mut readings = Vec::with_capacity(table.row_count());
        for row in table.rows() {
            let (time_s, name) = (row.seconds(time)?, row.text(node)?);
            if time_s.abs() > MAX_TIME_S {
                return Err(row.error("time_s is too large to be seconds"));
            }
            let (anchor, measurement) =
                match (self.anchors.id(name), row.optional_number(range)?, row.strength_dbm(rssi)?)
                {
                    (None, ..) if !self.args.skip_unknown => {
                        let cause =
                            format!("node `{}` is not in {}", printable(name), self.anchors.file);
                        return Err(row.error(cause + "; add it, or pass --skip-unknown"));
                    }
                    (Some(id), Some(range_m), _)
                        if ranges.contains(&range_m)
                            && (range_m != -1.0 || self.args.bias < 0.0) =>
                    {
                        (id, Measurement::RangeM(range_m as f32))
                    }
                    (Some(id), _, Some(rssi_dbm @ -150.0..=20.0)) => {
                        (id, Measurement::RssiDbm(rssi_dbm as f32))
                    }
                    unusable => {
                        self.skip(row, unusable);
                        continue;
                    }
                };
            let tag = tag.map_or(Ok(0), |column| self.tag_id(row, row.text(column)?))?;
            readings.push(Reading { time_s, measurement, anchor, tag, line: row.line() as u32 });
        }
        Ok(readings)
    }

    fn tag_id(&mut self, row: Row, name: &str) -> Result<u16> {
        if let Some(&id) = self.tag_ids.get(name) {
            return Ok(id);
        } else if self.tags.len() == MAX_TAGS {
            return Err(row.error(format_args!("more than the limit of {MAX_TAGS} tags")));
        }
        let id = self.tags.len() as u16;
        self.tags.push(name.to_owned());
        self.tag_ids.insert(name.to_owned(), id);
        Ok(id)
    }

    fn skip(&mut self, row: Row, cells: (Option<u16>, Option<f64>, Option<f64>)) {
        let (kind, reason) = match cells {
            (None, ..) => (0, "the node is not an anchor"),
            (_, None, None) => (1, "there is no reading"),
            _ => (
                2,
                "no radio reads this (a range is -1, far below 0 or over 100 km, or RSSI is not -150 to 20 dBm)",
            ),
        };
        let skipped = &mut self.skipped[kind];
        skipped.count += 1;
        let first = skipped.first.get_or_insert_with(|| row.error(reason).to_string());
        if self.is_live && skipped.count == 1 {
            output::message(format_args!("warning: {first}; such rows are left out"));
        }
    }

    pub fn warn_of_skipped(&self) {
        for Skipped { first, count } in &self.skipped {
            first.iter().for_each(|first| {
                output::message(format_args!("warning: {first}; rows left out for this: {count}"))
            });
        }
    }
}
