//! `rescuenet.linkest`.

use linkest::{AnyEstimator, Dbm, Estimator, EstimatorKind, ImpossibleReading, Replay};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::glue::add_functions;
use crate::glue::columns::{Dict, columns};
use crate::glue::errors::{OrRaise, choose, refusal, warn_of};
use crate::glue::input::{Any, Table, whole};
use crate::glue::waiting::{Fault, stepwise};

pub fn fill(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: replay);
    module.add_class::<PyEstimator>()
}

fn named(kind: &str) -> PyResult<AnyEstimator> {
    use EstimatorKind::{Ewma, Mean, Median, Range, Trend};
    let kinds =
        [("trend", Trend), ("mean", Mean), ("ewma", Ewma), ("range", Range), ("median", Median)];
    choose("the estimator", kind, &kinds).map(AnyEstimator::new)
}

/// A value out of range saturates, and is then impossible.
fn to_level(dbm: f64) -> Dbm {
    Dbm::from_hundredths((dbm * 100.0).round() as i16)
}

pub fn possible_level(name: &str, dbm: f64) -> PyResult<Dbm> {
    let level = Some(to_level(dbm)).filter(|level| level.is_possible() && !dbm.is_nan());
    level.ok_or_else(|| refusal(format_args!("{name} is {dbm}, not from -127 to 0 dBm")))
}

/// Loggers and phones write 0 where they have no reading.
pub fn warn_of_zeros<'a>(
    py: Python<'_>,
    levels: impl IntoIterator<Item = &'a f64>,
) -> PyResult<()> {
    let zeros = levels.into_iter().filter(|&&dbm| dbm == 0.0).count();
    warn_of(py, zeros, "strengths of 0 were taken as no reading")
}

fn to_dbm(level: Dbm) -> f64 {
    f64::from(level.hundredths()) / 100.0
}

/// One link's estimator: "trend" (recommended), or the paper's "mean", "ewma", "range" or "median".
#[pyclass(name = "AnyEstimator", module = "rescuenet.linkest")]
struct PyEstimator(AnyEstimator);

#[pymethods]
impl PyEstimator {
    #[new]
    #[pyo3(signature = (kind = "trend"))]
    fn new(kind: &str) -> PyResult<Self> {
        named(kind).map(Self)
    }

    /// Takes the strength of a received frame, from -127 to 0 dBm.
    fn observe(&mut self, now_ms: u64, reading: f64) -> PyResult<()> {
        self.0.observe(now_ms, possible_level("the reading", reading)?).or_raise()
    }

    /// Notes a probe that went unanswered.
    fn miss(&mut self, now_ms: u64) {
        self.0.miss(now_ms);
    }

    /// The link's level in dBm, or None before the first reading.
    fn estimate(&self, now_ms: u64) -> Option<f64> {
        self.0.estimate(now_ms).map(to_dbm)
    }

    /// Whether the link is below `threshold` dBm. An unknown link is weak.
    fn is_weak(&self, now_ms: u64, threshold: f64) -> PyResult<bool> {
        Ok(self.0.is_weak(now_ms, possible_level("threshold", threshold)?))
    }
}

/// A researcher's estimator.
struct Plugged {
    object: Py<PyAny>,
    has_miss: bool,
    has_is_weak: bool,
    /// Refuses and counts impossible readings as ours do.
    screen: linkest::Ewma,
    fault: Fault,
}

impl Plugged {
    fn new(factory: &Any<'_>, fault: &Fault) -> PyResult<Self> {
        if !factory.is_callable() {
            return Err(PyTypeError::new_err(
                "estimator must be a name, or a class that makes one for each link",
            ));
        }
        let object = factory.call0()?;
        Ok(Self {
            has_miss: object.hasattr("miss")?,
            has_is_weak: object.hasattr("is_weak")?,
            object: object.unbind(),
            screen: linkest::Ewma::new(),
            fault: fault.clone(),
        })
    }
}

impl Estimator for Plugged {
    fn observe(&mut self, now_ms: u64, reading: Dbm) -> Result<(), ImpossibleReading> {
        self.screen.observe(now_ms, reading)?;
        self.fault.call(|py| {
            self.object.call_method1(py, "observe", (now_ms, to_dbm(reading))).map(drop)
        });
        Ok(())
    }

    fn miss(&mut self, now_ms: u64) {
        if self.has_miss {
            self.fault.call(|py| self.object.call_method1(py, "miss", (now_ms,)).map(drop));
        }
    }

    fn estimate(&self, now_ms: u64) -> Option<Dbm> {
        self.fault.call(|py| {
            let answer = self.object.bind(py).call_method1("estimate", (now_ms,))?;
            match answer.extract::<Option<f64>>() {
                Ok(dbm) if dbm.is_none_or(f64::is_finite) => Ok(dbm.map(to_level)),
                _ => Err(refusal(format_args!(
                    "estimate() gave {answer:?}, not a finite number or None"
                ))),
            }
        })?
    }

    fn rejected(&self) -> u16 {
        self.screen.rejected()
    }

    fn is_weak(&self, now_ms: u64, threshold: Dbm) -> bool {
        if !self.has_is_weak {
            return self.estimate(now_ms).is_none_or(|level| level < threshold);
        }
        let arguments = (now_ms, to_dbm(threshold));
        let ask =
            |py: Python<'_>| self.object.bind(py).call_method1("is_weak", arguments)?.is_truthy();
        self.fault.call(ask).unwrap_or(true)
    }
}

