//! Named networks, from tables of links or of positions.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use patient_loc::LocalFrame;
use relay_iaa::layout::{Layout, MAX_NODES, Radio};
use relay_iaa::{Link, Network, Role};

use super::places::{self, PlaceColumns, SiteArgs, role_name};
use crate::input::{LINK_COLUMNS, Names, Table, read_links};

#[derive(clap::Args)]
pub struct Source {
    /// Table of `src,dst,rssi_dbm[,delivery]`, a row for each direction; with --range, of
    /// `node,x_m,y_m[,z_m][,role]`, or with `lat,lon` in place of metres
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
    #[command(flatten)]
    surroundings: SiteArgs,
}

pub struct NamedNetwork {
    pub network: Network,
    /// By node number. They are sorted, so that the order of the rows changes nothing.
    pub names: Vec<String>,
    pub positions: Option<(Layout, Radio)>,
    pub frame: Option<LocalFrame>,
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
    pub fn has_positions(&self) -> bool {
        self.range.is_some()
    }

    /// From positions, links are worked out down to a mean signal of `floor_dbm`.
    pub fn read(&self, floor_dbm: f64) -> Result<NamedNetwork> {
        match self.range {
            None => self.read_links(),
            Some(range_m) => self.read_positions(Radio::new(range_m)?.down_to_dbm(floor_dbm)),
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
        for ([from, to], &link) in &links {
            let Some((rssi_dbm, delivery)) = link else { continue };
            network.set_link(numbers[from], numbers[to], Link::new(rssi_dbm, delivery))?;
        }
        let has_delivery = links.values().flatten().any(|(_, delivery)| delivery.is_some());
        Ok(NamedNetwork {
            network,
            names: names(&roles),
            file: table.name().to_owned(),
            has_delivery,
            positions: None,
            frame: None,
        })
    }

    fn read_positions(&self, radio: Radio) -> Result<NamedNetwork> {
        let table = Table::read(&self.links, &["node"])?;
        let (node, columns) =
            (table.column("node")?, PlaceColumns::find(&table, &self.surroundings)?);
        let mut places = BTreeMap::new();
        for row in table.rows() {
            let place = columns.read(&row)?;
            if places.insert(sort_key(row.text(node)?), place).is_some_and(|other| other != place) {
                return Err(row.error("this node is already listed with other values"));
            } else if places.len() > MAX_NODES {
                return Err(row.error(format_args!("more than the limit of {MAX_NODES} nodes")));
            }
        }
        let mut roles = places.iter().map(|(&key, place)| (key, place.role)).collect();
        self.assign_roles(&table, &mut roles)?;
        let walls = columns.walls(&self.surroundings, places.values().map(|place| place.point))?;
        let cast = roles
            .values()
            .zip(places.values())
            .map(|(&role, &place)| places::Place { role, ..place });
        let layout = places::layout(cast, &walls)?;
        Ok(NamedNetwork {
            network: layout.network(&radio).with_context(|| table.name().to_owned())?,
            names: names(&roles),
            file: table.name().to_owned(),
            has_delivery: false,
            positions: Some((layout, radio)),
            frame: columns.frame,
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
