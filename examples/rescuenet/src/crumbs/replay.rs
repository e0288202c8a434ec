//! `rescuenet link replay`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use linkest::{AnyEstimator, Arrival, Dbm, DeliveryRatio, Estimator, EstimatorKind};

use crate::input::{Table, display_name};
use crate::output::{self, Csv};

const MAX_NODES: usize = 100_000;

#[derive(clap::Args)]
pub struct Args {
    /// Table of `time_s,node,rssi_dbm[,seq]`; an empty rssi_dbm is a missed probe
    log: PathBuf,
    #[arg(long, visible_alias = "estimator", value_enum, default_value = "recommended")]
    method: Kind,
    /// A link below this is weak
    #[arg(long, value_name = "DBM", default_value_t = -81.8, allow_negative_numbers = true)]
    threshold: f64,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    /// Level and slope, with missed probes and ageing; also called trend
    #[value(name = "recommended", alias = "trend")]
    Trend,
    /// The mean of 20 readings
    Mean,
    /// The paper's EXP, with a weight of 1/32
    #[value(alias = "exp", alias = "published")]
    Ewma,
    /// The mean of 20 readings without their extremes
    Range,
    /// The median of 20 readings less their deviation
    Median,
}

/// A log may have millions, so it is kept to 24 bytes.
struct Reading {
    time_s: f64,
    node: u32,
    sequence: Option<u32>,
    level: Option<Dbm>,
}

struct Link {
    estimator: AnyEstimator,
    wide: DeliveryRatio<16>,
    narrow: DeliveryRatio<8>,
}

fn to_dbm(dbm: f64) -> Dbm {
    // A value out of range saturates, and is then refused as impossible.
    Dbm::from_hundredths((dbm * 100.0).round() as i16)
}

impl Args {
    pub fn run(self) -> Result<()> {
        ensure!((-127.0..=0.0).contains(&self.threshold), "--threshold must be from -127 to 0 dBm");
        let (nodes, readings) =
            readings_by_time(Table::read(&self.log, &["time_s", "node", "rssi_dbm"])?)?;
        let kind = match self.method {
            Kind::Trend => EstimatorKind::Trend,
            Kind::Mean => EstimatorKind::Mean,
            Kind::Ewma => EstimatorKind::Ewma,
            Kind::Range => EstimatorKind::Range,
            Kind::Median => EstimatorKind::Median,
        };
        let start_s = readings.first().map_or(0.0, |reading| reading.time_s);
        // A counter that never passes 255 is taken to have eight bits, as IEEE 802.15.4's has.
        let is_narrow = readings.iter().all(|reading| reading.sequence < Some(256));
        let (mut links, mut rejected) = (BTreeMap::new(), 0);
        let mut csv = Csv::new(&["time_s", "node", "estimate_dbm", "weak"])?;
        for reading in &readings {
            let new_link = || Link {
                estimator: AnyEstimator::new(kind),
                wide: DeliveryRatio::new(),
                narrow: DeliveryRatio::new(),
            };
            let link = links.entry(reading.node).or_insert_with(new_link);
            let now_ms = ((reading.time_s - start_s) * 1000.0).round() as u64;
            let sequence = reading.sequence.filter(|_| reading.level.is_some());
            let arrival = sequence.map(|n| {
                if is_narrow { link.narrow.observe(n as u16) } else { link.wide.observe(n as u16) }
            });
            rejected += u64::from(!take(&mut link.estimator, now_ms, reading.level, arrival));
            let estimate =
                link.estimator.estimate(now_ms).map_or(String::new(), |level| level.to_string());
            let weak = link.estimator.is_weak(now_ms, to_dbm(self.threshold));
            csv.row(&[
                &reading.time_s.to_string(),
                &nodes[reading.node as usize],
                &estimate,
                &weak.to_string(),
            ])?;
        }
        if rejected > 0 {
            output::message(format_args!(
                "{}: {rejected} impossible readings (outside -127 to 0 dBm) were not used",
                display_name(&self.log)
            ));
        }
        csv.finish()
    }
}

/// Returns whether the reading was possible.
fn take(
    estimator: &mut AnyEstimator,
    now_ms: u64,
    level: Option<Dbm>,
    arrival: Option<Arrival>,
) -> bool {
    match arrival {
        Some(Arrival::Duplicate) => return true,
        Some(Arrival::Next { missed }) => (0..missed).for_each(|_| estimator.miss(now_ms)),
        _ => {}
    }
    let Some(level) = level else {
        estimator.miss(now_ms);
        return true;
    };
    estimator.observe(now_ms, level).is_ok()
}

/// The nodes' names, and the readings in order of time and then of name.
fn readings_by_time(table: Table) -> Result<(Vec<String>, Vec<Reading>)> {
    let (time, node, rssi) =
        (table.column("time_s")?, table.column("node")?, table.column("rssi_dbm")?);
    let sequence = table.optional_column("seq")?;
    let (mut numbers, mut nodes) = (BTreeMap::new(), Vec::new());
    let mut readings = Vec::with_capacity(table.row_count());
    for row in table.rows() {
        let name = row.text(node)?;
        let node = *numbers.entry(name).or_insert_with(|| {
            nodes.push(name.to_owned());
            nodes.len() as u32 - 1
        });
        if nodes.len() > MAX_NODES {
            return Err(row.error(format_args!("more than the limit of {MAX_NODES} nodes")));
        }
        readings.push(Reading {
            time_s: row.seconds(time)?,
            node,
            sequence: row.optional_integer(sequence)?,
            level: row.optional_number(Some(rssi))?.map(to_dbm),
        });
    }
    // Sorting needs the table's memory.
    drop(table);
    let name = |reading: &Reading| &nodes[reading.node as usize];
    readings.sort_by(|a, b| a.time_s.total_cmp(&b.time_s).then_with(|| name(a).cmp(name(b))));
    Ok((nodes, readings))
}
