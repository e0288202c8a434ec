//! The recommended tracker.

use patient_loc::{Anchor, Config, Estimate, Measurement, Outcome, Point3};
use pyo3::prelude::*;

use crate::glue::columns::{Dict, columns};
use crate::glue::errors::{OrRaise, refusal, warn_of};
use crate::glue::input::{Any, Table, in_order};
use crate::glue::settings::{changed, settings, shown};
use crate::glue::values::plain;
use crate::glue::waiting::{Fault, stepwise};

/// The most rows that a track may have.
pub const MAX_ROWS: u64 = 10_000_000;

/// `x_m`, `y_m` and `radius_m`.
pub type Circle = (f64, f64, f64);

pub fn circle(estimate: Estimate<f64>) -> Circle {
    (estimate.position_m.x, estimate.position_m.y, estimate.radius_m)
}

settings!(Config<f64>);

/// A `Tracker`'s settings, with these changes.
#[pyfunction]
#[pyo3(signature = (**settings))]
pub fn config<'py>(py: Python<'py>, settings: Option<&Dict<'py>>) -> PyResult<Any<'py>> {
    shown(py, &changed(Config::<f64>::default(), settings)?)
}

fn measurement(
    range_m: Option<f64>,
    rssi_dbm: Option<f64>,
) -> Result<Measurement<f64>, &'static str> {
    match (range_m, rssi_dbm) {
        (Some(range_m), None) => Ok(Measurement::RangeM(range_m)),
        (None, Some(rssi_dbm)) => Ok(Measurement::RssiDbm(rssi_dbm)),
        _ => Err("a reading has either range_m or rssi_dbm"),
    }
}

/// Tracks one tag from ranges and signal strengths at any rate. `config()` lists the settings.
#[pyclass(module = "rescuenet.patient_loc")]
pub struct Tracker(Box<patient_loc::Tracker<f64>>);

#[pymethods]
impl Tracker {
    #[new]
    #[pyo3(signature = (**settings))]
    fn new(settings: Option<&Dict<'_>>) -> PyResult<Self> {
        let tracker = patient_loc::Tracker::new(changed(Config::default(), settings)?);
        tracker.map(Box::new).map(Self).or_raise()
    }

    /// Takes one reading from the anchor `id` at (`x_m`, `y_m`, `z_m`), known to `sigma_m`.
    /// Returns "Used", "Outlier" or "Invalid".
    #[pyo3(signature = (now_ms, id, x_m, y_m, z_m = 0.0, *, range_m = None, rssi_dbm = None, sigma_m = 0.0, is_tag = false))]
    #[allow(clippy::too_many_arguments)]
    fn handle_reading(
        &mut self,
        now_ms: u64,
        id: u16,
        x_m: f64,
        y_m: f64,
        z_m: f64,
        range_m: Option<f64>,
        rssi_dbm: Option<f64>,
        sigma_m: f64,
        is_tag: bool,
    ) -> PyResult<String> {
        let mut anchor = Anchor::new(id, Point3::new(x_m, y_m, z_m)).with_sigma_m(sigma_m);
        anchor.is_tag = is_tag;
        let measurement = measurement(range_m, rssi_dbm).or_raise()?;
        Ok(format!("{:?}", self.0.handle_reading(now_ms, &anchor, measurement)))
    }

    /// `(x_m, y_m, radius_m)` at `now_ms`; the radius should hold the tag 95% of the time.
    fn estimate(&self, now_ms: u64) -> Circle {
        circle(self.0.estimate(now_ms))
    }

    /// None if some place fits the ranges. Otherwise a wider estimate, and the suspected mistakes.
    fn diagnose(&self, now_ms: u64) -> Option<(Circle, Vec<String>)> {
        let diagnosis = self.0.diagnose(now_ms)?;
        let suspects = diagnosis.suspects.iter().map(|suspect| format!("{suspect:?}"));
        Some((circle(diagnosis.estimate), suspects.collect()))
    }

