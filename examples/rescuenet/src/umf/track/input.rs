//! What every source of fixes has in common.

use std::io;
use std::sync::mpsc::SyncSender;
use std::time::Duration;

use umf::gps::Stats;
use umf::{Fix, Quality};

pub const REOPEN_AFTER: Duration = Duration::from_secs(1);

/// What a source tells the tracker.
pub enum Input {
    Fix(Fix, Quality),
    /// All that it has seen so far.
    Seen(Stats),
    /// The receiver cannot be reached, and why. The source keeps trying.
    Absent(String),
    /// The source has ended badly.
    Failed(io::Error),
}

pub type Sender = SyncSender<Input>;
