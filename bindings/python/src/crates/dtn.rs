//! `rescuenet.dtn_sync`.

use std::collections::BTreeMap;

use dtn_sync::importance::{self, Weights};
use dtn_sync::sim::{self, Campus, Connectivity, LinkLayer, Report, Trace};
use dtn_sync::{Label, Location, con, session};
use pyo3::prelude::*;
use serde_json::Value;

use crate::glue::add_functions;
use crate::glue::columns::{Dict, columns};
use crate::glue::errors::{OrRaise, choose, refusal, warn_of};
use crate::glue::input::{Any, Table};
use crate::glue::settings::{Settings, changed, from_preset, settings, show_whole, shown};
use crate::glue::values::{parse, plain};
use crate::glue::waiting::{Fault, aside, stepwise};

const MAX_REPORTS: usize = 100_000;

pub fn fill(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: config, con_config);
    module.add_class::<Scenario>()
}

settings!(session::Config { reconciliation } { importance });
settings!(importance::Config { ranking, zoom, log_base, age_unit_ms, unknown_age_ms } { weights });
settings!(con::Config {
    min_rssi_dbm, min_battery_percent, switch_percent, box_advantage_db, scan_interval_ms,
    join_timeout_ms, idle_timeout_ms, roam_after_ms,
} { channels });

/// They are kept by hash, so they show as `None`, which keeps the preset's. A dict replaces them.
impl Settings for Weights {
    fn show(&self) -> PyResult<Value> {
        Ok(Value::Null)
    }

    fn change(&mut self, path: &str, changes: Value) -> PyResult<()> {
        if let Some(weights) = parse::<Option<BTreeMap<String, f32>>>(path, changes)? {
            *self = Self::equal();
            for (kind, weight) in weights {
                self.set(&Label::new(&kind).or_raise_at(path)?, weight).or_raise_at(path)?;
            }
        }
        Ok(())
    }
}

impl Settings for &'static [u8] {
    fn show(&self) -> PyResult<Value> {
        show_whole(self)
    }

    fn change(&mut self, path: &str, changes: Value) -> PyResult<()> {
        // Firmware keeps the channels in flash; here their few bytes are leaked.
        *self = parse::<Vec<u8>>(path, changes)?.leak();
        Ok(())
    }
}

fn configured(preset: &str, settings: Option<&Dict<'_>>) -> PyResult<session::Config> {
    use session::Config;
    let presets = [
        ("recommended", Config::default()),
        ("published", Config::published()),
        ("epidemic", Config::epidemic()),
    ];
    from_preset(&presets, preset, settings)
}

/// The settings of `Scenario.run`, "recommended", "published" or "epidemic", with these changes.
#[pyfunction]
#[pyo3(signature = (preset = "recommended", **settings))]
fn config<'py>(py: Python<'py>, preset: &str, settings: Option<&Dict<'py>>) -> PyResult<Any<'py>> {
    shown(py, &configured(preset, settings)?)
}

/// CRIMPCon's settings for `Scenario.campus`, "recommended" or "published", with these changes.
#[pyfunction]
#[pyo3(signature = (preset = "published", **settings))]
fn con_config<'py>(
    py: Python<'py>,
    preset: &str,
    settings: Option<&Dict<'py>>,
) -> PyResult<Any<'py>> {
    let presets =
        [("recommended", con::Config::default()), ("published", con::Config::published())];
    shown(py, &from_preset(&presets, preset, settings)?)
}

/// Nodes, their contacts, and reports that are all addressed to one box.
#[pyclass(frozen, module = "rescuenet.dtn_sync")]
struct Scenario(sim::Scenario, Option<Connectivity>);

fn bandwidth(bytes_per_s: f64) -> PyResult<f64> {
    let is_possible = (1.0..=1e12).contains(&bytes_per_s);
    is_possible
        .then_some(bytes_per_s)
        .ok_or_else(|| refusal("bandwidth_bytes_per_s must be from 1 to 1e12"))
}

