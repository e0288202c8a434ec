//! `rescuenet.patient_loc`.

mod plugged;
mod published;
mod simulation;
mod tracker;

use pyo3::prelude::*;

use crate::glue::add_functions;

pub fn fill(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: tracker::config, published::published_config);
    add_functions!(module: simulation::scenario, simulation::range_error, simulation::run);
    add_functions!(module: simulation::drill_plan, simulation::score);
    module.add_class::<tracker::Tracker>()?;
    module.add_class::<published::Upl>()?;
    module.add_class::<published::Impl>()?;
    module.add_class::<published::Msl>()?;
    module.add_class::<simulation::Simulation>()
}
