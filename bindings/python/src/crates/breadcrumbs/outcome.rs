//! A run's records as columns.

use breadcrumb_core::sim::{LoggedEvent, Outcome};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use serde_json::Value;

use crate::glue::columns::{Dict, columns, flattened};
use crate::glue::settings::show_whole;
use crate::glue::values::{plain, to_python};

pub fn outcome<'py>(py: Python<'py>, outcome: &Outcome) -> PyResult<Dict<'py>> {
    let crumbs = columns!(py, outcome.crumbs, |crumb| {
        id: crumb.id,
        responder: crumb.responder,
        time_s: crumb.time_s,
        x_m: crumb.place.at[0],
        y_m: crumb.place.at[1],
        floor: crumb.place.floor,
        dead_at_s: crumb.dead_at_s,
    });
    let (readings, samples) = (flattened(&outcome.readings), flattened(&outcome.samples));
    let readings = columns!(py, readings, |row| {
        responder: row.0,
        time_s: row.1.time_s,
        delay_s: row.1.delay_s,
        is_timely: row.1.is_timely(),
    });
    let samples = columns!(py, samples, |row| {
        responder: row.0,
        time_s: row.1.time_s,
        x_m: row.1.place.at[0],
        y_m: row.1.place.at[1],
        floor: row.1.place.floor,
        best_link_dbm: row.1.best_link_dbm,
        deciding_link_dbm: row.1.deciding_link_dbm,
        threshold_dbm: row.1.threshold_dbm,
    });
    let result = PyDict::new(py);
    result.set_item("summary", plain(py, &outcome.summary)?)?;
    result.set_item("crumbs", crumbs)?;
    result.set_item("readings", readings)?;
    result.set_item("samples", samples)?;
    result.set_item("events", events(py, &outcome.events)?)?;
    result.set_item("pcap", outcome.pcap.as_ref().map(|pcap| PyBytes::new(py, pcap)))?;
    Ok(result)
}

pub fn events<'py>(py: Python<'py>, events: &[LoggedEvent]) -> PyResult<Dict<'py>> {
    let mut rows = Vec::new();
    for logged in events {
        // serde writes a variant as its name, or as its name mapped to its fields.
        let (name, detail) = match show_whole(&logged.event)? {
            Value::Object(variant) => variant.into_iter().next().unwrap_or_default(),
            name => (name.as_str().unwrap_or_default().to_owned(), Value::Null),
        };
        rows.push((logged, name, to_python(py, &detail)?));
    }
    Ok(columns!(py, rows, |row| {
        time_s: row.0.time_s,
        node: row.0.node,
        event: row.1.clone(),
        detail: row.2.clone().unbind(),
    }))
}
