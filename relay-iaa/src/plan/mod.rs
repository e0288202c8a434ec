//! Where relays should go, when they can be put anywhere.
//!
//! A topology is where the responders stand at one time. A plan connects them in all of them.
//!
//! ```
//! use relay_iaa::layout::{Point, Radio};
//! use relay_iaa::plan::{Config, Site, plan};
//!
//! let mut site = Site::new(Radio::new(100.0)?);
//! site.bases.push(Point::new(0.0, 0.0));
//! site.topologies = vec![vec![Point::new(300.0, 0.0)], vec![Point::new(200.0, 100.0)]];
//! site.add_grid(50.0)?;
//! assert_eq!(plan(&site, &Config::default())?.relays.len(), 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod field;
mod flow;
#[cfg(feature = "lp")]
mod simplex;
mod site;
mod spanning;
mod ways;

use alloc::vec;
use alloc::vec::Vec;

use crate::layout::{LayoutError, Point};
use crate::select::{self, SelectError};
use field::Field;
pub use site::{Heights, Site};

/// How the relays are placed. TSA, TIA, IRP and WPA are Huang, Gao and Nahrstedt's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "lowercase")
)]
#[non_exhaustive]
pub enum Algorithm {
    /// The search of [`select`] over all topologies at once.
    #[default]
    Recommended,
    /// Lin and Xue's Steinerized minimum spanning tree of each topology, pruned.
    /// It puts relays anywhere, and ignores the candidates.
    Steinerized,
    /// Algorithm 2: plans each topology alone, joins the plans and prunes.
    Tsa,
    /// Algorithm 3: plans each topology on top of the earlier ones, and prunes.
    Tia,
    /// Algorithm 4: keeps placing a relay where the cheapest flows carry the most.
    Irp,
    /// Algorithm 5: IRP, then pruning that keeps the bases' loads balanced.
    Wpa,
}

/// How IRP and WPA solve their linear program. Both find an optimum, though not always the same one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "lowercase")
)]
#[non_exhaustive]
pub enum Solver {
    /// As the minimum-cost flow that it is, by shortest paths. Far faster.
    #[default]
    Flow,
    /// As written, with `microlp`.
    #[cfg(feature = "lp")]
    Simplex,
}

/// A planner's settings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Config {
    /// How to place the relays.
    pub algorithm: Algorithm,
    /// Let responders relay for each other.
    pub responders_forward: bool,
    /// For IRP and WPA: how many responders a base may serve beyond an even share, or `None` for any
    /// number. Where that would cut somebody off, it is raised as little as possible.
    pub max_imbalance: Option<usize>,
    /// For IRP and WPA.
    pub solver: Solver,
}

impl Config {
    /// WPA, with the load shared evenly between the bases.
    pub fn published() -> Self {
        Self { algorithm: Algorithm::Wpa, max_imbalance: Some(0), ..Self::default() }
    }
}

/// Why no plan was made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PlanError {
    /// A position is impossible.
    #[error(transparent)]
    Layout(#[from] LayoutError),
    /// The grid's spacing is not a positive number.
    #[error("the grid's spacing must be above 0")]
    Spacing,
    /// There are too many places to consider.
    #[error("a plan has at most 50,000 places; use a wider grid or a smaller site")]
    TooLarge,
    /// A limit on the load was given to an algorithm that cannot keep it.
    #[error("only IRP and WPA balance the load")]
    Balance,
    /// The simplex solver gave up.
    #[error("the linear program could not be solved")]
    Solver,
    /// The site's reliability cannot be worked out.
    #[error(transparent)]
    Select(#[from] SelectError),
}

/// Where the relays go.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Plan {
    /// The relays' positions.
    pub relays: Vec<Point>,
    /// By topology and responder: the index of the base that serves it, or `None` if none can.
    pub served_by: Vec<Vec<Option<usize>>>,
    /// Each relay's index among the site's candidates. It is empty for [`Algorithm::Steinerized`].
    #[cfg_attr(feature = "serde", serde(default))]
    pub candidates: Vec<usize>,
    /// Under the site's shadowing, by topology and responder: its probability of a way to a base.
    /// Where there are several topologies, it counts on no responder's forwarding.
    #[cfg_attr(feature = "serde", serde(default))]
    pub probabilities: Vec<Vec<f64>>,
}

