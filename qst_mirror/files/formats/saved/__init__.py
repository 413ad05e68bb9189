"""This package's own format."""

from .archive import of_saved, save

__all__ = ["of_saved", "save"]
