//! `rescuenet.breadcrumb_core`.

mod outcome;
mod settings;

use std::sync::Mutex;

use breadcrumb_core::sim::{self, MeasuredLink, Scenario};
use pyo3::prelude::*;

use crate::glue::add_functions;
use crate::glue::columns::Dict;
use crate::glue::errors::{OrRaise, refusal};
use crate::glue::input::{Any, Table};
use crate::glue::settings::shown;
use crate::glue::values::{plain, read};
use crate::glue::waiting::{Fault, aside, lock, stepwise};

pub fn fill(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: options, trace, run, run_measured);
    module.add_class::<Simulation>()
}

/// The settings of "recommended", "published", "published_adaptive" or "nist", with these changes.
#[pyfunction]
#[pyo3(signature = (preset = "recommended", **settings))]
fn options<'py>(py: Python<'py>, preset: &str, settings: Option<&Dict<'py>>) -> PyResult<Any<'py>> {
    shown(py, &settings::options(preset, settings)?)
}

/// The built-in scenario "bm", "srp", "peel", "solo" or "outdoor", as a dict to change and run.
#[pyfunction]
#[pyo3(signature = (name, responders = None))]
fn trace<'py>(py: Python<'py>, name: &str, responders: Option<u8>) -> PyResult<Any<'py>> {
    let trace = settings::trace(name)?;
    plain(
        py,
        &responders
            .map_or_else(|| Scenario::trace(trace), |count| Scenario::trace_with(trace, count)),
    )
}

/// Runs a trace by name, or a scenario as a dict, to the end of its longest walk.
///
/// Returns `summary`, the tables `crumbs`, `readings`, `samples` and `events`, and `pcap` if
/// `capture` is set. `options()` lists the settings.
#[pyfunction]
#[pyo3(signature = (scenario, seed = 1, *, preset = "recommended", **settings))]
fn run<'py>(
    scenario: &Any<'py>,
    seed: u64,
    preset: &str,
    settings: Option<&Dict<'py>>,
) -> PyResult<Dict<'py>> {
    let py = scenario.py();
    let (scenario, options) = (settings::scenario(scenario)?, settings::options(preset, settings)?);
    let outcome = stepwise(py, &Fault::default(), |keep_going| {
        sim::run_while(&scenario, &options, seed, keep_going)
    })?;
    outcome::outcome(py, &outcome.or_raise()?)
}

/// As `run`, over measured links among nodes numbered from 0. The `wearers` stand still and send
/// for `duration_s`, and every node that is neither one of them nor of the `bases` is a crumb.
/// Of the faults and the channel, only `orders`, `maydays` and `fading_db` apply.
#[pyfunction]
#[pyo3(signature = (src, dst, rssi_dbm, delivery = None, *, bases, wearers, duration_s, seed = 1, preset = "recommended", **settings))]
#[allow(clippy::too_many_arguments)]
fn run_measured<'py>(
    src: &Any<'py>,
    dst: &Any<'py>,
    rssi_dbm: &Any<'py>,
    delivery: Option<&Any<'py>>,
    bases: &Any<'py>,
    wearers: &Any<'py>,
    duration_s: f64,
    seed: u64,
    preset: &str,
    settings: Option<&Dict<'py>>,
) -> PyResult<Dict<'py>> {
    let (py, mut table, options) =
        (src.py(), Table::default(), settings::options(preset, settings)?);
    let (from, to) = (table.integers("src", src)?, table.integers("dst", dst)?);
    let (levels, shares) =
        (table.numbers("rssi_dbm", rssi_dbm)?, table.optional("delivery", delivery)?);
    let link = |row: usize| MeasuredLink::new(from[row], to[row], levels[row], shares[row]);
    let links: Vec<_> = (0..from.len()).map(link).collect();
    let (bases, wearers): (Vec<usize>, Vec<usize>) =
        (read("bases", bases)?, read("wearers", wearers)?);
    let run = move || sim::run_measured(&links, &bases, &wearers, duration_s, &options, seed);
    outcome::outcome(py, &aside(py, run)?.or_raise()?)
}

/// A `run` without end that its caller steps: responders stand where their walks stop.
#[pyclass(frozen, module = "rescuenet.breadcrumb_core")]
struct Simulation(Mutex<sim::Simulation>);

#[pymethods]
impl Simulation {
    #[new]
    #[pyo3(signature = (scenario, seed = 1, *, preset = "recommended", **settings))]
    fn new(
        scenario: &Any<'_>,
        seed: u64,
        preset: &str,
        settings: Option<&Dict<'_>>,
    ) -> PyResult<Self> {
        let (scenario, options) =
            (settings::scenario(scenario)?, settings::options(preset, settings)?);
        sim::Simulation::new(&scenario, &options, seed).map(Mutex::new).map(Self).or_raise()
    }

    /// How far it has run.
    fn time_s(&self) -> PyResult<f64> {
        Ok(lock(&self.0)?.time_s())
    }

    /// Runs on to `time_s`, in steps of 0.1 s.
    fn run_until(&self, py: Python<'_>, time_s: f64) -> PyResult<()> {
        if !time_s.is_finite() {
            return Err(refusal("time_s must be finite"));
        }
        let simulation = &mut *lock(&self.0)?;
        stepwise(py, &Fault::default(), |keep_going| {
            let mut until_s = simulation.time_s();
            while until_s < time_s && keep_going() {
                until_s = time_s.min(until_s + 1.0);
                simulation.run_until(until_s);
            }
        })
    }

    /// Sets what a responder's readings hold. False if there is no such responder, or too many bytes.
    fn set_vitals(&self, responder: usize, data: &[u8]) -> PyResult<bool> {
        Ok(lock(&self.0)?.set_vitals(responder, data))
    }

    /// Destroys the crumb with this address. False if no such crumb is alive.
    fn destroy_crumb(&self, id: u16) -> PyResult<bool> {
        Ok(lock(&self.0)?.destroy_crumb(id))
    }

    /// Every node's events since the last call: `time_s`, `node`, `event` and `detail`.
    fn poll_events<'py>(&self, py: Python<'py>) -> PyResult<Dict<'py>> {
        let mut simulation = lock(&self.0)?;
        outcome::events(py, &std::iter::from_fn(|| simulation.poll_event()).collect::<Vec<_>>())
    }
}
