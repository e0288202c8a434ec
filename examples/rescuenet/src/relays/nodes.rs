//! Named networks, from tables of links or of positions.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use relay_iaa::layout::{Layout, Point, Radio};
use relay_iaa::sim::Scenario;
use relay_iaa::{Link, Network, Role};

use crate::input::{Column, LINK_COLUMNS, Names, Row, Table, read_links};
use crate::output::Csv;

#[derive(clap::Args)]
pub struct Source {
    /// Table of `src,dst,rssi_dbm[,delivery]`, a row for each direction; with --range, of
    /// `node,x_m,y_m[,role]`
    links: PathBuf,
    /// The base stations
    #[arg(long, value_name = "A,B", required_unless_present = "range")]
    base: Vec<Names>,
    /// The responders; all other nodes are relays
    #[arg(
        long,
        visible_alias = "terminals",
        value_name = "X,Y",
        required_unless_present = "range"
    )]
    responders: Vec<Names>,
    /// A link that is listed one way is the same the other way
    #[arg(long, conflicts_with = "range")]
    symmetric: bool,
    /// Read positions, of radios that are heard at -86 dBm from this far
    #[arg(long, value_name = "M")]
    range: Option<f64>,
}

pub struct NamedNetwork {
    pub network: Network,
    /// By node number. They are sorted, so that the order of the rows changes nothing.
    names: Vec<String>,
    pub file: String,
    pub has_delivery: bool,
}

impl NamedNetwork {
    pub fn names(&self, nodes: &[usize]) -> Vec<&str> {
        nodes.iter().map(|&node| self.name(node)).collect()
    }

    pub fn name(&self, node: usize) -> &str {
        &self.names[node]
    }
}

/// Puts `r9` before `r10`.
type SortKey<'a> = (&'a str, usize, &'a str);

fn sort_key(name: &str) -> SortKey<'_> {
    (name.trim_end_matches(|character: char| character.is_ascii_digit()), name.len(), name)
}

type Roles<'a> = BTreeMap<SortKey<'a>, Role>;

impl Source {
    pub fn read(&self) -> Result<NamedNetwork> {
        match self.range {
            None => self.read_links(),
            Some(range_m) => self.read_positions(Radio::new(range_m)?),
        }
    }

    fn read_links(&self) -> Result<NamedNetwork> {
        let table = Table::read(&self.links, &LINK_COLUMNS)?;
        let links = read_links(&table, self.symmetric)?;
        let mut roles = Roles::new();
        roles.extend(links.keys().flatten().map(|name| (sort_key(name), Role::Coupling)));
        self.assign_roles(&table, &mut roles)?;
        let mut network = Network::new();
        let numbers: BTreeMap<&str, usize> =
            roles.iter().map(|(key, &role)| (key.2, network.add_node(role))).collect();
        for ([from, to], &(rssi_dbm, delivery)) in &links {
            network.set_link(numbers[from], numbers[to], Link::new(rssi_dbm, delivery))?;
        }
        let has_delivery = links.values().any(|(_, delivery)| delivery.is_some());
        Ok(NamedNetwork {
            network,
            names: names(&roles),
            file: table.name().to_owned(),
            has_delivery,
        })
    }

    fn read_positions(&self, radio: Radio) -> Result<NamedNetwork> {
        let table = Table::read(&self.links, &["node", "x_m", "y_m"])?;
        let (node, columns) = (table.column("node")?, PlaceColumns::find(&table)?);
        let mut places = BTreeMap::new();
        for row in table.rows() {
            let place = columns.read(&row)?;
            if places.insert(sort_key(row.text(node)?), place).is_some_and(|other| other != place) {
                return Err(row.error("this node is already listed with other values"));
            }
        }
        let mut roles = places.iter().map(|(&key, &(role, _))| (key, role)).collect();
        self.assign_roles(&table, &mut roles)?;
        let mut layout = Layout::new();
        for (&role, &(_, point)) in roles.values().zip(places.values()) {
            layout.add_node(role, point).with_context(|| table.name().to_owned())?;
        }
        let network = layout.network(&radio).with_context(|| table.name().to_owned())?;
        Ok(NamedNetwork {
            network,
            names: names(&roles),
            file: table.name().to_owned(),
            has_delivery: false,
        })
    }

    fn assign_roles<'a>(&'a self, table: &Table, roles: &mut Roles<'a>) -> Result<()> {
        for (role, flag, names) in [
            (Role::Base, "--base", &self.base),
            (Role::Responder, "--responders", &self.responders),
        ] {
            for name in Names::all(names) {
                match roles.get_mut(&sort_key(name)) {
                    None => bail!(
                        "{}: no node {name:?}, which {flag} names{}",
                        table.name(),
                        Names::hint(name, roles.keys().map(|key| key.2))
                    ),
                    Some(old) if [role, Role::Coupling].contains(old) => *old = role,
                    Some(_) => bail!("{name:?} cannot be both a base and a responder"),
                }
            }
            if !roles.values().any(|&other| other == role) {
                bail!("{}: no node is a {}; name one with {flag}", table.name(), role_name(role));
            }
        }
        Ok(())
    }
}

fn names(roles: &Roles) -> Vec<String> {
    roles.keys().map(|key| key.2.to_owned()).collect()
}

fn role_name(role: Role) -> &'static str {
    match role {
        Role::Base => "base",
        Role::Responder => "responder",
        _ => "coupling",
    }
}

/// The columns `x_m,y_m[,role]`.
pub struct PlaceColumns(Column, Column, Option<Column>);

impl PlaceColumns {
    pub fn find(table: &Table) -> Result<Self> {
        Ok(Self(table.column("x_m")?, table.column("y_m")?, table.optional_column("role")?))
    }

    pub fn read(&self, row: &Row) -> Result<(Role, Point)> {
        let role = match row.optional_text(self.2).unwrap_or("coupling").to_lowercase().as_str() {
            "base" => Role::Base,
            "responder" | "terminal" => Role::Responder,
            "coupling" | "relay" | "candidate" => Role::Coupling,
            _ => return Err(row.error("role must be base, responder, coupling or candidate")),
        };
        let point = Point::new(row.number(self.0)?, row.number(self.1)?);
        // The library's own check, here where the line is known.
        Layout::new().add_node(role, point).map_err(|error| row.error(error))?;
        Ok((role, point))
    }
}

#[derive(clap::Args)]
pub struct LayoutArgs {
    /// 1 to 4: 400, 600, 800 or 1000 m square, with 4, 9, 16 or 25 responders
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = clap::value_parser!(u8).range(1..=4))]
    scenario: u8,
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Branch each hose off the nearest one, with a bend
    #[arg(long)]
    branching: bool,
}

impl LayoutArgs {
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
