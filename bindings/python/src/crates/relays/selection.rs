//! Which couplings stay awake.

use pyo3::prelude::*;
use relay_iaa::select::{self as library, Config, Reliability};

use super::ground::Network;
use crate::glue::columns::{Cell, Dict};
use crate::glue::errors::{OrRaise, refusal};
use crate::glue::input::Any;
use crate::glue::settings::{from_preset, settings, shown};
use crate::glue::values::{plain, read};
use crate::glue::waiting::aside;

settings!(Config);

/// serde does not go through the constructor.
pub fn checked(reliability: Option<Reliability>) -> PyResult<Option<Reliability>> {
    reliability
        .map(|given| Reliability::new(given.probability(), given.shadowing_db()))
        .transpose()
        .or_raise()
}

fn configured(preset: &str, settings: Option<&Dict<'_>>) -> PyResult<Config> {
    let presets = [("recommended", Config::default()), ("published", Config::published())];
    let config = from_preset(&presets, preset, settings)?;
    checked(config.reliability).map(|_| config)
}

pub fn known(roles: &[relay_iaa::Role], node: usize) -> PyResult<usize> {
    if node < roles.len() {
        Ok(node)
    } else {
        Err(refusal(format_args!("there is no node {node}")))
    }
}

fn nodes(network: &Network, active: &Any<'_>) -> PyResult<Vec<usize>> {
    read::<Vec<usize>>("active", active)?
        .into_iter()
        .map(|node| known(network.0.roles(), node))
        .collect()
}

/// The settings of `select`, "recommended" or "published", with these changes.
#[pyfunction]
#[pyo3(signature = (preset = "recommended", **settings))]
pub fn select_config<'py>(
    py: Python<'py>,
    preset: &str,
    settings: Option<&Dict<'py>>,
) -> PyResult<Any<'py>> {
    shown(py, &configured(preset, settings)?)
}

/// The weakest mean signal that matters under these settings, for a `Radio`'s `down_to_dbm`.
#[pyfunction]
#[pyo3(signature = (preset = "recommended", **settings))]
pub fn floor_dbm(preset: &str, settings: Option<&Dict<'_>>) -> PyResult<f64> {
    Ok(configured(preset, settings)?.floor_dbm())
}

/// Chooses the couplings that stay awake. Returns lists of node numbers: `active`, `inactive`,
/// `unreachable`, `single_path`, and `next_hop` by node.
#[pyfunction]
#[pyo3(signature = (network, *, preset = "recommended", **settings))]
pub fn select<'py>(
    py: Python<'py>,
    network: &Network,
    preset: &str,
    settings: Option<&Dict<'py>>,
) -> PyResult<Any<'py>> {
    let (network, config) = (network.0.clone(), configured(preset, settings)?);
    plain(py, &aside(py, move || library::select(&network, &config))?.or_raise()?)
}

/// What `select` would return if it had chosen these couplings.
#[pyfunction]
#[pyo3(signature = (network, active, *, preset = "recommended", **settings))]
pub fn evaluate<'py>(
    network: &Network,
    active: &Any<'py>,
    preset: &str,
    settings: Option<&Dict<'py>>,
) -> PyResult<Any<'py>> {
    let (py, active) = (active.py(), nodes(network, active)?);
    let (network, config) = (network.0.clone(), configured(preset, settings)?);
    plain(py, &aside(py, move || library::evaluate(&network, &config, &active))?.or_raise()?)
}

/// Each responder's probability of a way to a base over these couplings, under `reliability`'s shadowing.
#[pyfunction]
#[pyo3(signature = (network, active, *, preset = "recommended", **settings))]
pub fn probabilities<'py>(
    network: &Network,
    active: &Any<'py>,
    preset: &str,
    settings: Option<&Dict<'py>>,
) -> PyResult<Any<'py>> {
    let (py, active) = (active.py(), nodes(network, active)?);
    let (network, config) = (network.0.clone(), configured(preset, settings)?);
    Cell::column(
        py,
        aside(py, move || library::probabilities(&network, &config, &active))?.or_raise()?,
    )
}