#[pymethods]
impl Scenario {
    /// The paper's "direct", "relayed" or "shelters" trial. Phones connect by CRIMPCon, "published"
    /// or "recommended" with the settings of `con_config()`, or by "wifi_opp".
    #[staticmethod]
    #[pyo3(signature = (name, seed = 1, *, link_layer = "published", bandwidth_bytes_per_s = None, **settings))]
    fn campus(
        py: Python<'_>,
        name: &str,
        seed: u64,
        link_layer: &str,
        bandwidth_bytes_per_s: Option<f64>,
        settings: Option<&Dict<'_>>,
    ) -> PyResult<Self> {
        let campuses = [
            ("direct", Campus::Direct),
            ("relayed", Campus::Relayed),
            ("shelters", Campus::Shelters),
        ];
        let layers = [
            ("published", Some(con::Config::published())),
            ("recommended", Some(con::Config::default())),
            ("wifi_opp", None),
        ];
        let campus = choose("the campus", name, &campuses)?;
        let link_layer = match choose("link_layer", link_layer, &layers)? {
            Some(config) => LinkLayer::CrimpCon(changed(config, settings)?),
            None if settings.is_none() => LinkLayer::WifiOpp,
            None => return Err(refusal("wifi_opp has no settings")),
        };
        let (mut scenario, connectivity) =
            aside(py, move || campus.scenario(link_layer, seed))?.or_raise()?;
        scenario.bandwidth_bytes_per_s =
            bandwidth(bandwidth_bytes_per_s.unwrap_or(scenario.bandwidth_bytes_per_s))?;
        Ok(Self(scenario, Some(connectivity)))
    }

    /// Reports, as columns, carried to the node with the most contacts. `trace` is text in The ONE's
    /// format: `time CONN a b up|down`. Only the order of `created_s` is kept.
    #[staticmethod]
    #[pyo3(signature = (trace, created_s, lat, lon, kind, size_bytes, *, bandwidth_bytes_per_s, seed = 1))]
    #[allow(clippy::too_many_arguments)]
    fn from_trace(
        trace: String,
        created_s: &Any<'_>,
        lat: &Any<'_>,
        lon: &Any<'_>,
        kind: &Any<'_>,
        size_bytes: &Any<'_>,
        bandwidth_bytes_per_s: f64,
        seed: u64,
    ) -> PyResult<Self> {
        let (py, mut table, bandwidth) =
            (lat.py(), Table::default(), bandwidth(bandwidth_bytes_per_s)?);
        let times_s = table.numbers("created_s", created_s)?;
        if !(1..=MAX_REPORTS).contains(&times_s.len()) {
            return Err(refusal(format_args!("there must be 1 to {MAX_REPORTS} reports")));
        }
        let (lats, lons) = (table.numbers("lat", lat)?, table.numbers("lon", lon)?);
        let ((names, kinds), sizes) =
            (table.names("kind", kind)?, table.integers("size_bytes", size_bytes)?);
        let report = |row: usize| {
            let location =
                Location::new(lats[row], lons[row]).or_raise_at(format_args!("row {row}"))?;
            let kind = Label::new(&names[kinds[row]]).or_raise_at(format_args!("kind[{row}]"))?;
            Ok(Report::new(times_s[row] as i64, location, kind, sizes[row]))
        };
        let reports = (0..times_s.len()).map(report).collect::<PyResult<_>>()?;
        let trace = aside(py, move || trace.parse::<Trace>())?.or_raise_at("trace")?;
        Ok(Self(sim::Scenario::from_trace(&trace, reports, bandwidth, seed), None))
    }

    /// How long it lasts.
    fn duration_s(&self) -> u32 {
        self.0.duration_s()
    }

    /// How well the phones were connected on a campus; None for a trace.
    fn connectivity<'py>(&self, py: Python<'py>) -> PyResult<Any<'py>> {
        plain(py, &self.1)
    }

    /// The reports, in order of creation: `created_s`, `lat`, `lon`, `kind` and `size_bytes`.
    fn reports<'py>(&self, py: Python<'py>) -> PyResult<Dict<'py>> {
        Ok(columns!(py, self.0.reports(), |report| {
            created_s: report.created_s,
            lat: report.location.lat_deg(),
            lon: report.location.lon_deg(),
            kind: report.kind.to_string(),
            size_bytes: report.size_bytes,
        }))
    }

    /// Runs it with every node on the same settings. Returns `summary`, and `reports` with the
    /// further column `arrival_s`, which is NaN for those that never arrived.
    #[pyo3(signature = (preset = "recommended", **settings))]
    fn run<'py>(
        &self,
        py: Python<'py>,
        preset: &str,
        settings: Option<&Dict<'py>>,
    ) -> PyResult<Dict<'py>> {
        let config = configured(preset, settings)?;
        let outcome =
            stepwise(py, &Fault::default(), |keep_going| self.0.run_while(&config, keep_going))?
                .or_raise()?;
        warn_of(py, outcome.failed_contacts as usize, "contacts ended in an error")?;
        let (result, reports) = (pyo3::types::PyDict::new(py), self.reports(py)?);
        reports.update(
            columns!(py, outcome.arrivals_s, |at_s| { arrival_s: at_s.map(f64::from) })
                .as_mapping(),
        )?;
        result.set_item("summary", plain(py, &outcome)?)?;
        result.set_item("reports", reports)?;
        Ok(result)
    }
}
