"""Reading counts as people keep them, and this package's own format. Nothing is ever executed."""

from .loading import load
from .saved.archive import save

__all__ = ["load", "save"]
