//! `rescuenet relays layout`.

use std::collections::BTreeMap;

use anyhow::Result;
use relay_iaa::sim::Scenario;

use super::places::role_name;
use crate::output::Csv;

#[derive(clap::Args)]
pub struct Args {
    /// 1 to 4: 400, 600, 800 or 1000 m square, with 4, 9, 16 or 25 responders
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = clap::value_parser!(u8).range(1..=4))]
    scenario: u8,
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Branch each hose off the nearest one, with a bend
    #[arg(long)]
    branching: bool,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let scenario = Scenario::PUBLISHED[usize::from(self.scenario) - 1];
        let layout = if self.branching {
            scenario.branching_layout(self.seed)
        } else {
            scenario.layout(self.seed)
        }?;
        let mut csv = Csv::new(&["node", "role", "x_m", "y_m"])?;
        let mut counts = BTreeMap::new();
        for (&role, point) in layout.roles().iter().zip(layout.points()) {
            let role = role_name(role);
            let count = counts.entry(role).and_modify(|count| *count += 1).or_insert(1);
            // Every digit, because the fifth coupling is exactly at the edge of the range.
            csv.row(&[
                format!("{}{count}", &role[..1]),
                role.to_owned(),
                point.x_m.to_string(),
                point.y_m.to_string(),
            ])?;
        }
        csv.finish()
    }
}