/// The recommended planner's share of a selection's effort. Grids have many equally good answers.
const EFFORT_PERCENT: u32 = 25;

/// Places relays so that every responder that can be connected is, in every topology.
pub fn plan(site: &Site, config: &Config) -> Result<Plan, PlanError> {
    site.validate()?;
    if config.max_imbalance.is_some()
        && !matches!(config.algorithm, Algorithm::Irp | Algorithm::Wpa)
    {
        return Err(PlanError::Balance);
    }
    let (candidates, heights_m) = match config.algorithm {
        Algorithm::Steinerized => (spanning::steinerize(site, config.responders_forward)?, &[][..]),
        _ => (site.candidates.clone(), &site.heights.candidates[..]),
    };
    let layout = site.layout(&candidates, heights_m)?;
    let field = Field::new(site, &layout, candidates.len(), config)?;
    // Responders that do not forward may as well all be there at once: that is one selection.
    let selection = select::Config {
        reliability: site.reliability,
        responders_forward: config.responders_forward && site.topologies.len() == 1,
        ..select::Config::default()
    };
    let shadowed_network = || layout.network(&site.radio.down_to_dbm(selection.floor_dbm()));
    let shadowed = (selection.shadowing_db() > 0.0).then(shadowed_network).transpose()?;
    let topologies = 0..site.topologies.len();
    let mut placed = vec![false; candidates.len()];
    match config.algorithm {
        Algorithm::Recommended => {
            let relays = match &shadowed {
                Some(network) => select::select(network, &selection)?.active,
                None => select::search_links(
                    layout.roles(),
                    &field.links,
                    selection.responders_forward,
                    EFFORT_PERCENT,
                ),
            };
            relays.into_iter().for_each(|relay| placed[relay] = true);
            topologies.clone().for_each(|topology| field.connect(topology, &mut placed));
        }
        Algorithm::Steinerized => placed.fill(true),
        Algorithm::Tsa => {
            for topology in topologies.clone() {
                let mut alone = vec![false; candidates.len()];
                field.connect(topology, &mut alone);
                placed.iter_mut().zip(alone).for_each(|(placed, alone)| *placed |= alone);
            }
        }
        Algorithm::Tia => {
            topologies.clone().for_each(|topology| field.connect(topology, &mut placed))
        }
        Algorithm::Irp | Algorithm::Wpa => place_iteratively(&field, config.solver, &mut placed)?,
    }
    let has_spares_on_purpose = config.algorithm == Algorithm::Recommended && shadowed.is_some();
    if config.algorithm != Algorithm::Irp && !has_spares_on_purpose {
        for relay in 0..placed.len() {
            if core::mem::take(&mut placed[relay]) {
                placed[relay] =
                    !topologies.clone().all(|topology| field.is_served(topology, &placed));
            }
        }
    }
    let chosen: Vec<usize> = (0..placed.len()).filter(|&place| placed[place]).collect();
    let mut probabilities = Vec::new();
    if let Some(network) = &shadowed {
        let mut all = select::probabilities(network, &selection, &chosen)?.into_iter();
        probabilities.extend(
            site.topologies.iter().map(|responders| all.by_ref().take(responders.len()).collect()),
        );
    }
    Ok(Plan {
        served_by: topologies.map(|topology| field.assign_placed(topology, &placed)).collect(),
        relays: chosen.iter().map(|&place| candidates[place]).collect(),
        candidates: if config.algorithm == Algorithm::Steinerized { Vec::new() } else { chosen },
        probabilities,
    })
}

/// Algorithm 4.
fn place_iteratively(field: &Field, solver: Solver, placed: &mut [bool]) -> Result<(), PlanError> {
    loop {
        let mut weights = vec![0.0; placed.len()];
        for topology in 0..field.topologies.len() {
            match solver {
                Solver::Flow => flow::add_weights(field, topology, placed, &mut weights),
                #[cfg(feature = "lp")]
                Solver::Simplex => simplex::add_weights(field, topology, placed, &mut weights)?,
            }
        }
        // Line 11 prints arg min, which would pick a place that no flow uses. The text says highest.
        let used = (0..placed.len()).filter(|&place| !placed[place] && weights[place] > 1e-6);
        let Some(heaviest) = used.max_by(|&a, &b| weights[a].total_cmp(&weights[b])) else {
            return Ok(());
        };
        placed[heaviest] = true;
    }
}
