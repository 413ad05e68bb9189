"""From data to a `FitResult`."""

from .checked import fit

__all__ = ["fit"]
