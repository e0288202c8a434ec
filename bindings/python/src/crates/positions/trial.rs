//! The paper's hour on the mountain.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use umf::Report;
use umf::tracker::Config;

use super::decode::{bearer_name, reports};
use crate::glue::columns::{Cell, Dict, columns};
use crate::glue::errors::{OrRaise, refusal};
use crate::glue::input::Any;
use crate::glue::settings::{from_preset, settings, shown};
use crate::glue::values::plain;
use crate::glue::waiting::aside;

settings!(Config);

fn configured(preset: &str, settings: Option<&Dict<'_>>) -> PyResult<Config> {
    if settings.map_or(Ok(false), |settings| settings.contains("interval_s"))? {
        return Err(refusal("interval_s cannot be set: the trial reports at the paper's interval"));
    }
    from_preset(
        &[("recommended", Config::default()), ("published", Config::published())],
        preset,
        settings,
    )
}

/// The tracker's settings for `trial`, "recommended" or "published", with these changes.
#[pyfunction]
#[pyo3(signature = (preset = "recommended", **settings))]
pub fn config<'py>(
    py: Python<'py>,
    preset: &str,
    settings: Option<&Dict<'py>>,
) -> PyResult<Any<'py>> {
    let config = shown(py, &configured(preset, settings)?)?;
    config.del_item("interval_s")?;
    Ok(config)
}

fn table<'py>(py: Python<'py>, rows: impl Iterator<Item = Report>) -> PyResult<Dict<'py>> {
    reports(py, &rows.map(Some).collect::<Vec<_>>())
}

/// The paper's field trial, simulated. A seed fixes the walk and the coverage for any settings.
///
/// Returns the tables `taken`, `sent`, `stored` and `lost`, `marker_age_s` for each second of the
/// walk, and the `tracker`'s counters.
#[pyfunction]
#[pyo3(signature = (seed = 1, *, preset = "recommended", **settings))]
pub fn trial<'py>(
    py: Python<'py>,
    seed: u64,
    preset: &str,
    settings: Option<&Dict<'py>>,
) -> PyResult<Dict<'py>> {
    let config = configured(preset, settings)?;
    let trial = aside(py, move || umf::sim::trial(config, seed))?.or_raise()?;
    let sent = table(py, trial.sent.iter().map(|sent| sent.report))?;
    sent.update(columns!(py, trial.sent, |sent| { bearer: bearer_name(sent.bearer), arrived: sent.arrived }).as_mapping())?;
    let stored = table(py, trial.stored.iter().map(|entry| entry.report))?;
    let arrivals = columns!(py, trial.stored, |entry| { bearer: bearer_name(entry.bearer), received: Some(entry.received) });
    stored.update(arrivals.as_mapping())?;
    let result = PyDict::new(py);
    result.set_item("taken", table(py, trial.taken.iter().copied())?)?;
    result.set_item("sent", sent)?;
    result.set_item("stored", stored)?;
    result.set_item("lost", table(py, trial.lost().copied())?)?;
    result.set_item("tracker", plain(py, &trial.tracker)?)?;
    result.set_item("marker_age_s", Cell::column(py, trial.marker_age_s)?)?;
    Ok(result)
}
