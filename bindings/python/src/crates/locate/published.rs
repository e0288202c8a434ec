//! The paper's three filters.

use patient_loc::published::{self, Config, Neighbour};
use patient_loc::{Estimate, Point2};
use pyo3::prelude::*;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::tracker::{Circle, MAX_ROWS, circle};
use crate::glue::columns::{Dict, columns};
use crate::glue::errors::{OrRaise, refusal};
use crate::glue::input::{Any, Table, in_order};
use crate::glue::settings::{changed, settings, shown};
use crate::glue::waiting::{Fault, stepwise};

/// The filters ignore a neighbour with a larger figure.
const LARGEST_M: f64 = 1e6;

settings!(Config<f64>);

fn configured(settings: Option<&Dict<'_>>) -> PyResult<Config<f64>> {
    changed(Config::published(), settings)
}

/// The settings of `Upl`, `Impl` and `Msl`, with these changes. The defaults are the paper's.
#[pyfunction]
#[pyo3(signature = (**settings))]
pub fn published_config<'py>(py: Python<'py>, settings: Option<&Dict<'py>>) -> PyResult<Any<'py>> {
    shown(py, &configured(settings)?)
}

fn neighbours(
    table: &mut Table,
    x_m: &Any<'_>,
    y_m: &Any<'_>,
    range_m: Option<&Any<'_>>,
    closeness: Option<&Any<'_>>,
) -> PyResult<Vec<Neighbour<f64>>> {
    let (x, y) = (table.numbers("x_m", x_m)?, table.numbers("y_m", y_m)?);
    let of_anchors = closeness.is_none().then_some(0.0);
    let (ranges, closeness) =
        (table.numbers_or("range_m", range_m, 0.0)?, table.optional("closeness", closeness)?);
    for (name, values) in [("x_m", &x), ("y_m", &y), ("range_m", &ranges)] {
        if let Some(row) = values.iter().position(|value| value.abs() > LARGEST_M) {
            return Err(refusal(format_args!(
                "{name}[{row}] is beyond {LARGEST_M} m; use a local origin"
            )));
        }
    }
    let neighbour = |row: usize| {
        Ok(Neighbour {
            position_m: Point2::new(x[row], y[row]),
            closeness: closeness[row]
                .or(of_anchors)
                .filter(|closeness| *closeness >= 0.0)
                .ok_or_else(|| refusal(format_args!("closeness[{row}] is missing or negative")))?,
            range_m: ranges[row],
        })
    };
    (0..x.len()).map(neighbour).collect()
}

fn track<'py>(
    step: &Any<'py>,
    x_m: &Any<'py>,
    y_m: &Any<'py>,
    range_m: Option<&Any<'py>>,
    closeness: Option<&Any<'py>>,
    mut filter: impl FnMut(&[Neighbour<f64>]) -> Estimate<f64> + Send,
) -> PyResult<Dict<'py>> {
    let (py, mut table) = (step.py(), Table::default());
    let steps: Vec<i64> = table.integers("step", step)?;
    let heard = neighbours(&mut table, x_m, y_m, range_m, closeness)?;
    in_order("step", &steps)?;
    let span = steps.first().map_or(0, |first| *first)..steps.last().map_or(0, |last| last + 1);
    if span.end.abs_diff(span.start) > MAX_ROWS {
        return Err(refusal(format_args!("step spans more than the limit of {MAX_ROWS} rows")));
    }
    let rows: Vec<_> = stepwise(py, &Fault::default(), |keep_going| {
        let mut end = 0;
        let run = |step| {
            let start = end;
            end += steps[start..].iter().take_while(|&&next| next == step).count();
            (step, filter(&heard[start..end]))
        };
        span.take_while(|_| keep_going()).map(run).collect()
    })?;
    Ok(columns!(py, rows, |row| {
        step: row.0,
        x_m: row.1.position_m.x,
        y_m: row.1.position_m.y,
        radius_m: row.1.radius_m,
    }))
}

/// The methods that the three share, and each one's own.
macro_rules! methods {
    ($filter:ident { $($own:tt)* }) => {
        #[pymethods]
        impl $filter {
            $($own)*

            /// `(x_m, y_m, radius_m)`. The radius is what the filter believes, and often too small.
            fn estimate(&self) -> Circle {
                circle(self.0.estimate())
            }

            /// What to tell other tags: lower is surer.
            fn closeness(&self) -> f64 {
                self.0.closeness()
            }
        }
    };
}

/// UPL, the paper's unscented Kalman filter. `published_config()` lists the settings.
#[pyclass(module = "rescuenet.patient_loc")]
pub struct Upl(published::Upl<f64>);

