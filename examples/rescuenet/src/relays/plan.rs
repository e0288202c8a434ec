//! `rescuenet relays plan`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use patient_loc::LocalFrame;
use relay_iaa::layout::{Point, Radio};
use relay_iaa::plan::{Algorithm, Config, PlanError, Site, Solver, plan};
use relay_iaa::{Role, select};
use serde_json::{Value, json};

use super::picture::Picture;
use super::places::{self, Place, PlaceColumns, SiteArgs};
use super::target::{self, FLAT_GROUND, TargetArgs};
use crate::input::{Column, Table};
use crate::output::{self, Csv};
use crate::parallel;
use crate::report::Page;

const MAX_ROWS: usize = 1_000_000;

#[derive(clap::Args)]
pub struct Args {
    /// Table of `node,role,x_m,y_m[,z_m][,topology]`, or with `lat,lon`.
    /// A role is base, responder or candidate. Responders
    /// with the same topology are there at the same time; one with none is always there
    site: PathBuf,
    /// How far the radios reach
    #[arg(long, value_name = "M")]
    range: f64,
    /// Add candidates on a grid this wide [default, if the table has none: a quarter of the range
    /// for a reliable plan, else half]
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
    #[command(flatten)]
    target: TargetArgs,
    #[command(flatten)]
    surroundings: SiteArgs,
    /// Draw the answer in DIR/relays.html, and write DIR/relays.geojson
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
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

/// A plan's places by name. A responder that moves is in each of its topologies.
type Places<'a> = BTreeMap<&'a str, Place>;

fn with_role<'a>(places: &Places<'a>, role: Role) -> Vec<(&'a str, Place)> {
    places
        .iter()
        .filter(|(_, place)| place.role == role)
        .map(|(&name, &place)| (name, place))
        .collect()
}

fn points_and_heights(places: &[(&str, Place)]) -> (Vec<Point>, Vec<f64>) {
    places.iter().map(|(_, place)| (place.point, place.height_m)).unzip()
}

impl Args {
    pub fn run(self) -> Result<()> {
        let table = Table::read(&self.site, &["node", "role"])?;
        let (node, topology) = (table.column("node")?, table.optional_column("topology")?);
        let columns = PlaceColumns::find(&table, &self.surroundings)?;
        let (always, topologies) = read_places(&table, node, topology, &columns)?;
        let (bases, candidates) =
            (with_role(&always, Role::Base), with_role(&always, Role::Coupling));
        let responders: Vec<_> =
            topologies.iter().map(|places| with_role(places, Role::Responder)).collect();
        if bases.is_empty() || responders.iter().all(Vec::is_empty) {
            bail!("{}: a plan needs a base and a responder", table.name());
        }
        let mut site = Site::new(Radio::new(self.range)?);
        (site.bases, site.heights.bases) = points_and_heights(&bases);
        (site.candidates, site.heights.candidates) = points_and_heights(&candidates);
        (site.topologies, site.heights.topologies) =
            responders.iter().map(|places| points_and_heights(places)).unzip();
        site.walls = columns.walls(
            &self.surroundings,
            site.bases.iter().chain(site.topologies.iter().flatten()).copied(),
        )?;
        site.reliability = self.target.get(true)?;
        self.add_grid(&mut site)?;
        let page =
            self.out.as_deref().map(|folder| Page::create(folder, "relays.html")).transpose()?;
        let plan = parallel::with_spinner("Planning", || plan(&site, &self.config())).map_err(
            |error| match error {
                PlanError::Select(_) => anyhow!("{error}; give a wider --grid, or --shadowing 0"),
                _ => error.into(),
            },
        )?;

        output::message(format_args!("note: {FLAT_GROUND}"));
        let responders = responders.concat();
        let served = responders.iter().zip(plan.served_by.iter().flatten());
        let unreachable: BTreeSet<_> =
            served.filter(|(_, base)| base.is_none()).map(|(&(name, _), _)| name).collect();
        if !unreachable.is_empty() {
            output::message(format_args!(
                "warning: no placement always connects {:?}",
                Vec::from_iter(&unreachable)
            ));
        }
        let mut probabilities = BTreeMap::new();
        for (&(name, _), &probability) in responders.iter().zip(plan.probabilities.iter().flatten())
        {
            let least = probabilities.entry(name).or_insert(1.0);
            *least = target::shown(probability).min(*least);
        }
        site.reliability.inspect(|target| target::warn_of_shortfall(target, &probabilities));
        let relays: Vec<_> = plan
            .relays
            .iter()
            .enumerate()
            .map(|(at, &point)| {
                let candidate = plan.candidates.get(at).and_then(|&index| candidates.get(index));
                candidate
                    .copied()
                    .unwrap_or(("", Place { role: Role::Coupling, point, height_m: 0.0 }))
            })
            .collect();
        if let Some((page, folder)) = page.zip(self.out.as_deref()) {
            self.draw(
                &site,
                &[&relays[..], &bases, &responders].concat(),
                columns.frame,
                &probabilities,
                page,
                folder,
            )?;
        }
        let (header, rows) = describe(&relays, !candidates.is_empty(), &columns)?;
        if self.json {
            let object = |row: Vec<Value>| header.iter().copied().zip(row).collect::<Value>();
            let mut answer = json!({ "relays": rows.into_iter().map(object).collect::<Value>(), "unreachable": unreachable });
            if !probabilities.is_empty() {
                answer["reliability"] = json!(probabilities);
            }
            return output::json(&answer);
        }
        for (name, &probability) in &probabilities {
            output::message(format_args!(
                "{}: {} likely to be connected",
                output::printable(name),
                target::percent(probability)
            ));
        }
        let mut csv = Csv::new(&header)?;
        let cell = |value: &Value| {
            value.as_f64().map_or_else(
                || value.as_str().unwrap_or_default().to_owned(),
                |number| number.to_string(),
            )
        };
        rows.iter().try_for_each(|row| csv.row(&row.iter().map(cell).collect::<Vec<_>>()))?;
        csv.finish()
    }

