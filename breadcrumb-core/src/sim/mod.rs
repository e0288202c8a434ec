//! A seeded simulator that runs the real state machines through [`Driver`](crate::Driver),
//! with airtime, carrier sense and collisions.
//!
//! ```
//! use breadcrumb_core::sim::{self, Options, Scenario, Trace};
//!
//! let outcome = sim::run(&Scenario::trace(Trace::Srp), &Options::default(), 1)?;
//! assert!(outcome.summary.delivery_ratio > 0.99);
//! # Ok::<(), sim::ScenarioError>(())
//! ```
//!
//! The channel is fixed: 0 dBm; a loss of 40 + 30·log10(d) dB; 5 dB a wall, 15 dB a floor and 3 dB a
//! body; shadowing of σ 4 dB correlated over 2 m; fading of σ 3 dB a frame; 5 to 10 dB more between
//! two crumbs; delivery 1/(1 + e^(−(RSSI + 92)/2)). Interference adds to a noise floor of −95 dBm,
//! and the channel is busy from −92 dBm.

mod air;
mod channel;
mod device;
mod measured;
mod network;
mod outcome;
mod pcap;
mod scenario;
mod traces;
mod walk;
mod world;

pub use measured::{MeasuredLink, run_measured};
pub use outcome::{DroppedCrumb, LoggedEvent, Outcome, Reading, Sample, Summary};
pub use scenario::{Place, Responder, Scenario, ScenarioError, Wall, Waypoint};
pub use traces::Trace;
pub use world::run;

use crate::config::Config;

/// The key of encrypted simulations, for reading their captures. Never use it on a radio.
pub const KEY: [u8; 16] = *b"simulation key 1";

/// What to run on a scenario, and what goes wrong. The default is the recommended network and no fault.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Every node's settings.
    pub config: Config,
    /// Whether frames are secured with [`KEY`].
    pub encrypted: bool,
    /// How many crumbs, drawn from those on the floor, are destroyed half-way through the walks.
    pub destroy: usize,
    /// The chance that an attempt to drop jams.
    pub jam_probability: f64,
    /// The chance that a dropped crumb never starts.
    pub dud_probability: f64,
    /// When the commander orders an evacuation. The responders walk on regardless.
    pub evacuate_at_s: Option<f64>,
    /// Whether to keep every frame, in [`Outcome::pcap`].
    pub capture: bool,
}

impl Options {
    /// The paper's network: [`Config::published`], in the clear.
    pub fn published() -> Self {
        Self { config: Config::published(), encrypted: false, ..Self::default() }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            config: Config::default(),
            encrypted: true,
            destroy: 0,
            jam_probability: 0.0,
            dud_probability: 0.0,
            evacuate_at_s: None,
            capture: false,
        }
    }
}

type Generator = rand::rngs::Xoshiro256PlusPlus;

/// Each use of chance has a stream of its own, so that two settings meet the same building on one seed.
fn generator(seed: u64, stream: u64) -> Generator {
    rand::SeedableRng::seed_from_u64(
        seed ^ stream.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(23),
    )
}
