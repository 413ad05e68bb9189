"""Qiskit's side of an experiment."""

from .backends.circuits import tomography_circuits
from .backends.gate_sets import gate_set_circuits, measure_gate_set
from .backends.measuring import measure
from .backends.measuring_processes import measure_detector, measure_instrument, measure_process
from .backends.process_circuits import process_circuits
from .results.reading import from_qiskit

__all__ = [
    "from_qiskit",
    "gate_set_circuits",
    "measure",
    "measure_detector",
    "measure_gate_set",
    "measure_instrument",
    "measure_process",
    "process_circuits",
    "tomography_circuits",
]
