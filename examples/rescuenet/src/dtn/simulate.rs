//! `sim`: the methods side by side.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use dtn_sync::session::Config;
use dtn_sync::sim::{Campus, LinkLayer, Outcome, Report, Scenario, Trace};
use dtn_sync::{Label, Location, con};
use serde::Serialize;

use super::units;
use crate::input::{Table, Text};
use crate::{output, parallel};

const MAX_REPORTS: usize = 100_000;

#[derive(clap::Args)]
pub struct Args {
    /// One of the paper's campus scenarios
    #[arg(long, value_name = "1|2|3", value_parser = clap::value_parser!(u8).range(1..=3))]
    #[arg(required_unless_present = "contacts", conflicts_with_all = ["contacts", "reports"])]
    scenario: Option<u8>,
    /// A contact trace in The ONE's format: time CONN a b up|down
    #[arg(long, value_name = "F", requires = "reports")]
    contacts: Option<PathBuf>,
    /// A table of time,lat,lon,type,size_bytes
    #[arg(long, value_name = "F", requires = "contacts")]
    reports: Option<PathBuf>,
    /// Bytes a second [default: 125,250,500 on a trace, 2M on the campus]
    #[arg(long, value_name = "RATE,...", value_delimiter = ',', value_parser = units::parse_bytes)]
    bandwidth: Vec<u64>,
    /// The methods to run
    #[arg(
        long,
        value_name = "NAME,...",
        value_delimiter = ',',
        default_value = "recommended,published,epidemic"
    )]
    method: Vec<Method>,
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    /// The recommended ranking and reconciliation
    #[value(name = "recommended", alias = "default")]
    Default,
    /// The paper's importance and summary vectors
    Published,
    /// Summary vectors, oldest first
    Epidemic,
}

impl Method {
    pub const ALL: [Self; 3] = [Self::Default, Self::Published, Self::Epidemic];

    pub fn name(self) -> &'static str {
        ["default", "published", "epidemic"][self as usize]
    }

    pub fn run(self, scenario: &Scenario) -> Result<Outcome> {
        let outcome = scenario.run(&match self {
            Self::Default => Config::default(),
            Self::Published => Config::published(),
            Self::Epidemic => Config::epidemic(),
        })?;
        if outcome.failed_contacts > 0 {
            output::message(format_args!(
                "warning: {} contacts ended in an error",
                outcome.failed_contacts
            ));
        }
        Ok(outcome)
    }
}

pub const CAMPUSES: [Campus; 3] = [Campus::Direct, Campus::Relayed, Campus::Shelters];

/// All methods are given the same contacts, from CRIMPCon as published.
pub fn campus_scenario(campus: Campus, seed: u64) -> Result<Scenario> {
    Ok(campus.scenario(LinkLayer::CrimpCon(con::Config::published()), seed)?.0)
}

fn read_reports(path: &Path) -> Result<Vec<Report>> {
    const NAMES: [&str; 5] = ["time", "lat", "lon", "type", "size_bytes"];
    let table = Table::read(path, &NAMES)?;
    ensure!(
        (1..=MAX_REPORTS).contains(&table.row_count()),
        "{}: expected 1 to {MAX_REPORTS} reports",
        table.name()
    );
    let [time, lat, lon, kind, size] = NAMES.map(|name| table.column(name));
    let (time, lat, lon, kind, size) = (time?, lat?, lon?, kind?, size?);
    let reports = table.rows().map(|row| {
        let location =
            Location::new(row.number(lat)?, row.number(lon)?).map_err(|error| row.error(error))?;
        let kind = Label::new(row.optional_text(Some(kind)).unwrap_or("unknown"))
            .map_err(|error| row.error(error))?;
        Ok(Report::new(row.seconds(time)? as i64, location, kind, row.integer(size)?))
    });
    reports.collect()
}

#[derive(Serialize)]
struct Run {
    bandwidth_bytes_per_s: u64,
    method: Method,
    reports: usize,
    #[serde(flatten)]
    outcome: Outcome,
}

impl Args {
    fn scenario(&self) -> Result<(Scenario, Vec<u64>)> {
        if let (Some(contacts), Some(reports)) = (&self.contacts, &self.reports) {
            let Text { name, content } = Text::read(contacts)?;
            let trace: Trace = content.parse().context(name)?;
            return Ok((
                Scenario::from_trace(&trace, read_reports(reports)?, 0.0, self.seed),
                vec![125, 250, 500],
            ));
        }
        let scenario =
            campus_scenario(CAMPUSES[usize::from(self.scenario.unwrap_or(1)) - 1], self.seed)?;
        let bandwidth = scenario.bandwidth_bytes_per_s as u64;
        Ok((scenario, vec![bandwidth]))
    }

    pub fn run(self) -> Result<()> {
        let (scenario, usual) = self.scenario()?;
        let bandwidths = if self.bandwidth.is_empty() { &usual } else { &self.bandwidth };
        let jobs = bandwidths
            .iter()
            .flat_map(|&bandwidth| self.method.iter().map(move |&method| (bandwidth, method)));
        let runs = parallel::map("Simulating", jobs, |(bandwidth_bytes_per_s, method)| {
            let mut scenario = scenario.clone();
            scenario.bandwidth_bytes_per_s = bandwidth_bytes_per_s as f64;
            Ok(Run {
                bandwidth_bytes_per_s,
                method,
                reports: scenario.reports().len(),
                outcome: method.run(&scenario)?,
            })
        });
        let runs = runs.into_iter().collect::<Result<Vec<_>>>()?;
        if self.json {
            return output::json(&runs);
        }
        let header = [
            "bytes/s",
            "method",
            "delivered",
            "delay_min",
            "wait_min",
            "spatial_fairness",
            "type_fairness",
            "overhead",
        ];
        let figure = |value: Option<f64>| value.map_or("-".to_owned(), output::rounded);
        let rows = runs.iter().map(|Run { bandwidth_bytes_per_s, method, reports, outcome }| {
            vec![
                bandwidth_bytes_per_s.to_string(),
                method.name().to_owned(),
                format!("{} of {reports}", outcome.delivered),
                figure(outcome.mean_delay_min),
                output::rounded(outcome.mean_wait_min),
                figure(outcome.spatial_fairness),
                figure(outcome.type_fairness),
                format!(
                    "{:.1}%",
                    100.0 * outcome.reconciliation_bytes as f64 / outcome.link_bytes.max(1) as f64
                ),
            ]
        });
        output::message(
            "Simulated. Delay is over delivered reports; wait also counts the others, until the end.",
        );
        output::aligned(
            &[header.map(str::to_owned).to_vec()].into_iter().chain(rows).collect::<Vec<_>>(),
        )
    }
}