methods!(Upl {
    #[new]
    #[pyo3(signature = (**settings))]
    fn new(settings: Option<&Dict<'_>>) -> PyResult<Self> {
        published::Upl::new(configured(settings)?).map(Self).or_raise()
    }

    /// One time unit, with a row for each neighbour heard. An anchor's closeness is 0.
    #[pyo3(signature = (x_m, y_m, range_m, closeness = None))]
    fn step(
        &mut self,
        x_m: &Any<'_>,
        y_m: &Any<'_>,
        range_m: &Any<'_>,
        closeness: Option<&Any<'_>>,
    ) -> PyResult<Circle> {
        let heard = neighbours(&mut Table::default(), x_m, y_m, Some(range_m), closeness)?;
        Ok(circle(self.0.step(&heard)))
    }

    /// A whole recording, in which `step` numbers each row's time unit. Returns `step`, `x_m`,
    /// `y_m` and `radius_m` for every step from the first to the last.
    #[pyo3(signature = (step, x_m, y_m, range_m, closeness = None))]
    fn track<'py>(
        &mut self,
        step: &Any<'py>,
        x_m: &Any<'py>,
        y_m: &Any<'py>,
        range_m: &Any<'py>,
        closeness: Option<&Any<'py>>,
    ) -> PyResult<Dict<'py>> {
        track(step, x_m, y_m, Some(range_m), closeness, |heard| self.0.step(heard))
    }

    /// The covariance of the position, as two rows.
    fn covariance_m2(&self) -> [[f64; 2]; 2] {
        self.0.covariance_m2().into()
    }
});

/// IMPL, the paper's particle filter, with 50 samples. `published_config()` lists the settings.
#[pyclass(module = "rescuenet.patient_loc")]
pub struct Impl(published::Impl<f64>, Xoshiro256PlusPlus);

methods!(Impl {
    #[new]
    #[pyo3(signature = (seed = 1, **settings))]
    fn new(seed: u64, settings: Option<&Dict<'_>>) -> PyResult<Self> {
        let filter = published::Impl::new(configured(settings)?).or_raise()?;
        Ok(Self(filter, SeedableRng::seed_from_u64(seed)))
    }

    /// As `Upl.step`.
    #[pyo3(signature = (x_m, y_m, range_m, closeness = None))]
    fn step(
        &mut self,
        x_m: &Any<'_>,
        y_m: &Any<'_>,
        range_m: &Any<'_>,
        closeness: Option<&Any<'_>>,
    ) -> PyResult<Circle> {
        let heard = neighbours(&mut Table::default(), x_m, y_m, Some(range_m), closeness)?;
        Ok(circle(self.0.step(&heard, &mut self.1)))
    }

    /// As `Upl.track`.
    #[pyo3(signature = (step, x_m, y_m, range_m, closeness = None))]
    fn track<'py>(
        &mut self,
        step: &Any<'py>,
        x_m: &Any<'py>,
        y_m: &Any<'py>,
        range_m: &Any<'py>,
        closeness: Option<&Any<'py>>,
    ) -> PyResult<Dict<'py>> {
        track(step, x_m, y_m, Some(range_m), closeness, |heard| self.0.step(heard, &mut self.1))
    }
});

/// MSL, the range-free baseline, with 50 samples. `published_config()` lists the settings.
#[pyclass(module = "rescuenet.patient_loc")]
pub struct Msl(published::Msl<f64>, Xoshiro256PlusPlus);

methods!(Msl {
    #[new]
    #[pyo3(signature = (seed = 1, **settings))]
    fn new(seed: u64, settings: Option<&Dict<'_>>) -> PyResult<Self> {
        let filter = published::Msl::new(configured(settings)?).or_raise()?;
        Ok(Self(filter, SeedableRng::seed_from_u64(seed)))
    }

    /// One time unit. `second_hop` is `(x_m, y_m, closeness)` of the neighbours' neighbours.
    #[pyo3(signature = (x_m, y_m, closeness = None, second_hop = None))]
    fn step<'py>(
        &mut self,
        x_m: &Any<'py>,
        y_m: &Any<'py>,
        closeness: Option<&Any<'py>>,
        second_hop: Option<(Any<'py>, Any<'py>, Any<'py>)>,
    ) -> PyResult<Circle> {
        let first_hop = neighbours(&mut Table::default(), x_m, y_m, None, closeness)?;
        let second_hop = second_hop.map_or(Ok(Vec::new()), |(x_m, y_m, closeness)| {
            neighbours(&mut Table::default(), &x_m, &y_m, None, Some(&closeness))
        })?;
        Ok(circle(self.0.step(&first_hop, &second_hop, &mut self.1)))
    }

    /// As `Upl.track`, with no ranges and no second hop.
    #[pyo3(signature = (step, x_m, y_m, closeness = None))]
    fn track<'py>(
        &mut self,
        step: &Any<'py>,
        x_m: &Any<'py>,
        y_m: &Any<'py>,
        closeness: Option<&Any<'py>>,
    ) -> PyResult<Dict<'py>> {
        track(step, x_m, y_m, None, closeness, |heard| self.0.step(heard, &[], &mut self.1))
    }
});
