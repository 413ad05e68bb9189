"""Counts with their measurement, checked as they are built."""

from .analogue_means import from_means
from .calibration import readout_from_counts
from .container import ProcessData, TomographyData
from .covering import covering_settings
from .expectations import from_expectations
from .given_settings import random_settings
from .mode_data import from_homodyne, from_parity
from .photons import from_polarization
from .plans import Plan
from .povm import from_povm
from .probes import from_probes
from .processes import from_inputs
from .product import from_array, from_counts
from .signals import from_signals
from .simulation import simulate, simulate_process
from .unitaries import from_unitaries
from .wide import WideData

__all__ = [
    "Plan",
    "ProcessData",
    "TomographyData",
    "WideData",
    "covering_settings",
    "from_array",
    "from_counts",
    "from_expectations",
    "from_homodyne",
    "from_inputs",
    "from_means",
    "from_parity",
    "from_polarization",
    "from_povm",
    "from_probes",
    "from_signals",
    "from_unitaries",
    "random_settings",
    "readout_from_counts",
    "simulate",
    "simulate_process",
]
