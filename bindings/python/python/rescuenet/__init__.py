"""Radio algorithms and simulators for emergency response: a module for each of RescueNet's crates.

Columns go in as anything that NumPy reads, and come out as dicts of arrays for `pandas.DataFrame`.
Settings are keyword arguments with the Rust fields' names, laid over a `preset`.
"""

# The extension comes first: importing it is what makes the others.
from . import _native, breadcrumb_core, dtn_sync, linkest, patient_loc, relay_iaa, umf

__all__ = ["breadcrumb_core", "dtn_sync", "linkest", "patient_loc", "relay_iaa", "umf"]
__version__: str = _native.__version__
