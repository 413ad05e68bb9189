"""The kinds of measurement: each is a Born map with its adjoint."""

from .base import Measurement
from .explicit import ExplicitEffects
from .grid import ProductGrid
from .listed import ListedSettings
from .observables import PauliObservables
from .pooled import Pooled

__all__ = [
    "ExplicitEffects",
    "ListedSettings",
    "Measurement",
    "PauliObservables",
    "Pooled",
    "ProductGrid",
]
