//! The experiments on the distributed version that the command, the demo and the study share.

use anyhow::Result;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use relay_iaa::Network;
use relay_iaa::layout::{Layout, Radio};
use relay_iaa::select::{Config, select};
use relay_iaa::sim::{Options, Simulation};

pub const SETTLING_MS: u64 = 120_000;
pub const HEALING_LIMIT_MS: u64 = 600_000;
/// Responders that need no relay are never cut off.
const LIFETIME_LIMIT_H: u64 = 120;
const HOUR_MS: u64 = 3_600_000;

/// What is simulated: measured links, or positions with the radio that they have.
#[derive(Clone, Copy)]
pub enum Ground<'a> {
    Links(&'a Network),
    Positions(&'a Layout, Radio),
}

impl Ground<'_> {
    pub fn settled(self, options: &Options, seed: u64) -> Result<Simulation> {
        let mut simulation = match self {
            Self::Links(network) => Simulation::new(network, options, seed)?,
            Self::Positions(layout, radio) => Simulation::on_layout(layout, &radio, options, seed)?,
        };
        simulation.run_for(SETTLING_MS);
        Ok(simulation)
    }

    /// What the central selection needs if mean signals are certain.
    pub fn central_relays(self, options: &Options) -> Result<usize> {
        let mut config = Config::default();
        config.min_rssi_dbm = options.config.min_rssi_dbm.into();
        let selection = match self {
            Self::Links(network) => select(network, &config),
            Self::Positions(layout, radio) => select(&layout.network(&radio)?, &config),
        };
        Ok(selection?.active.len())
    }
}

pub struct Trial {
    pub distributed_relays: usize,
    /// The responders without a way to a base once it has settled.
    pub cut_off: Vec<usize>,
    /// Those that no coupling could connect, at the start or after the failures.
    pub beyond_repair: Vec<usize>,
    /// For each failure; `None` if somebody whom it cut off was still so after ten minutes, or for good.
    pub healing_s: Vec<Option<f64>>,
}

/// Destroys the relays in use one by one, at random moments.
pub fn run(simulation: &mut Simulation, options: &Options, failures: u32, seed: u64) -> Trial {
    // The median over a minute, because two sets of relays are awake for a moment in each handover.
    let mut counts = [0; 13].map(|_| {
        simulation.run_for(5000);
        simulation.active().len()
    });
    counts.sort_unstable();
    let (cut_off, mut healing_s) = (simulation.cut_off(), Vec::new());
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(!seed);
    let period_ms = u64::from(options.config.listen_period_ms);
    for _ in 0..failures {
        simulation.run_for(rng.random_range(period_ms..2 * period_ms));
        let (in_use, hopeless) = (simulation.in_use(), simulation.beyond_repair());
        if !in_use.is_empty() {
            simulation.destroy(in_use[rng.random_range(0..in_use.len())]);
            let can_heal = simulation.beyond_repair() == hopeless;
            healing_s.push(
                simulation
                    .run_until_healed(HEALING_LIMIT_MS)
                    .filter(|_| can_heal)
                    .map(|ms| ms as f64 / 1e3),
            );
        }
    }
    Trial {
        distributed_relays: counts[counts.len() / 2],
        cut_off,
        beyond_repair: simulation.beyond_repair(),
        healing_s,
    }
}

/// The hours from switching on until a responder is first cut off, at most 120; 0 if one is from the
/// start. Where signals fade, that is the first outage of 10 s once a battery is flat.
pub fn lifetime_h(ground: Ground, options: &Options, seed: u64) -> Result<f64> {
    let (mut simulation, limit_ms) =
        (ground.settled(options, seed)?, LIFETIME_LIMIT_H * HOUR_MS - SETTLING_MS);
    if !simulation.beyond_repair().is_empty() {
        return Ok(0.0);
    } else if options.rician_k.is_some() {
        simulation.run_until_worn_out(limit_ms);
    } else if simulation.cut_off().is_empty() {
        simulation.run_until_cut_off(limit_ms);
    }
    Ok(simulation.now_ms() as f64 / HOUR_MS as f64)
}

/// How long a coupling lasts that never hibernates.
pub fn always_on_h(options: &Options) -> f64 {
    options.battery_mah / options.sending_ma
}
