//! `rescuenet.umf`.

mod decode;
mod encode;
mod trial;

use pyo3::prelude::*;

use crate::glue::add_functions;

pub fn fill(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: encode::encode, decode::decode, decode::verify, decode::read_nmea);
    add_functions!(module: trial::config, trial::trial);
    Ok(())
}
