"""Data on disk. Nothing in a file is ever executed."""

from .formats.saved import save
from .loading import load

__all__ = ["load", "save"]
