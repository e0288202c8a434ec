//! `rescuenet relays select`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Result, anyhow, bail};
use relay_iaa::Role;
use relay_iaa::select::{Algorithm, Config, SelectError, Selection, probabilities, select};
use serde::Serialize;

use super::picture::Picture;
use super::source::{NamedNetwork, Source};
use super::target::{self, TargetArgs};
use crate::report::Page;
use crate::{output, parallel};

/// Below this delivery ratio, a link that the answer depends on is worth a warning.
const POOR_DELIVERY: f64 = 0.5;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: Source,
    /// The weakest usable signal; a link must pass both ways
    #[arg(long, value_name = "DBM", default_value_t = -86.0, allow_negative_numbers = true)]
    threshold: f64,
    /// How far above the threshold a link must be
    #[arg(long, value_name = "DB", default_value_t = 0.0, allow_negative_numbers = true)]
    fade_margin: f64,
    /// The slowest usable 802.11a data rate, up to 54
    #[arg(long, value_name = "MBPS")]
    min_rate: Option<u8>,
    /// The lowest usable delivery ratio, from 0 to 1
    #[arg(long, value_name = "SHARE")]
    min_delivery: Option<f64>,
    /// Give each responder two paths that share no relay, where it can have them
    #[arg(long)]
    two_paths: bool,
    /// Let responders relay for each other
    #[arg(long, visible_alias = "terminals-forward")]
    responders_forward: bool,
    #[arg(long, visible_alias = "algorithm", value_enum, default_value = "recommended")]
    method: Method,
    /// How long to search, against the default
    #[arg(long, value_name = "PERCENT", default_value_t = 100, value_parser = clap::value_parser!(u32).range(0..=100_000))]
    effort: u32,
    #[command(flatten)]
    target: TargetArgs,
    /// Draw the answer in DIR/relays.html, and write DIR/relays.geojson
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print the lists, and each node's next hop, as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Method {
    /// Few relays that connect everybody who can be, with the wanted reliability
    #[value(alias = "default")]
    Recommended,
    /// The paper's Algorithm 1, which often cuts a responder off
    #[value(alias = "iaa")]
    Published,
    /// The proven fewest relays on mean signals, for up to 16 responders
    Exact,
}

