//! The reliability that `select` and `plan` aim at, and telling whether it was reached.

use std::collections::BTreeMap;

use anyhow::Result;
use relay_iaa::select::Reliability;

use crate::output;

pub const FLAT_GROUND: &str =
    "the ground is taken as flat; a hill, or a building that is not in --walls, can block any link";

#[derive(clap::Args)]
pub struct TargetArgs {
    /// The probability that each responder should be connected, from 0.5 to 0.999 [default: 0.99]
    #[arg(long, value_name = "P", value_parser = parse_probability)]
    reliability: Option<f64>,
    /// By how much each link may differ from its mean signal, as a deviation; 0 takes mean signals
    /// as certain [default: 4 from positions or with --reliability, else 0]
    #[arg(long, value_name = "DB")]
    shadowing: Option<f64>,
    /// The part of the shadowing's variance that belongs to the nodes, and so is shared by all of a
    /// node's links, from 0 to 1 [default: 0.5]
    #[arg(long, value_name = "SHARE", value_parser = parse_probability)]
    shared: Option<f64>,
}

fn parse_probability(text: &str) -> Result<f64> {
    Ok(match text.strip_suffix('%') {
        Some(percent) => format!("{}e-2", percent.trim()).parse()?,
        None => text.parse()?,
    })
}

impl TargetArgs {
    /// Measured links have their shadowing in them, so they get more only if the user asks.
    pub fn get(&self, from_positions: bool) -> Result<Option<Reliability>> {
        let usual = Reliability::default();
        let is_wanted = from_positions || self.reliability.is_some();
        let shadowing_db =
            self.shadowing.unwrap_or(if is_wanted { usual.shadowing_db() } else { 0.0 });
        let target =
            Reliability::new(self.reliability.unwrap_or(usual.probability()), shadowing_db)?;
        let target = target.with_shared(self.shared.unwrap_or(usual.shared()))?;
        // With no shadowing, a table's measured delivery still gives a probability.
        let is_aimed_at = shadowing_db > 0.0 || (self.reliability.is_some() && !from_positions);
        if self.shared.is_some() && shadowing_db == 0.0 {
            output::message("warning: --shared has no effect without --shadowing");
        }
        Ok(is_aimed_at.then_some(target))
    }
}

/// Rounded down, so that nobody looks safer than they are.
pub fn shown(probability: f64) -> f64 {
    (probability * 1e4).floor().min(9999.0) / 1e4
}

pub fn percent(probability: f64) -> String {
    format!("{:.2}%", 100.0 * probability)
}

pub fn warn_of_shortfall(target: &Reliability, probabilities: &BTreeMap<&str, f64>) {
    let short =
        probabilities.iter().filter(|&(_, &probability)| probability < target.probability());
    let short: Vec<_> =
        short.map(|(name, &probability)| format!("{name:?} {}", percent(probability))).collect();
    if !short.is_empty() {
        let (wanted, shadowing_db) = (percent(target.probability()), target.shadowing_db());
        output::message(format_args!(
            "warning: under {wanted} at {shadowing_db} dB of shadowing: {}",
            short.join(", ")
        ));
    }
}
