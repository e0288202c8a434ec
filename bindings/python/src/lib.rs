//! The `rescuenet` Python package: a module for each crate, which converts and calls.

mod crates;
mod glue;

use pyo3::prelude::*;

type Fill = fn(&Bound<'_, PyModule>) -> PyResult<()>;

const MODULES: [(&str, &str, Fill); 6] = [
    ("breadcrumb_core", "The breadcrumb simulator.", crates::breadcrumbs::fill),
    ("dtn_sync", "The delay-tolerant network's simulator.", crates::dtn::fill),
    ("linkest", "Link estimators, and the replay of a log.", crates::links::fill),
    ("patient_loc", "Position filters, and their simulators.", crates::locate::fill),
    ("relay_iaa", "Relay selection, planning and simulation.", crates::relays::fill),
    ("umf", "The position message's codec, and the field trial.", crates::positions::fill),
];

#[pymodule]
fn _native(native: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = native.py();
    let imported = py.import("sys")?.getattr("modules")?;
    for (name, doc, fill) in MODULES {
        let module = PyModule::new(py, &format!("rescuenet.{name}"))?;
        module.setattr("__doc__", doc)?;
        fill(&module)?;
        imported.set_item(module.name()?, &module)?;
        py.import("rescuenet")?.setattr(name, module)?;
    }
    native.setattr("__version__", env!("CARGO_PKG_VERSION"))
}
