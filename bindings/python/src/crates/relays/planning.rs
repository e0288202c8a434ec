//! Where relays should go.

use pyo3::prelude::*;
use relay_iaa::plan::{self as library, Config, Heights};

use super::ground::{Radio, wall};
use super::selection::checked;
use crate::glue::columns::{Dict, columns};
use crate::glue::errors::OrRaise;
use crate::glue::input::Any;
use crate::glue::settings::{Settings, from_preset, settings, shown};
use crate::glue::values::{from_python, plain, read};
use crate::glue::waiting::aside;

settings!(Config);
settings!(Heights { bases, topologies, candidates } {});

fn configured(preset: &str, settings: Option<&Dict<'_>>) -> PyResult<Config> {
    from_preset(
        &[("recommended", Config::default()), ("published", Config::published())],
        preset,
        settings,
    )
}

/// What a planner is given. Places are `(x_m, y_m)`; a topology is where the responders stand at
/// one time. `heights` may have `bases`, `topologies` and `candidates`, in the same shapes.
/// Relays go only on candidates: give them, or call `add_grid`.
#[pyclass(module = "rescuenet.relay_iaa")]
pub struct Site(pub library::Site);

#[pymethods]
impl Site {
    #[new]
    #[pyo3(signature = (radio, bases, topologies, candidates = None, *, heights = None, reliability = None))]
    fn new(
        radio: &Radio,
        bases: &Any<'_>,
        topologies: &Any<'_>,
        candidates: Option<&Any<'_>>,
        heights: Option<&Any<'_>>,
        reliability: Option<&Any<'_>>,
    ) -> PyResult<Self> {
        let mut site = library::Site::new(radio.0);
        (site.bases, site.topologies) = (read("bases", bases)?, read("topologies", topologies)?);
        site.candidates = candidates.map_or(Ok(Vec::new()), |places| read("candidates", places))?;
        site.reliability = checked(reliability.map(|aim| read("reliability", aim)).transpose()?)?;
        if let Some(heights) = heights {
            site.heights.change("heights", from_python("heights", heights)?)?;
        }
        Ok(Self(site))
    }

    /// Adds candidates on a square grid that covers the bases and responders.
    fn add_grid(&mut self, spacing_m: f64) -> PyResult<()> {
        self.0.add_grid(spacing_m).or_raise()
    }

    /// As `Layout.add_wall`.
    #[pyo3(signature = (ends, loss_db, top_m = None))]
    fn add_wall(&mut self, ends: &Any<'_>, loss_db: f64, top_m: Option<f64>) -> PyResult<()> {
        self.0.walls.push(wall(ends, loss_db, top_m)?);
        Ok(())
    }
}

/// The settings of `plan`, "recommended" or "published", with these changes.
#[pyfunction]
#[pyo3(signature = (preset = "recommended", **settings))]
pub fn plan_config<'py>(
    py: Python<'py>,
    preset: &str,
    settings: Option<&Dict<'py>>,
) -> PyResult<Any<'py>> {
    shown(py, &configured(preset, settings)?)
}

/// Places relays for every topology at once. Returns the table `relays` (`x_m`, `y_m`), their indices
/// in `candidates`, and by topology and responder `served_by` (None if cut off) and `probabilities`.
#[pyfunction]
#[pyo3(signature = (site, *, preset = "recommended", **settings))]
pub fn plan<'py>(
    py: Python<'py>,
    site: &Bound<'py, Site>,
    preset: &str,
    settings: Option<&Dict<'py>>,
) -> PyResult<Any<'py>> {
    let (site, config) = (site.try_borrow()?.0.clone(), configured(preset, settings)?);
    let plan = aside(py, move || library::plan(&site, &config))?.or_raise()?;
    let result = plain(py, &plan)?;
    result.set_item(
        "relays",
        columns!(py, plan.relays, |relay| { x_m: relay.x_m, y_m: relay.y_m }),
    )?;
    Ok(result)
}
