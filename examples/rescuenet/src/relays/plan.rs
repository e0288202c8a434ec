//! `rescuenet relays plan`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Result, bail};
use relay_iaa::Role;
use relay_iaa::layout::{Point, Radio};
use relay_iaa::plan::{Algorithm, Config, Site, Solver, plan};

use super::nodes::PlaceColumns;
use crate::input::Table;
use crate::output::{self, Csv};
use crate::parallel;

#[derive(clap::Args)]
pub struct Args {
    /// Table of `node,role,x_m,y_m[,topology]`. A role is base, responder or candidate. Responders
    /// with the same topology are there at the same time; one with none is always there
    site: PathBuf,
    /// How far the radios reach
    #[arg(long, value_name = "M")]
    range: f64,
    /// Add candidates on a grid this wide [default: half the range, if the table has none]
    #[arg(long, value_name = "M")]
    grid: Option<f64>,
    #[arg(long, visible_alias = "algorithm", value_enum, default_value = "recommended")]
    method: Method,
    /// For irp and wpa: how many responders a base may serve beyond an even share
    #[arg(long, value_name = "N")]
    max_imbalance: Option<usize>,
    /// For irp and wpa: solve the linear program with a simplex solver, which is slow
    #[arg(long)]
    simplex: bool,
    /// Let responders relay for each other
    #[arg(long, visible_alias = "terminals-forward")]
    responders_forward: bool,
    /// Print the relays, and who is unreachable, as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Method {
    Recommended,
    Steinerized,
    Tsa,
    Tia,
    Irp,
    Wpa,
}

type Places<'a> = BTreeMap<&'a str, (Role, Point)>;

impl Args {
    pub fn run(self) -> Result<()> {
        let table = Table::read(&self.site, &["node", "role", "x_m", "y_m"])?;
        let (always, topologies) = read_places(&table)?;
        let with_role = |places: &Places, wanted: Role| -> Vec<Point> {
            places.values().filter(|(role, _)| *role == wanted).map(|&(_, point)| point).collect()
        };
        let mut site = Site::new(Radio::new(self.range)?);
        (site.bases, site.candidates) =
            (with_role(&always, Role::Base), with_role(&always, Role::Coupling));
        site.topologies =
            topologies.iter().map(|places| with_role(places, Role::Responder)).collect();
        if site.bases.is_empty() || site.topologies.iter().all(Vec::is_empty) {
            bail!("{}: a plan needs a base and a responder", table.name());
        }
        let needs_grid = site.candidates.is_empty() && !matches!(self.method, Method::Steinerized);
        if let Some(spacing_m) = self.grid.or(needs_grid.then_some(self.range / 2.0)) {
            site.add_grid(spacing_m)?;
        }
        let plan = parallel::with_spinner("Planning", || plan(&site, &self.config()))?;

        let served = topologies.iter().flat_map(Places::keys).zip(plan.served_by.iter().flatten());
        let mut unreachable: Vec<_> =
            served.filter(|(_, base)| base.is_none()).map(|(name, _)| name).collect();
        unreachable.sort_unstable();
        unreachable.dedup();
        if !unreachable.is_empty() {
            output::message(format_args!("warning: no placement always connects {unreachable:?}"));
        }
        if self.json {
            return output::json(
                &serde_json::json!({ "relays": plan.relays, "unreachable": unreachable }),
            );
        }
        let mut csv = Csv::new(&["x_m", "y_m"])?;
        plan.relays
            .iter()
            .try_for_each(|relay| csv.row(&[relay.x_m.to_string(), relay.y_m.to_string()]))?;
        csv.finish()
    }

    fn config(&self) -> Config {
        let mut config = Config::default();
        config.algorithm = match self.method {
            Method::Recommended => Algorithm::Recommended,
            Method::Steinerized => Algorithm::Steinerized,
            Method::Tsa => Algorithm::Tsa,
            Method::Tia => Algorithm::Tia,
            Method::Irp => Algorithm::Irp,
            Method::Wpa => Algorithm::Wpa,
        };
        config.solver = if self.simplex { Solver::Simplex } else { Solver::Flow };
        (config.responders_forward, config.max_imbalance) =
            (self.responders_forward, self.max_imbalance);
        config
    }
}

/// Whatever has no topology, and each topology's responders.
fn read_places(table: &Table) -> Result<(Places<'_>, Vec<Places<'_>>)> {
    let (node, topology) = (table.column("node")?, table.optional_column("topology")?);
    let columns = PlaceColumns::find(table)?;
    let mut by_topology: BTreeMap<Option<&str>, Places> = BTreeMap::new();
    for row in table.rows() {
        let place = columns.read(&row)?;
        let topology = row.optional_text(topology).filter(|_| place.0 == Role::Responder);
        let earlier = by_topology.entry(topology).or_default().insert(row.text(node)?, place);
        if earlier.is_some_and(|earlier| earlier != place) {
            return Err(row.error("this node is already listed with other values"));
        }
    }
    let always = by_topology.remove(&None).unwrap_or_default();
    let mut topologies: Vec<Places> = by_topology.into_values().collect();
    topologies.resize_with(topologies.len().max(1), Places::new);
    for (&name, &place) in always.iter().filter(|(_, place)| place.0 == Role::Responder) {
        for places in &mut topologies {
            places.entry(name).or_insert(place);
        }
    }
    Ok((always, topologies))
}
