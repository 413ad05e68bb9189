"""The files of the Kwiat group's Quantum-Tomography."""

from .recognising import of_kwiat

__all__ = ["of_kwiat"]
