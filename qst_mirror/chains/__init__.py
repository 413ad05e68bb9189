"""Whole mixed states of many qubits on a line, as chains of small tensors."""

from .fitting import fit_chain
from .result import ChainFit

__all__ = ["ChainFit", "fit_chain"]
