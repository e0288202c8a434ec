//! The localization study and the triage drill.

use std::sync::Mutex;

use patient_loc::sim::drill::{self, Plan};
use patient_loc::sim::{self, Method, Scenario};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use super::plugged::Plugged;
use crate::glue::columns::{Dict, columns};
use crate::glue::errors::{OrRaise, choose};
use crate::glue::input::Any;
use crate::glue::settings::{changed, from_preset, settings, shown};
use crate::glue::values::plain;
use crate::glue::waiting::{Fault, lock, stepwise};

settings!(Scenario);
settings!(Plan { tags, side_m, has_outages, boot_count, network, seed } {});

fn configured(preset: &str, settings: Option<&Dict<'_>>) -> PyResult<Scenario> {
    let presets = [
        ("waypoint", Scenario::waypoint()),
        ("stationary", Scenario::stationary()),
        ("mass_casualty", Scenario::mass_casualty()),
    ];
    from_preset(&presets, preset, settings)
}

/// The settings of "waypoint", "stationary" or "mass_casualty", with these changes.
#[pyfunction]
#[pyo3(signature = (preset = "waypoint", **settings))]
pub fn scenario<'py>(
    py: Python<'py>,
    preset: &str,
    settings: Option<&Dict<'py>>,
) -> PyResult<Any<'py>> {
    shown(py, &configured(preset, settings)?)
}

/// `bias_m` and `sigma_m` of the simulated ranges, which each of our filters is given.
#[pyfunction]
pub fn range_error(py: Python<'_>) -> PyResult<Any<'_>> {
    plain(py, &sim::range_error())
}

/// Runs a scenario to its end. A seed gives every method the same movement and readings.
///
/// `method` is "tracker", "impl", "upl" or "msl", or a class that is made for each tag. Its
/// `locate(now_ms, first_hop)` gets the columns `id`, `x_m`, `y_m`, `range_m`, `sigma_m`,
/// `closeness` and `is_tag`, and returns `(x_m, y_m, radius_m)` and perhaps a closeness.
/// Returns `mean_error_m`, `coverage`, and `by_step` with the columns `time_s` and `error_m`.
#[pyfunction]
#[pyo3(signature = (method = None, seed = 1, *, preset = "waypoint", **settings))]
#[pyo3(text_signature = "(method='tracker', seed=1, *, preset='waypoint', **settings)")]
pub fn run<'py>(
    py: Python<'py>,
    method: Option<&Any<'py>>,
    seed: u64,
    preset: &str,
    settings: Option<&Dict<'py>>,
) -> PyResult<Dict<'py>> {
    let summary = Simulation::new(method, seed, preset, settings)?
        .with(py, |simulation, keep_going| simulation.run_while(keep_going))?
        .or_raise()?;
    let steps: Vec<_> = (1u32..).zip(summary.error_by_step_m).collect();
    let result = pyo3::types::PyDict::new(py);
    result.set_item("mean_error_m", summary.mean_error_m)?;
    result.set_item("coverage", summary.coverage)?;
    result.set_item("by_step", columns!(py, steps, |step| { time_s: step.0, error_m: step.1 }))?;
    Ok(result)
}

/// A `run` that its caller steps.
#[pyclass(frozen, module = "rescuenet.patient_loc")]
pub struct Simulation(Mutex<sim::Simulation>, Fault);

impl Simulation {
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut sim::Simulation, &mut dyn FnMut() -> bool) -> T + Send,
    ) -> PyResult<T> {
        let simulation = &mut *lock(&self.0)?;
        stepwise(py, &self.1, |keep_going| work(simulation, keep_going))
    }
}

#[pymethods]
impl Simulation {
    #[new]
    #[pyo3(signature = (method = None, seed = 1, *, preset = "waypoint", **settings))]
    #[pyo3(text_signature = "(method='tracker', seed=1, *, preset='waypoint', **settings)")]
    fn new(
        method: Option<&Any<'_>>,
        seed: u64,
        preset: &str,
        settings: Option<&Dict<'_>>,
    ) -> PyResult<Self> {
        let (scenario, fault) = (configured(preset, settings)?, Fault::default());
        let methods = [
            ("tracker", Method::Tracker),
            ("impl", Method::Impl),
            ("upl", Method::Upl),
            ("msl", Method::Msl),
        ];
        let simulation = match method {
            None => sim::Simulation::new(&scenario, Method::Tracker, seed),
            Some(factory) if factory.is_callable() => {
                sim::Simulation::with_filters(&scenario, || Plugged::new(factory, &fault), seed)
            }
            Some(name) => {
                let wrong = |_| {
                    PyTypeError::new_err(
                        "method must be a name, or a class that makes a filter for each tag",
                    )
                };
                let name: String = name.extract().map_err(wrong)?;
                sim::Simulation::new(&scenario, choose("method", &name, &methods)?, seed)
            }
        };
        Ok(Self(Mutex::new(simulation.or_raise()?), fault))
    }

    /// One second passes.
    fn step(&self, py: Python<'_>) -> PyResult<()> {
        self.with(py, |simulation, _| simulation.step())
    }

    /// Every node: `role`, `is_present`, `true_x_m`, `true_y_m`, `x_m`, `y_m`, `radius_m`, `error_m`.
    fn nodes<'py>(&self, py: Python<'py>) -> PyResult<Dict<'py>> {
        let nodes = self.with(py, |simulation, _| simulation.nodes().to_vec())?;
        Ok(columns!(py, nodes, |node| {
            role: format!("{:?}", node.role),
            is_present: node.is_present,
            true_x_m: node.position_m.x,
            true_y_m: node.position_m.y,
            x_m: node.estimate.position_m.x,
            y_m: node.estimate.position_m.y,
            radius_m: node.estimate.radius_m,
            error_m: node.error_m(),
        }))
    }
}

/// The settings of `score`, with these changes.
#[pyfunction]
#[pyo3(signature = (**settings))]
pub fn drill_plan<'py>(py: Python<'py>, settings: Option<&Dict<'py>>) -> PyResult<Any<'py>> {
    shown(py, &changed(Plan::default(), settings)?)
}

/// Runs a triage drill of up to 256 tags on one channel for at least 30 s, and returns its figures.
#[pyfunction]
#[pyo3(signature = (seconds, **settings))]
pub fn score<'py>(
    py: Python<'py>,
    seconds: u32,
    settings: Option<&Dict<'py>>,
) -> PyResult<Any<'py>> {
    let plan = changed(Plan::default(), settings)?;
    plain(
        py,
        &stepwise(py, &Fault::default(), |keep_going| {
            drill::score_while(plan, seconds, keep_going)
        })?
        .or_raise()?,
    )
}
