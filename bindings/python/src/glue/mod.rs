//! Conversions and waiting, which all the modules share.

pub mod columns;
pub mod errors;
pub mod input;
pub mod settings;
pub mod values;
pub mod waiting;

/// Adds functions to a module.
macro_rules! add_functions {
    ($module:ident: $($($part:ident)::+),+ $(,)?) => {
        $($module.add_function(pyo3::wrap_pyfunction!($($part)::+, $module)?)?;)+
    };
}
pub(crate) use add_functions;
