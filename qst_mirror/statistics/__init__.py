"""How far the counts can be trusted."""

from .expectation_values import expectation
from .figures_of_merit import Properties, properties
from .goodness import GoodnessOfFit, goodness_of_fit
from .intervals import Interval
from .resampling import bootstrap
from .selection import select
from .target_fidelity import fidelity

__all__ = [
    "GoodnessOfFit",
    "Interval",
    "Properties",
    "bootstrap",
    "expectation",
    "fidelity",
    "goodness_of_fit",
    "properties",
    "select",
]
