"""The files of the Kwiat group's Quantum-Tomography."""

from .reading import of_kwiat

__all__ = ["of_kwiat"]