struct Row {
    time_s: f64,
    link: usize,
    level: Option<Dbm>,
    sequence: Option<u32>,
    estimate: Option<Dbm>,
    is_weak: bool,
    silent_from_s: Option<f64>,
}

/// Plays a log to an estimator for each node, in order of time, as `rescuenet link replay` does.
///
/// A NaN in `rssi_dbm` is a missed probe, and so is each gap in `seq`. `estimator` is a name, or a
/// class with `observe(now_ms, reading)` and `estimate(now_ms)`, and perhaps `miss(now_ms)` and
/// `is_weak(now_ms, threshold)`. Returns a row a reading, in the order given: `time_s`, `node`,
/// `estimate_dbm`, `weak`, and `silent_from_s`, when silence after that row made the link weak.
#[pyfunction]
#[pyo3(signature = (time_s, node, rssi_dbm, seq = None, *, estimator = None, threshold = -81.8))]
#[pyo3(
    text_signature = "(time_s, node, rssi_dbm, seq=None, *, estimator='trend', threshold=-81.8)"
)]
fn replay<'py>(
    time_s: &Any<'py>,
    node: &Any<'py>,
    rssi_dbm: &Any<'py>,
    seq: Option<&Any<'py>>,
    estimator: Option<&Any<'py>>,
    threshold: f64,
) -> PyResult<Dict<'py>> {
    let (py, mut table, fault) = (time_s.py(), Table::default(), Fault::default());
    let threshold = possible_level("threshold", threshold)?;
    let (times_s, (names, links)) = (table.numbers("time_s", time_s)?, table.names("node", node)?);
    let (levels, sequences) =
        (table.optional("rssi_dbm", Some(rssi_dbm))?, table.optional("seq", seq)?);
    let row = |index: usize| {
        Ok(Row {
            time_s: times_s[index],
            link: links[index],
            level: levels[index].filter(|&dbm| dbm != 0.0).map(to_level),
            sequence: sequences[index].map(|number| whole("seq", index, number)).transpose()?,
            estimate: None,
            is_weak: true,
            silent_from_s: None,
        })
    };
    let mut rows = (0..times_s.len()).map(row).collect::<PyResult<Vec<_>>>()?;
    let kind = estimator.map_or(Ok("trend".to_owned()), |kind| kind.extract::<String>());
    let is_plugged = kind.is_err();
    let rejected = if let (Some(factory), true) = (estimator, is_plugged) {
        let links = names.iter().map(|_| Plugged::new(factory, &fault)).collect::<PyResult<_>>()?;
        stepwise(py, &fault, |keep_going| play(&mut rows, links, threshold, keep_going))?
    } else {
        let links = vec![named(&kind?)?; names.len()];
        stepwise(py, &fault, |keep_going| play(&mut rows, links, threshold, keep_going))?
    };
    warn_of_zeros(py, levels.iter().flatten())?;
    warn_of(py, rejected, "impossible readings (outside -127 to 0 dBm) were not used")?;
    if is_plugged {
        let wild = rows.iter().filter_map(|row| row.estimate).filter(|level| !level.is_possible());
        warn_of(py, wild.count(), "estimates are outside -127 to 0 dBm; is estimate() in dBm?")?;
    }
    let result = columns!(py, rows, |row| {
        time_s: row.time_s,
        node: names[row.link].clone(),
        estimate_dbm: row.estimate.map(to_dbm),
        weak: row.is_weak,
        silent_from_s: row.silent_from_s,
    });
    // Numbers stay numbers, so that the result merges with the log.
    let numpy = py.import("numpy")?;
    let given = numpy.call_method1("asarray", (node,))?;
    if matches!(given.getattr("dtype")?.getattr("kind")?.extract()?, 'i' | 'u' | 'f') {
        result.set_item("node", numpy.call_method1("full", (rows.len(), given))?)?;
    }
    Ok(result)
}

/// Fills in the rows, and returns how many were impossible.
fn play<E: Estimator>(
    rows: &mut [Row],
    estimators: Vec<E>,
    threshold: Dbm,
    keep_going: &mut dyn FnMut() -> bool,
) -> usize {
    let highest_sequence = rows.iter().filter_map(|row| row.sequence).max().unwrap_or(0);
    let link = |estimator| (Replay::new(estimator, highest_sequence), None::<&mut Row>);
    let mut links: Vec<_> = estimators.into_iter().map(link).collect();
    let mut by_time: Vec<_> = rows.iter_mut().collect();
    by_time.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    let start_s = by_time.first().map_or(0.0, |row| row.time_s);
    let close = |(link, last): &mut (Replay<E>, Option<&mut Row>), until_ms| {
        if let Some(last) = last {
            let at_ms = link.weak_from_silence(until_ms, threshold);
            last.silent_from_s = at_ms.map(|at_ms| start_s + at_ms as f64 / 1000.0);
        }
    };
    let (mut rejected, mut now_ms) = (0, 0);
    for row in by_time.into_iter().take_while(|_| keep_going()) {
        now_ms = ((row.time_s - start_s) * 1000.0).round() as u64;
        close(&mut links[row.link], now_ms);
        let (link, last) = &mut links[row.link];
        rejected += usize::from(link.handle_row(now_ms, row.level, row.sequence).is_err());
        row.estimate = link.estimator().estimate(now_ms);
        row.is_weak = link.estimator().is_weak(now_ms, threshold);
        *last = Some(row);
    }
    links.iter_mut().for_each(|link| close(link, now_ms));
    rejected
}
