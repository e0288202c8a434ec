//! Relays in hose couplings: `rescuenet relays`.

mod demo;
mod layout;
mod map;
#[cfg(target_os = "linux")]
mod node;
mod picture;
mod places;
mod plan;
mod select;
mod simulate;
mod source;
mod study;
mod target;
mod trial;
mod walls;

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
    Layout(layout::Args),
    /// Run a coupling, base or responder on this machine
    #[cfg(target_os = "linux")]
    #[command(after_help = example!("relays node --role coupling --id 12 --interface wlan0 --key-file key --start /etc/rescuenet/start --stop /etc/rescuenet/stop"))]
    Node(node::Args),
}

impl Args {
    pub fn run(self) -> Result<()> {
        match self.command {
            Command::Select(args) => args.run(),
            Command::Plan(args) => args.run(),
            Command::Sim(args) => args.run(),
            Command::Layout(args) => args.run(),
            #[cfg(target_os = "linux")]
            Command::Node(args) => args.run(),
        }
    }
}