    /// How many readings were used, outliers and invalid, and how often the track started again.
    fn stats<'py>(&self, py: Python<'py>) -> PyResult<Any<'py>> {
        plain(py, &self.0.stats())
    }

    /// The `range` setting with what has been learnt.
    fn learnt_range<'py>(&self, py: Python<'py>) -> PyResult<Any<'py>> {
        plain(py, &self.0.learnt_range())
    }

    /// The `rssi` setting with what has been learnt.
    fn learnt_rssi<'py>(&self, py: Python<'py>) -> PyResult<Any<'py>> {
        plain(py, &self.0.learnt_rssi())
    }

    /// `handle_reading` for each row, in order of time, and an estimate `every_ms` from past readings.
    ///
    /// Returns `time_s`, `x_m`, `y_m`, `radius_m` and `diagnosed`, which marks the rows where no
    /// place fitted the ranges and the estimate is that of `diagnose`.
    #[pyo3(signature = (time_s, id, x_m, y_m, z_m = None, *, range_m = None, rssi_dbm = None, sigma_m = None, every_ms = 1000))]
    #[allow(clippy::too_many_arguments)]
    fn track<'py>(
        &mut self,
        time_s: &Any<'py>,
        id: &Any<'py>,
        x_m: &Any<'py>,
        y_m: &Any<'py>,
        z_m: Option<&Any<'py>>,
        range_m: Option<&Any<'py>>,
        rssi_dbm: Option<&Any<'py>>,
        sigma_m: Option<&Any<'py>>,
        every_ms: u32,
    ) -> PyResult<Dict<'py>> {
        let (py, mut table) = (time_s.py(), Table::default());
        let (times_s, ids) = (table.numbers("time_s", time_s)?, table.integers("id", id)?);
        let (x, y) = (table.numbers("x_m", x_m)?, table.numbers("y_m", y_m)?);
        let (z, sigmas) =
            (table.numbers_or("z_m", z_m, 0.0)?, table.numbers_or("sigma_m", sigma_m, 0.0)?);
        let (ranges, levels) =
            (table.optional("range_m", range_m)?, table.optional("rssi_dbm", rssi_dbm)?);
        in_order("time_s", &times_s)?;
        if times_s.iter().any(|time_s| !(0.0..1e12).contains(time_s)) || every_ms == 0 {
            return Err(refusal("time_s must be from 0 to 1e12, and every_ms above 0"));
        }
        let reading = |row: usize| {
            let anchor = Anchor::new(ids[row], Point3::new(x[row], y[row], z[row]));
            let value =
                measurement(ranges[row], levels[row]).or_raise_at(format_args!("row {row}"))?;
            Ok(((times_s[row] * 1000.0).round() as u64, anchor.with_sigma_m(sigmas[row]), value))
        };
        let readings = (0..times_s.len()).map(reading).collect::<PyResult<Vec<_>>>()?;
        let period = |reading: &(u64, _, _)| reading.0.div_ceil(every_ms.into());
        let periods =
            readings.first().map_or(0, period)..readings.last().map_or(0, |last| period(last) + 1);
        if periods.end - periods.start > MAX_ROWS {
            return Err(refusal(format_args!(
                "time_s spans more than the limit of {MAX_ROWS} rows"
            )));
        }
        let (tracker, mut rows, mut invalid) = (&mut self.0, Vec::new(), 0);
        stepwise(py, &Fault::default(), |keep_going| {
            let mut readings = readings.iter().peekable();
            for now_ms in periods.map(|period| period * u64::from(every_ms)) {
                while let Some((at_ms, anchor, value)) =
                    readings.next_if(|next| next.0 <= now_ms && keep_going())
                {
                    invalid += usize::from(
                        tracker.handle_reading(*at_ms, anchor, *value) == Outcome::Invalid,
                    );
                }
                if !keep_going() {
                    break;
                }
                let diagnosed = tracker.diagnose(now_ms).map(|found| found.estimate);
                rows.push((
                    now_ms,
                    diagnosed.unwrap_or_else(|| tracker.estimate(now_ms)),
                    diagnosed.is_some(),
                ));
            }
        })?;
        warn_of(
            py,
            invalid,
            "invalid readings (impossible, or older than the tracker's last) were not used",
        )?;
        Ok(columns!(py, rows, |row| {
            time_s: row.0 as f64 / 1000.0,
            x_m: row.1.position_m.x,
            y_m: row.1.position_m.y,
            radius_m: row.1.radius_m,
            diagnosed: row.2,
        }))
    }
}
