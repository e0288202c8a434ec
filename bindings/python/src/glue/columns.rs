//! Results as a dict of NumPy arrays, which `pandas.DataFrame` takes as it is.

use numpy::PyArray1;
use numpy::datetime::{Datetime, units::Milliseconds};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::input::Any;

pub type Dict<'py> = Bound<'py, PyDict>;

pub trait Cell: Sized {
    fn column(py: Python<'_>, cells: Vec<Self>) -> PyResult<Any<'_>>;
}

macro_rules! cells {
    ($($kind:ty),+ => |$cell:ident| $element:expr) => {$(
        impl Cell for $kind {
            #[allow(clippy::unnecessary_cast)]
            fn column(py: Python<'_>, cells: Vec<Self>) -> PyResult<Any<'_>> {
                Ok(PyArray1::from_iter(py, cells.into_iter().map(|$cell| $element)).into_any())
            }
        }
    )+};
}

cells!(bool, f64, Py<PyAny> => |cell| cell);
cells!(f32 => |cell| f64::from(cell));
cells!(u16, u32, usize, i64 => |cell| cell as i64);
cells!(Option<f64> => |cell| cell.unwrap_or(f64::NAN));
// The lowest integer is NumPy's "not a time".
cells!(Option<umf::UtcTime> => |cell| Datetime::<Milliseconds>::from(cell.map_or(i64::MIN, i64::from)));

impl Cell for String {
    fn column(py: Python<'_>, cells: Vec<Self>) -> PyResult<Any<'_>> {
        let texts = cells.into_iter().map(|text| text.into_py_any(py));
        Cell::column(py, texts.collect::<PyResult<_>>()?)
    }
}

/// `columns!(py, rows, |row| { name: cell, … })`.
macro_rules! columns {
    ($py:expr, $rows:expr, |$row:ident| { $($name:ident: $cell:expr),+ $(,)? }) => {{
        let table = pyo3::types::PyDict::new($py);
        $(
            let cells = $rows.iter().map(|$row| $cell).collect::<Vec<_>>();
            table.set_item(stringify!($name), $crate::glue::columns::Cell::column($py, cells)?)?;
        )+
        table
    }};
}
pub(crate) use columns;

/// Nested rows, each with the index of its list.
pub fn flattened<T>(lists: &[Vec<T>]) -> Vec<(usize, &T)> {
    let lists = lists.iter().enumerate();
    lists.flat_map(|(index, list)| list.iter().map(move |row| (index, row))).collect()
}
