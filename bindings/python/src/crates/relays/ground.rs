//! Radios, links and positions.

use pyo3::prelude::*;
use relay_iaa::layout::{self, Point, Wall};
use relay_iaa::{Link, Role};

use crate::glue::columns::{Dict, columns};
use crate::glue::errors::{OrRaise, choose, refusal};
use crate::glue::input::{Any, Table};
use crate::glue::values::read;
use crate::glue::waiting::aside;

const ROLES: [(&str, Role); 3] =
    [("base", Role::Base), ("coupling", Role::Coupling), ("responder", Role::Responder)];

fn role_name(role: Role) -> String {
    format!("{role:?}").to_lowercase()
}

pub fn wall(ends: &Any<'_>, loss_db: f64, top_m: Option<f64>) -> PyResult<Wall> {
    Wall::new(read("ends", ends)?, loss_db, top_m).or_raise()
}

/// A log-distance channel on which the signal falls to -86 dBm at `range_m`. With `down_to_dbm`,
/// weaker links count too, as selection under shadowing needs: see `floor_dbm`.
#[pyclass(frozen, module = "rescuenet.relay_iaa")]
pub struct Radio(pub layout::Radio);

#[pymethods]
impl Radio {
    #[new]
    #[pyo3(signature = (range_m, exponent = None, down_to_dbm = None))]
    fn new(range_m: f64, exponent: Option<f64>, down_to_dbm: Option<f64>) -> PyResult<Self> {
        let radio = match exponent {
            Some(exponent) => layout::Radio::with_exponent(range_m, exponent),
            None => layout::Radio::new(range_m),
        };
        let radio = radio.or_raise()?;
        if down_to_dbm.is_some_and(f64::is_nan) {
            return Err(refusal("down_to_dbm must be a number"));
        }
        Ok(Self(down_to_dbm.map_or(radio, |floor_dbm| radio.down_to_dbm(floor_dbm))))
    }

    /// The signal strength at a distance, or None out of range.
    fn rssi_dbm(&self, distance_m: f64) -> Option<f64> {
        self.0.rssi_dbm(distance_m)
    }
}

/// Who hears whom. `roles` has "base", "coupling" or "responder" for each node, numbered from 0.
/// Each row of the other columns is how `dst` hears `src`; a link must pass both ways.
#[pyclass(frozen, module = "rescuenet.relay_iaa")]
pub struct Network(pub relay_iaa::Network);

#[pymethods]
impl Network {
    #[new]
    #[pyo3(signature = (roles, src, dst, rssi_dbm, delivery = None))]
    fn new(
        roles: &Any<'_>,
        src: &Any<'_>,
        dst: &Any<'_>,
        rssi_dbm: &Any<'_>,
        delivery: Option<&Any<'_>>,
    ) -> PyResult<Self> {
        let (mut network, mut table) = (relay_iaa::Network::new(), Table::default());
        for role in read::<Vec<String>>("roles", roles)? {
            network.add_node(choose("a role", &role, &ROLES)?);
        }
        let (from, to) = (table.integers("src", src)?, table.integers("dst", dst)?);
        let (levels, shares) =
            (table.numbers("rssi_dbm", rssi_dbm)?, table.optional("delivery", delivery)?);
        crate::crates::links::warn_of_zeros(rssi_dbm.py(), &levels)?;
        for row in 0..from.len() {
            let link = Link::new(levels[row], shares[row]);
            network.set_link(from[row], to[row], link).or_raise_at(format_args!("row {row}"))?;
        }
        Ok(Self(network))
    }

    /// Every node's role, by number.
    fn roles(&self) -> Vec<String> {
        self.0.roles().iter().copied().map(role_name).collect()
    }

    /// `(rssi_dbm, delivery)` as `dst` hears `src`, or None.
    fn link(&self, src: usize, dst: usize) -> Option<(f64, Option<f64>)> {
        self.0.link(src, dst).map(|link| (link.rssi_dbm, link.delivery))
    }
}

/// Bases, couplings and responders with their positions, numbered as they are added.
#[pyclass(module = "rescuenet.relay_iaa")]
pub struct Layout(pub layout::Layout);

#[pymethods]
impl Layout {
    #[new]
    fn new() -> Self {
        Self(layout::Layout::new())
    }

    /// Adds a "base", "coupling" or "responder" at `(x_m, y_m)`, and returns its number.
    fn add_node(&mut self, role: &str, point: &Any<'_>) -> PyResult<usize> {
        self.0.add_node(choose("role", role, &ROLES)?, read("point", point)?).or_raise()
    }

    /// Lays a hose from the node `start` through the points of `path`, with a coupling every 20 m,
    /// and returns the couplings' numbers.
    fn lay_hose(&mut self, start: usize, path: &Any<'_>) -> PyResult<Vec<usize>> {
        Ok(self.0.lay_hose(start, &read::<Vec<Point>>("path", path)?).or_raise()?.collect())
    }

    /// Puts a node somewhere else.
    fn move_node(&mut self, node: usize, point: &Any<'_>) -> PyResult<()> {
        self.0.move_node(node, read("point", point)?).or_raise()
    }

    /// Lifts a node, which starts at a height of 0.
    fn set_height(&mut self, node: usize, height_m: f64) -> PyResult<()> {
        self.0.set_height(node, height_m).or_raise()
    }

    /// A wall between two points that takes `loss_db` from each link that crosses it below `top_m`.
    #[pyo3(signature = (ends, loss_db, top_m = None))]
    fn add_wall(&mut self, ends: &Any<'_>, loss_db: f64, top_m: Option<f64>) -> PyResult<()> {
        self.0.add_wall(wall(ends, loss_db, top_m)?).or_raise()
    }

    /// Every node: `role`, `x_m` and `y_m`.
    fn nodes<'py>(&self, py: Python<'py>) -> PyResult<Dict<'py>> {
        let nodes: Vec<_> = self.0.roles().iter().zip(self.0.points()).collect();
        Ok(
            columns!(py, nodes, |node| { role: role_name(*node.0), x_m: node.1.x_m, y_m: node.1.y_m }),
        )
    }

    /// The couplings that the paper's simplified IAA keeps awake.
    fn simplified_iaa(&self, radio: &Radio) -> Vec<usize> {
        self.0.simplified_iaa(&radio.0)
    }

    /// The links between all nodes in range of each other.
    fn network(&self, py: Python<'_>, radio: &Radio) -> PyResult<Network> {
        let (layout, radio) = (self.0.clone(), radio.0);
        aside(py, move || layout.network(&radio))?.map(Network).or_raise()
    }
}