#[derive(Serialize)]
struct Answer<'a> {
    active: Vec<&'a str>,
    inactive: Vec<&'a str>,
    unreachable: Vec<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    single_path: Option<Vec<&'a str>>,
    next_hop: BTreeMap<&'a str, &'a str>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    reliability: &'a BTreeMap<&'a str, f64>,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let config = self.config()?;
        let named = self.source.read(config.floor_dbm())?;
        if self.min_delivery.is_some() && !named.has_delivery {
            bail!("{}: --min-delivery needs a delivery column", named.file);
        }
        let page =
            self.out.as_deref().map(|folder| Page::create(folder, "relays.html")).transpose()?;
        let selection = parallel::with_spinner("Selecting", || select(&named.network, &config))
            .map_err(|error| match error {
                SelectError::TooLargeToDraw => anyhow!("{error}; give --shadowing 0"),
                _ => error.into(),
            })?;
        if named.positions.is_some() {
            output::message(format_args!("note: {}", target::FLAT_GROUND));
        }
        self.warn(&named, &selection);
        self.tell_of_no_margin(&named, &config, &selection);
        let mut reliability = BTreeMap::new();
        if let Some(target) = &config.reliability {
            let each = probabilities(&named.network, &config, &selection.active)?
                .into_iter()
                .map(target::shown);
            reliability.extend(
                named.network.nodes(Role::Responder).map(|node| named.name(node)).zip(each),
            );
            target::warn_of_shortfall(target, &reliability);
        }
        if let Some((page, folder)) = page.zip(self.out.as_deref()) {
            let NamedNetwork { names, network, positions, frame, .. } = &named;
            let layout = positions.as_ref().map(|(layout, _)| layout);
            Picture {
                names,
                network,
                layout,
                frame: *frame,
                config: &config,
                selection: &selection,
                probabilities: &reliability,
            }
            .write(page, folder)?;
        }
        let answer = Answer {
            active: named.names(&selection.active),
            inactive: named.names(&selection.inactive),
            unreachable: named.names(&selection.unreachable),
            single_path: self.two_paths.then(|| named.names(&selection.single_path)),
            next_hop: hops(&selection)
                .map(|(from, to)| (named.name(from), named.name(to)))
                .collect(),
            reliability: &reliability,
        };
        if self.json {
            return output::json(&answer);
        }
        let lists = [
            ("active", answer.active),
            ("inactive", answer.inactive),
            ("unreachable", answer.unreachable),
        ];
        for (title, names) in
            lists.into_iter().chain(answer.single_path.map(|names| ("single_path", names)))
        {
            output::line(output::printable(
                format!("{title} ({}): {}", names.len(), names.join(", ")).trim_end(),
            ))?;
        }
        if !reliability.is_empty() {
            let each: Vec<_> = reliability
                .iter()
                .map(|(name, &has)| format!("{name} {}", target::percent(has)))
                .collect();
            output::line(output::printable(&format!("reliability: {}", each.join(", "))))?;
        }
        Ok(())
    }

    fn config(&self) -> Result<Config> {
        let mut config = Config::default();
        config.algorithm = match self.method {
            Method::Recommended => Algorithm::Recommended,
            Method::Published => Algorithm::Published,
            Method::Exact => Algorithm::Exact,
        };
        (config.min_rssi_dbm, config.fade_margin_db) = (self.threshold, self.fade_margin);
        (config.min_rate_mbps, config.min_delivery) = (self.min_rate, self.min_delivery);
        (config.two_paths, config.responders_forward) = (self.two_paths, self.responders_forward);
        (config.effort_percent, config.reliability) =
            (self.effort, self.target.get(self.source.has_positions())?);
        Ok(config)
    }

    fn tell_of_no_margin(&self, named: &NamedNetwork, config: &Config, selection: &Selection) {
        let is_shadowed = config.reliability.is_some_and(|target| target.shadowing_db() > 0.0);
        if is_shadowed || self.fade_margin > 0.0 {
            return;
        }
        let directions = hops(selection).flat_map(|(a, b)| [(a, b), (b, a)]);
        let strengths = directions.filter_map(|(a, b)| Some(named.network.link(a, b)?.rssi_dbm));
        let weakest = strengths.reduce(f64::min).map_or(String::new(), |dbm| {
            format!(
                ", and the weakest link in use is {:.1} dB above the threshold",
                dbm - self.threshold
            )
        });
        output::message(format_args!(
            "note: this answer has no margin: signals are taken as certain{weakest}; give --shadowing or --fade-margin"
        ));
    }

    fn warn(&self, named: &NamedNetwork, selection: &Selection) {
        if !selection.unreachable.is_empty() {
            let count = selection.unreachable.len();
            let threshold = self.threshold;
            output::message(format_args!(
                "warning: {count} of the responders cannot reach a base over links of {threshold} dBm or more; see --threshold"
            ));
        }
        let directions = hops(selection).flat_map(|(a, b)| [(a, b), (b, a)]);
        let measured =
            directions.filter_map(|(a, b)| Some((named.network.link(a, b)?.delivery?, a, b)));
        if let Some((delivery, from, to)) = measured.min_by(|a, b| a.0.total_cmp(&b.0))
            && delivery < POOR_DELIVERY
            && self.min_delivery.is_none()
        {
            let (from, to, percent) = (named.name(from), named.name(to), delivery * 100.0);
            output::message(format_args!(
                "warning: the link from {from:?} to {to:?} delivers only {percent:.0}%; see --min-delivery"
            ));
        }
    }
}

fn hops(selection: &Selection) -> impl Iterator<Item = (usize, usize)> {
    selection.next_hop.iter().enumerate().filter_map(|(from, &to)| Some((from, to?)))
}