    /// Reliable links are shorter, and need a finer grid.
    fn add_grid(&self, site: &mut Site) -> Result<()> {
        let needs_grid = site.candidates.is_empty() && !matches!(self.method, Method::Steinerized);
        let is_reliable = site.reliability.is_some() && matches!(self.method, Method::Recommended);
        let usual_m = self.range / if is_reliable { 4.0 } else { 2.0 };
        Ok(self
            .grid
            .or(needs_grid.then_some(usual_m))
            .map_or(Ok(()), |spacing_m| site.add_grid(spacing_m))?)
    }

    /// All topologies at once. `places` has the relays first.
    fn draw(
        &self,
        site: &Site,
        places: &[(&str, Place)],
        frame: Option<LocalFrame>,
        probabilities: &BTreeMap<&str, f64>,
        page: Page,
        folder: &Path,
    ) -> Result<()> {
        let layout = places::layout(places.iter().map(|&(_, place)| place), &site.walls)?;
        let name = |(count, &(name, _)): (usize, &(&str, Place))| {
            if name.is_empty() { format!("row {count}") } else { name.to_owned() }
        };
        let names: Vec<_> = (1..).zip(places).map(name).collect();
        let mut config = select::Config::default();
        (config.reliability, config.responders_forward) =
            (site.reliability, self.responders_forward);
        let network = layout.network(&site.radio)?;
        let selection = select::evaluate(
            &network,
            &config,
            &network.nodes(Role::Coupling).collect::<Vec<_>>(),
        )?;
        Picture {
            names: &names,
            network: &network,
            layout: Some(&layout),
            frame,
            config: &config,
            selection: &selection,
            probabilities,
        }
        .write(page, folder)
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

/// The relays as a table. It has the columns that the site's table gave a meaning to.
fn describe(
    relays: &[(&str, Place)],
    has_names: bool,
    columns: &PlaceColumns,
) -> Result<(Vec<&'static str>, Vec<Vec<Value>>)> {
    let wanted = [
        true,
        true,
        has_names,
        columns.has_heights(),
        columns.frame.is_some(),
        columns.frame.is_some(),
    ];
    fn kept<T>(cells: [T; 6], wanted: [bool; 6]) -> Vec<T> {
        cells
            .into_iter()
            .zip(wanted)
            .filter_map(|(cell, is_wanted)| is_wanted.then_some(cell))
            .collect()
    }
    let row = |&(name, Place { point, height_m, .. }): &(&str, Place)| {
        let [lat, lon] = columns
            .frame
            .map(|frame| places::to_degrees(&frame, point))
            .transpose()?
            .unwrap_or_default();
        Ok(kept(
            [
                json!(point.x_m),
                json!(point.y_m),
                json!(name),
                json!(height_m),
                json!(lat),
                json!(lon),
            ],
            wanted,
        ))
    };
    Ok((
        kept(["x_m", "y_m", "node", "z_m", "lat", "lon"], wanted),
        relays.iter().map(row).collect::<Result<_>>()?,
    ))
}

/// Whatever has no topology, and each topology's responders.
fn read_places<'a>(
    table: &'a Table,
    node: Column,
    topology: Option<Column>,
    columns: &PlaceColumns,
) -> Result<(Places<'a>, Vec<Places<'a>>)> {
    if table.row_count() > MAX_ROWS {
        bail!("{}: more than the limit of {MAX_ROWS} rows", table.name());
    }
    let mut by_topology: BTreeMap<Option<&str>, Places> = BTreeMap::new();
    for row in table.rows() {
        let place = columns.read(&row)?;
        let topology = row.optional_text(topology).filter(|_| place.role == Role::Responder);
        let earlier = by_topology.entry(topology).or_default().insert(row.text(node)?, place);
        if earlier.is_some_and(|earlier| earlier != place) {
            return Err(row.error("this node is already listed with other values"));
        }
    }
    let always = by_topology.remove(&None).unwrap_or_default();
    let mut topologies: Vec<Places> = by_topology.into_values().collect();
    topologies.resize_with(topologies.len().max(1), Places::new);
    for (&name, &place) in always.iter().filter(|(_, place)| place.role == Role::Responder) {
        for places in &mut topologies {
            places.entry(name).or_insert(place);
        }
    }
    Ok((always, topologies))
}
