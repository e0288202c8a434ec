//! Times a selection from positions, links included, and compares its count with the optimum.

use std::error::Error;
use std::time::Instant;

use relay_iaa::Role;
use relay_iaa::layout::{Layout, Radio};
use relay_iaa::select::{Algorithm, Config, Reliability, select};
use relay_iaa::sim::Scenario;

const RUNS: usize = 3;

/// The fastest of several runs in milliseconds, which other work on the machine disturbs least.
fn time(name: &str, layout: &Layout, config: &Config) -> Result<f64, Box<dyn Error>> {
    let (mut best_ms, mut active) = (f64::MAX, 0);
    for _ in 0..RUNS {
        let start = Instant::now();
        active =
            select(&layout.network(&Radio::new(100.0)?.down_to_dbm(config.floor_dbm()))?, config)?
                .active
                .len();
        best_ms = best_ms.min(start.elapsed().as_secs_f64() * 1e3);
    }
    let couplings = layout.roles().iter().filter(|&&role| role == Role::Coupling).count();
    println!("{name}: {active} of {couplings} couplings in {best_ms:.1} ms");
    Ok(best_ms)
}

fn main() -> Result<(), Box<dyn Error>> {
    let layouts = [Scenario::new(1200.0, 33).layout(1)?, Scenario::new(3700.0, 104).layout(1)?];
    let mut two_paths = Config::default();
    two_paths.two_paths = true;
    let mut reliable = Config::default();
    reliable.reliability = Some(Reliability::default());
    for (name, config) in
        [("one path", Config::default()), ("two paths", two_paths), ("99% at 4 dB", reliable)]
    {
        let (small_ms, large_ms) =
            (time(name, &layouts[0], &config)?, time(name, &layouts[1], &config)?);
        println!("{name}: the larger takes {:.1} times as long", large_ms / small_ms);
    }

    let mut exact = Config::default();
    exact.algorithm = Algorithm::Exact;
    let (mut found, mut fewest) = (0, 0);
    for seed in 0..8 {
        let network = Scenario::PUBLISHED[2].layout(seed)?.network(&Radio::new(100.0)?)?;
        found += select(&network, &Config::default())?.active.len();
        fewest += select(&network, &exact)?.active.len();
    }
    println!("scenario 3, 8 layouts: {found} relays; the optimum is {fewest}");
    Ok(())
}
