//! `rescuenet hq`.

mod actions;
mod alarm;
mod callout;
mod export;
mod faults;
mod headquarters;
mod journal;
mod link;
mod loss;
mod marks;
mod phones;
mod roster;
mod routes;
mod serve;
mod sos;
mod stranger;
mod trails;
mod view;
mod workers;

use anyhow::Result;
use umf::hq::{Clock, Entry};

const DATABASE_FILE: &str = "tracks.sqlite";

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Receive trackers' and phones' reports and serve the live map
    #[command(after_help = example!("hq serve --data hq --roster roster.csv"))]
    Serve(Box<serve::Args>),
    /// Write a callout's tracks, marks or log to standard output
    #[command(after_help = example!("hq export --data hq --roster roster.csv --format gpx > tracks.gpx"))]
    Export(export::Args),
}

impl Args {
    pub fn run(self) -> Result<()> {
        match self.command {
            Command::Serve(args) => args.run(),
            Command::Export(args) => args.run(),
        }
    }
}

/// What is wrong with an entry's date, if anything.
fn clock_fault(entry: &Entry) -> Option<String> {
    let fault = match entry.clock() {
        Clock::Good => return None,
        Clock::WeekRollover => "1024 weeks old (week rollover)",
        Clock::Ahead => "in the future; check this machine's clock too",
        _ => "long past",
    };
    Some(format!("node {}: the GPS date is {fault}", entry.node))
}
