//! `rescuenet umf sos`.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use umf::NodeId;
use umf::tracker::FileStorage;

use super::track::{ANSWERED_FILE, SOS_FILE, default_folder};
use crate::output;

/// A tracker that is being started or restarted has this long to appear.
const GRACE: Duration = Duration::from_secs(1);
/// A tracker that works takes the call up well within this.
const TAKEN_UP_WITHIN: Duration = Duration::from_secs(5);
const NOT_TAKEN_UP: &str = "THE TRACKER HAS NOT TAKEN UP THE SOS, SO IT IS NOT BEING SENT: it is stuck, or too old to know one";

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
        let (request, answer) = (folder.join(SOS_FILE), folder.join(ANSWERED_FILE));
        // An earlier answer must not pass for this one's, nor may it keep the call from going.
        let _ = fs::remove_file(&answer);
        let is_stale = answer.exists();
        File::create(&request).with_context(|| request.display().to_string())?;
        ensure!(!is_stale, "{} cannot be removed, so no answer can be seen", answer.display());
        output::message("Nobody has heard yet; waiting for headquarters…");
        let (start, mut last_seen) = (Instant::now(), Instant::now());
        let (mut is_taken_up, mut has_warned) = (false, false);
        loop {
            // In this order, as a tracker may stop as soon as it has the answer.
            let running =
                FileStorage::is_in_use(&folder).with_context(|| folder.display().to_string())?;
            if answer.exists() {
                return output::line("Headquarters has the SOS.");
            }
            if running {
                last_seen = Instant::now();
            }
            let out_of_time = start.elapsed().as_secs() >= self.wait;
            ensure!(
                running || (last_seen.elapsed() < GRACE && !out_of_time),
                "NO TRACKER IS RUNNING in {}, SO THE SOS IS NOT BEING SENT. Start `umf track`, which will send it first",
                folder.display()
            );
            is_taken_up = is_taken_up || is_locked(&request);
            ensure!(is_taken_up || !out_of_time, "HEADQUARTERS HAS NOT ANSWERED. {NOT_TAKEN_UP}");
            if !is_taken_up && !has_warned && start.elapsed() > TAKEN_UP_WITHIN {
                output::message(format_args!("warning: {NOT_TAKEN_UP}"));
                has_warned = true;
            }
            ensure!(
                !out_of_time,
                "HEADQUARTERS HAS NOT ANSWERED. The SOS is repeated for as long as `umf track` runs"
            );
            sleep(Duration::from_millis(100));
        }
    }
}

fn is_locked(path: &Path) -> bool {
    File::open(path).is_ok_and(|file| matches!(file.try_lock(), Err(TryLockError::WouldBlock)))
}
