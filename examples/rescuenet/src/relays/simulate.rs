//! `rescuenet relays sim`.

use std::collections::BTreeSet;

use anyhow::{Result, bail};
use relay_iaa::Config;
use relay_iaa::sim::{Options, Service};
use serde::Serialize;

use super::source::{NamedNetwork, Source};
use super::trial::{self, Ground};
use crate::{output, parallel};

const MAX_NODES: usize = 5000;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: Source,
    /// The weakest usable signal; a link must pass both ways
    #[arg(long, value_name = "DBM", default_value_t = -86, allow_negative_numbers = true,
          value_parser = clap::value_parser!(i8).range(-127..=0))]
    threshold: i8,
    /// The channel, which the next flags change
    #[arg(long, value_enum, default_value = "steady")]
    channel: Channel,
    /// The share of beacons lost, on top of each link's own loss [default: 0.2, or 0.1 in bursts]
    #[arg(long, value_name = "SHARE")]
    loss: Option<f64>,
    /// How long a link is blocked at a time; 0 loses beacons one by one
    #[arg(long, value_name = "S")]
    burst: Option<f64>,
    /// The deviation of each link's lasting difference from its mean signal
    #[arg(long, value_name = "DB")]
    shadowing: Option<f64>,
    /// The Rician factor by which each beacon fades; 0 is Rayleigh fading
    #[arg(long, value_name = "K")]
    rician_k: Option<f64>,
    /// How fast responders walk about their first places, in m/s
    #[arg(long, value_name = "V")]
    speed: Option<f64>,
    /// How long to watch the routes before anything is destroyed [default: 10, or 0 on a steady channel]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(0..=10_000))]
    minutes: Option<u32>,
    /// How many active relays to destroy, one after another
    #[arg(long, value_name = "K", default_value_t = 1, value_parser = clap::value_parser!(u32).range(0..=1000))]
    destroy: u32,
    /// Also run the batteries down, until a responder is first cut off or 120 hours have passed
    #[arg(long)]
    lifetime: bool,
    /// The draw of a coupling whose radio is off
    #[arg(long, value_name = "MA", default_value_t = 20.0)]
    hibernation: f64,
    /// Listen for calls only once a period, as a radio must that is slow to wake
    #[arg(long)]
    no_standby: bool,
    /// Wake couplings only after a failure, as the paper sketches
    #[arg(long)]
    published: bool,
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Channel {
    /// Every link keeps its mean signal, and a fifth of the beacons are lost
    Steady,
    /// Shadowing of 4 dB, fading with K = 4, collisions, and bursts of 2 s
    Fading,
    /// The same, with responders who walk at 1 m/s among walls
    Walking,
}

#[derive(Serialize)]
struct Figures<'a> {
    central_relays: usize,
    distributed_relays: usize,
    /// How many responders had no way once it had settled, or have none to hope for at the end.
    cut_off: usize,
    beyond_repair: Vec<&'a str>,
    healing_s: Vec<Option<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lifetime_h: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    service: Option<Service>,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let named = self.source.read(self.threshold.into())?;
        if named.network.roles().len() > MAX_NODES {
            bail!("{}: a simulation has at most {MAX_NODES} nodes", named.file);
        }
        let figures = parallel::with_spinner("Simulating", || self.simulate(&named))?;
        if !figures.beyond_repair.is_empty() {
            output::message(format_args!(
                "warning: no coupling can connect {:?}",
                figures.beyond_repair
            ));
        }
        if self.json { output::json(&figures) } else { figures.print() }
    }

    fn options(&self) -> Options {
        let mut options = match self.channel {
            Channel::Steady => Options::default(),
            Channel::Fading => Options::fading(),
            Channel::Walking => Options::walking(),
        };
        options.config = if self.published { Config::published() } else { Config::default() };
        (options.config.min_rssi_dbm, options.hibernation_ma) = (self.threshold, self.hibernation);
        if self.no_standby {
            options.config.standby_period_ms = 0;
        }
        options.beacon_loss = self.loss.unwrap_or(options.beacon_loss);
        options.burst_s = self.burst.unwrap_or(options.burst_s);
        // Measured links have their shadowing in them.
        options.shadowing_db = self.shadowing.unwrap_or(if self.source.has_positions() {
            options.shadowing_db
        } else {
            0.0
        });
        options.rician_k = self.rician_k.or(options.rician_k);
        options.walking_m_per_s = self.speed.unwrap_or(options.walking_m_per_s);
        options
    }

    fn simulate<'a>(&self, named: &'a NamedNetwork) -> Result<Figures<'a>> {
        let options = self.options();
        let ground =
            named.positions.as_ref().map_or(Ground::Links(&named.network), |(layout, radio)| {
                Ground::Positions(layout, *radio)
            });
        let mut simulation = ground.settled(&options, self.seed)?;
        let minutes = self.minutes.unwrap_or(if self.channel == Channel::Steady { 0 } else { 10 });
        let service = (minutes > 0).then(|| simulation.observe(u64::from(minutes) * 60_000));
        let trial = trial::run(&mut simulation, &options, self.destroy, self.seed);
        Ok(Figures {
            central_relays: ground.central_relays(&options)?,
            distributed_relays: trial.distributed_relays,
            cut_off: trial
                .cut_off
                .iter()
                .chain(&trial.beyond_repair)
                .collect::<BTreeSet<_>>()
                .len(),
            beyond_repair: named.names(&trial.beyond_repair),
            healing_s: trial.healing_s,
            lifetime_h: self
                .lifetime
                .then(|| trial::lifetime_h(ground, &options, self.seed))
                .transpose()?,
            service,
        })
    }
}

impl Figures<'_> {
    fn print(&self) -> Result<()> {
        let healing =
            self.healing_s.iter().map(|time| time.map_or("never".to_owned(), output::rounded));
        let mut rows = vec![
            ("central_relays", self.central_relays.to_string()),
            ("distributed_relays", self.distributed_relays.to_string()),
            ("cut_off", self.cut_off.to_string()),
            ("healing_s", healing.collect::<Vec<_>>().join(", ")),
        ];
        rows.extend(self.lifetime_h.map(|hours| ("lifetime_h", output::rounded(hours))));
        rows.extend(
            (!self.beyond_repair.is_empty())
                .then(|| ("beyond_repair", self.beyond_repair.join(", "))),
        );
        if let Some(service) = self.service {
            let share = service.routed_s / service.possible_s;
            rows.extend([
                (
                    "route_share",
                    if share.is_nan() { "-".to_owned() } else { output::rounded(share) },
                ),
                ("outages_of_10_s", service.long_outages.to_string()),
                ("longest_false_connected_s", output::rounded(service.longest_false_connected_s)),
                (
                    "longest_false_disconnected_s",
                    output::rounded(service.longest_false_disconnected_s),
                ),
                ("busiest_channel_share", output::rounded(service.busiest_share)),
            ]);
        }
        output::aligned(
            &rows.into_iter().map(|(name, value)| vec![name.to_owned(), value]).collect::<Vec<_>>(),
        )
    }
}
