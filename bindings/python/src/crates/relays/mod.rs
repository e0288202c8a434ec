//! `rescuenet.relay_iaa`.

mod ground;
mod planning;
mod selection;
mod simulation;

use pyo3::prelude::*;

use crate::glue::add_functions;

pub fn fill(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: selection::select_config, selection::floor_dbm, selection::select);
    add_functions!(module: selection::evaluate, selection::probabilities);
    add_functions!(module: planning::plan_config, planning::plan, simulation::options);
    module.add_class::<ground::Radio>()?;
    module.add_class::<ground::Network>()?;
    module.add_class::<ground::Layout>()?;
    module.add_class::<planning::Site>()?;
    module.add_class::<simulation::Scenario>()?;
    module.add_class::<simulation::Simulation>()
}
