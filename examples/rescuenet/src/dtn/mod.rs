//! `rescuenet dtn`: crisis reports, stored and carried where there is no network.

mod add;
mod demo;
mod link;
mod list;
mod setup;
mod show;
mod simulate;
mod study;
mod units;

use std::path::PathBuf;

use anyhow::{Result, anyhow};
pub use demo::demo;
use dtn_sync::store::{Store, StoreError};
pub use study::reproduce;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Make a store for this device, and print its node id
    #[command(after_help = example!("dtn init --store box --key-file incident.key --role box"))]
    Init(setup::InitArgs),
    /// Change the quota, groups or ranking
    #[command(after_help = example!("dtn config --store box --quota 2GiB"))]
    Config(setup::ConfigArgs),
    /// Show the node's id, its settings and what it holds
    #[command(after_help = example!("dtn status --store box"))]
    Status(setup::StatusArgs),
    /// Add a report, and print its id
    #[command(after_help = example!("dtn add report.txt --store phone --type medical --lat 18.54 --lon -72.34"))]
    Add(add::AddArgs),
    /// Add base-map tiles from a folder of ZOOM/X/Y.png
    #[command(after_help = example!("dtn add-tiles tiles --store box"))]
    AddTiles(add::TilesArgs),
    /// Stay up and sync with every peer that comes
    #[command(after_help = example!("dtn serve --store box --listen 0.0.0.0:4556 --discover"))]
    Serve(link::ServeArgs),
    /// Sync both ways with one peer
    #[command(after_help = example!("dtn sync 127.0.0.1:4556 --store phone"))]
    Sync(link::SyncArgs),
    /// List the messages, the most important first
    #[command(after_help = example!("dtn list --store box --type medical"))]
    List(list::ListArgs),
    /// Write the crisis map as GeoJSON or as a page
    #[command(after_help = example!("dtn map --store box --out map.html"))]
    Map(show::MapArgs),
    /// Write a message's content
    #[command(after_help = example!("dtn get 5f3a9c01 --store box --out photo.jpg"))]
    Get(show::GetArgs),
    /// Remove this node's copy of a message
    #[command(after_help = example!("dtn remove 5f3a9c01 --store box"))]
    Remove(show::RemoveArgs),
    /// Compare the methods on a contact trace or one of the paper's scenarios
    #[command(after_help = example!("dtn sim --scenario 1 --method recommended,published"))]
    Sim(simulate::Args),
}

impl Args {
    pub fn run(self) -> Result<()> {
        match self.command {
            Command::Init(args) => args.run(),
            Command::Config(args) => args.run(),
            Command::Status(args) => args.run(),
            Command::Add(args) => args.run(),
            Command::AddTiles(args) => args.run(),
            Command::Serve(args) => args.run(),
            Command::Sync(args) => args.run(),
            Command::List(args) => args.run(),
            Command::Map(args) => args.run(),
            Command::Get(args) => args.run(),
            Command::Remove(args) => args.run(),
            Command::Sim(args) => args.run(),
        }
    }
}

#[derive(clap::Args)]
struct StoreArg {
    /// The store's folder
    #[arg(long = "store", value_name = "DIR")]
    folder: PathBuf,
}

impl StoreArg {
    fn open(&self) -> Result<Store> {
        Store::open(&self.folder).map_err(|error| self.explain(error))
    }

    fn explain(&self, error: StoreError) -> anyhow::Error {
        let advice = match error {
            StoreError::NotFound => "; make one with `rescuenet dtn init`",
            StoreError::OverQuota { .. } => "; raise it with `rescuenet dtn config --quota`",
            _ => "",
        };
        anyhow!("{}: {error}{advice}", self.folder.display())
    }
}
