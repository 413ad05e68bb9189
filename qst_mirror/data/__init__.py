"""Counts with their measurement, checked as they are built."""

from .calibration import readout_from_counts
from .container import ProcessData, TomographyData
from .expectations import from_expectations
from .photons import from_polarization
from .povm import from_povm
from .processes import from_inputs
from .product import from_array, from_counts, from_unitaries
from .simulation import simulate, simulate_process

__all__ = [
    "ProcessData",
    "TomographyData",
    "from_array",
    "from_counts",
    "from_expectations",
    "from_inputs",
    "from_polarization",
    "from_povm",
    "from_unitaries",
    "readout_from_counts",
    "simulate",
    "simulate_process",
]
