//! `rescuenet umf sos`.

use std::fs::File;
use std::path::PathBuf;
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use umf::NodeId;

use super::track::{SOS_FILE, default_folder};
use crate::output;

#[derive(clap::Args)]
pub struct Args {
    /// The tracker's node ID, if it runs in this folder without --state
    #[arg(long, value_name = "ID", required_unless_present = "state")]
    node: Option<NodeId>,
    /// The tracker's --state
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    /// Wait this many seconds for headquarters' answer; the tracker keeps calling after that
    #[arg(long, value_name = "S", default_value_t = 120)]
    wait: u64,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let folder = self.state.or(self.node.map(default_folder)).unwrap_or_default();
        ensure!(
            folder.join("queue").is_file(),
            "{} is not the state folder of a tracker",
            folder.display()
        );
        let request = folder.join(SOS_FILE);
        File::create(&request).with_context(|| request.display().to_string())?;
        output::message(
            "Nobody has heard yet. `umf track` must be running to send the SOS; waiting…",
        );
        let start = Instant::now();
        while request.exists() {
            ensure!(
                start.elapsed().as_secs() < self.wait,
                "HEADQUARTERS HAS NOT ANSWERED. The SOS is repeated for as long as `umf track` runs"
            );
            sleep(Duration::from_millis(100));
        }
        output::line("Headquarters has the SOS.")
    }
}
