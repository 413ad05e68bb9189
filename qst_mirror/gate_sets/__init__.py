"""Gate set tomography: gates, initial state and effects, all fitted together from sequences."""

from .data import GateSetData, from_sequences
from .fitting import GateSetFit, fit_gate_set

__all__ = ["GateSetData", "GateSetFit", "fit_gate_set", "from_sequences"]
