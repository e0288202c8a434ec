//! The crates' errors as exceptions and warnings.

use std::fmt::Display;

use pyo3::exceptions::{PyRuntimeWarning, PyValueError};
use pyo3::prelude::*;

pub fn refusal(cause: impl Display) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

pub trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
    /// Puts `place` before the cause.
    fn or_raise_at(self, place: impl Display) -> PyResult<T>;
}

impl<T, E: Display> OrRaise<T> for Result<T, E> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(refusal)
    }

    fn or_raise_at(self, place: impl Display) -> PyResult<T> {
        self.map_err(|cause| refusal(format_args!("{place}: {cause}")))
    }
}

/// Tells of input that was not used, if there was any.
pub fn warn_of(py: Python<'_>, count: usize, what: &str) -> PyResult<()> {
    if count > 0 {
        let warning = (format!("{count} {what}"), py.get_type::<PyRuntimeWarning>());
        py.import("warnings")?.call_method1("warn", warning)?;
    }
    Ok(())
}

/// The choice that has this name, in any case.
pub fn choose<T: Clone>(what: &str, name: &str, choices: &[(&str, T)]) -> PyResult<T> {
    let chosen = choices.iter().find(|(choice, _)| choice.eq_ignore_ascii_case(name));
    chosen.map(|(_, value)| value.clone()).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(choice, _)| *choice).collect();
        refusal(format_args!("{what} must be one of {}, not {name:?}", names.join(", ")))
    })
}
