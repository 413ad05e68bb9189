"""Data on disk. Nothing in a file is ever executed."""

from .loading import load
from .saved.archive import save

__all__ = ["load", "save"]
