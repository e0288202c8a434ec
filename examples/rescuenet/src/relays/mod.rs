//! Relays in hose couplings: `rescuenet relays`.

mod demo;
mod map;
mod nodes;
mod plan;
mod select;
mod simulate;
mod study;
mod trial;

use anyhow::Result;

pub use demo::demo;
pub use study::reproduce;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Choose the relays that stay awake, from measured links or from positions
    #[command(after_help = example!("relays select links.csv --base engine --responders lead,second"))]
    Select(select::Args),
    /// Choose where to put relays
    #[command(after_help = example!("relays plan site.csv --range 100"))]
    Plan(plan::Args),
    /// Let the couplings choose among themselves, and destroy some
    #[command(after_help = example!("relays sim site.csv --range 100 --destroy 2"))]
    Sim(simulate::Args),
    /// Print one of the paper's hose layouts as a table of positions
    #[command(after_help = example!("relays layout --scenario 2 > site.csv"))]
    Layout(nodes::LayoutArgs),
}

impl Args {
    pub fn run(self) -> Result<()> {
        match self.command {
            Command::Select(args) => args.run(),
            Command::Plan(args) => args.run(),
            Command::Sim(args) => args.run(),
            Command::Layout(args) => args.run(),
        }
    }
}
