"""How far the counts can be trusted."""

from .expectation_values import expectation
from .figures_of_merit import Properties, properties
from .goodness import GoodnessOfFit, goodness_of_fit
from .intervals import Interval
from .planning.goals import plan
from .purities import purity
from .resampling import bootstrap
from .selection import select
from .target_fidelity import fidelity
from .witnesses import witness

__all__ = [
    "GoodnessOfFit",
    "Interval",
    "Properties",
    "bootstrap",
    "expectation",
    "fidelity",
    "goodness_of_fit",
    "plan",
    "properties",
    "purity",
    "select",
    "witness",
]
