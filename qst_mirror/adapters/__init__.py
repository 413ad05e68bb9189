"""Qiskit's side of an experiment."""

from .backends.circuits import tomography_circuits
from .backends.measuring import measure
from .results.reading import from_qiskit

__all__ = ["from_qiskit", "measure", "tomography_circuits"]
