//! Columns from whatever NumPy can read. They are copied, so that the lock can be released.

use std::collections::HashMap;

use numpy::{Element, PyReadonlyArrayDyn};
use pyo3::prelude::*;

use super::errors::{OrRaise, refusal};

pub type Any<'py> = Bound<'py, PyAny>;

/// Reads columns of one length. After the first, a single value stands for a whole column.
#[derive(Default)]
pub struct Table {
    first: Option<(&'static str, usize)>,
}

impl Table {
    /// NaN, None and masked values come as NaN.
    pub fn with_gaps(&mut self, name: &'static str, column: &Any<'_>) -> PyResult<Vec<f64>> {
        let py = column.py();
        let numpy = py.import("numpy")?;
        // NumPy would turn dates into numbers of an unknown unit.
        let dtype = numpy.call_method1("asarray", (column,)).or_raise_at(name)?.getattr("dtype")?;
        if matches!(dtype.getattr("kind")?.extract()?, 'M' | 'm' | 'c') {
            return Err(refusal(format_args!("{name} must hold real numbers, not {dtype}")));
        }
        let array = numpy.call_method1("asanyarray", (column, "float64")).or_raise_at(name)?;
        let is_masked = array.hasattr("filled")?;
        self.read(name, &if is_masked { array.call_method1("filled", (f64::NAN,))? } else { array })
    }

    pub fn optional(
        &mut self,
        name: &'static str,
        column: Option<&Any<'_>>,
    ) -> PyResult<Vec<Option<f64>>> {
        let Some(column) = column else {
            return Ok(vec![None; self.first.map_or(0, |(_, rows)| rows)]);
        };
        let values = self.with_gaps(name, column)?;
        Ok(values.into_iter().map(|value| (!value.is_nan()).then_some(value)).collect())
    }

    pub fn numbers(&mut self, name: &'static str, column: &Any<'_>) -> PyResult<Vec<f64>> {
        let values = self.with_gaps(name, column)?;
        match values.iter().position(|value| !value.is_finite()) {
            Some(row) => Err(refusal(format_args!("{name}[{row}] is missing or not finite"))),
            None => Ok(values),
        }
    }

    pub fn numbers_or(
        &mut self,
        name: &'static str,
        column: Option<&Any<'_>>,
        absent: f64,
    ) -> PyResult<Vec<f64>> {
        match column {
            Some(column) => self.numbers(name, column),
            None => Ok(vec![absent; self.first.map_or(0, |(_, rows)| rows)]),
        }
    }

    pub fn integers<T: TryFrom<i64>>(
        &mut self,
        name: &'static str,
        column: &Any<'_>,
    ) -> PyResult<Vec<T>> {
        let values = self.numbers(name, column)?.into_iter().enumerate();
        values.map(|(row, value)| whole(name, row, value)).collect()
    }

    /// From `datetime64`, ISO 8601 text, or whole milliseconds since 1970.
    pub fn unix_ms(&mut self, name: &'static str, column: &Any<'_>) -> PyResult<Vec<i64>> {
        let numpy = column.py().import("numpy")?;
        let times = numpy.call_method1("asarray", (column, "datetime64[ms]")).or_raise_at(name)?;
        self.read(name, &times.call_method1("astype", ("int64",))?)
    }

    /// The distinct values as text, and each row's index among them.
    pub fn names(
        &mut self,
        name: &'static str,
        column: &Any<'_>,
    ) -> PyResult<(Vec<String>, Vec<usize>)> {
        let numpy = column.py().import("numpy")?;
        let array = numpy.call_method1("asarray", (column, "object")).or_raise_at(name)?;
        let dimensions = array.getattr("ndim")?.extract()?;
        let (mut names, mut numbers, mut rows) = (Vec::new(), HashMap::new(), Vec::new());
        for cell in array.call_method0("ravel")?.try_iter()? {
            let cell = cell?;
            // NaN differs from itself, and pandas' NA will not say.
            if cell.is_none() || cell.ne(&cell).unwrap_or(true) {
                return Err(refusal(format_args!("{name}[{}] is missing", rows.len())));
            }
            rows.push(*numbers.entry(cell.str()?.to_string()).or_insert_with_key(|text| {
                names.push(text.clone());
                names.len() - 1
            }));
        }
        Ok((names, self.fit(name, dimensions, rows)?))
    }

    fn read<T: Element + Copy>(&mut self, name: &'static str, array: &Any<'_>) -> PyResult<Vec<T>> {
        // A field of a record array may be unaligned; a copy never is.
        let array = array.call_method0("copy")?;
        let array: PyReadonlyArrayDyn<'_, T> = array.extract()?;
        self.fit(name, array.as_array().ndim(), array.as_slice()?.to_vec())
    }

    fn fit<T: Copy>(
        &mut self,
        name: &'static str,
        dimensions: usize,
        values: Vec<T>,
    ) -> PyResult<Vec<T>> {
        let (first, rows) = *self.first.get_or_insert((name, values.len()));
        match dimensions {
            0 => Ok(values.repeat(rows)),
            1 if values.len() == rows => Ok(values),
            1 => Err(refusal(format_args!(
                "{name} has {} rows, but {first} has {rows}",
                values.len()
            ))),
            _ => Err(refusal(format_args!("{name} must have one dimension, not {dimensions}"))),
        }
    }
}

pub fn whole<T: TryFrom<i64>>(name: &str, row: usize, value: f64) -> PyResult<T> {
    let is_whole = value.fract() == 0.0 && value.abs() < 1e15;
    T::try_from(value as i64).ok().filter(|_| is_whole).ok_or_else(|| {
        let range = std::any::type_name::<T>();
        refusal(format_args!("{name}[{row}] is {value}, not a whole number that fits {range}"))
    })
}

pub fn in_order<T: PartialOrd>(name: &str, values: &[T]) -> PyResult<()> {
    match values.windows(2).position(|pair| pair[1] < pair[0]) {
        Some(row) => {
            Err(refusal(format_args!("{name}[{}] goes back; sort the rows first", row + 1)))
        }
        None => Ok(()),
    }
}
