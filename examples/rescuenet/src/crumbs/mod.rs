//! Relays dropped behind firefighters: `rescuenet crumbs` and `rescuenet link`.

mod demo;
mod figures;
mod mesh;
mod plan;
mod post;
mod replay;
mod simulate;
mod study;

use anyhow::Result;
use breadcrumb_core::sim::Summary;

pub use demo::demo;
pub use study::reproduce;

use crate::output;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Walk a team through a building
    #[command(after_help = example!("crumbs sim --trace bm --responders 8 --destroy 1 --out run"))]
    Sim(simulate::Args),
    /// Run the forwarding code over a table of measured links
    #[command(after_help = example!("crumbs mesh links.csv --base engine --responders lead,second"))]
    Mesh(mesh::Args),
    /// Print a built-in scenario as TOML, to start your own from
    #[command(after_help = example!("crumbs scenario --trace srp > building.toml"))]
    Scenario(simulate::ScenarioArgs),
    /// Serve the commander's page from one or more base stations
    #[command(after_help = example!(
        "crumbs post --data fire --base /dev/ttyACM0 --base /dev/ttyACM1 --roster crew.csv",
        "crumbs post --data drill --simulate bm --mayday-at 60"
    ))]
    Post(post::Args),
    /// Print a command post's log
    #[command(after_help = example!("crumbs export --data fire > log.csv"))]
    Export(post::ExportArgs),
}

impl Args {
    pub fn run(self) -> Result<()> {
        match self.command {
            Command::Sim(args) => args.run(),
            Command::Mesh(args) => args.run(),
            Command::Scenario(args) => args.run(),
            Command::Post(args) => args.run(),
            Command::Export(args) => args.run(),
        }
    }
}

#[derive(clap::Args)]
pub struct LinkArgs {
    #[command(subcommand)]
    command: LinkCommand,
}

#[derive(clap::Subcommand)]
enum LinkCommand {
    /// Print each link's estimate after each reading, as CSV in order of time
    #[command(after_help = example!("link replay log.csv.gz --column node=sensor --method ewma"))]
    Replay(replay::Args),
}

impl LinkArgs {
    pub fn run(self) -> Result<()> {
        let LinkCommand::Replay(args) = self.command;
        args.run()
    }
}

fn print_summary(summary: &Summary, as_json: bool) -> Result<()> {
    if as_json {
        return output::json(summary);
    }
    let figures = [
        ("crumbs_used", Some(summary.crumbs_used as f64)),
        ("delivery_ratio", Some(summary.delivery_ratio)),
        ("delivery_ratio_2s", Some(summary.delivery_ratio_2s)),
        ("mean_spacing_m", summary.mean_spacing_m),
        ("median_delay_s", summary.median_delay_s),
        ("vitals_sent", Some(summary.vitals_sent as f64)),
        ("fairness_ratio", summary.fairness_ratio),
        ("coordination_overhead", Some(summary.coordination_overhead)),
        ("frames_sent", Some(summary.frames_sent as f64)),
        ("duration_s", Some(summary.duration_s)),
    ];
    output::aligned(
        &figures.map(|(name, value)| {
            vec![name.to_owned(), value.map_or("-".to_owned(), output::rounded)]
        }),
    )
}
