"""The two file formats of the Kwiat group's Quantum-Tomography."""

from .entries import json_data, looks_like_kwiat_json
from .rows import assignments_data, looks_like_assignments

__all__ = ["assignments_data", "json_data", "looks_like_assignments", "looks_like_kwiat_json"]
