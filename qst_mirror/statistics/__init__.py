"""How far the counts can be trusted."""

from .goodness import GoodnessOfFit, goodness_of_fit
from .intervals import Interval
from .resampling import bootstrap
from .selection import select
from .target_fidelity import fidelity

__all__ = ["GoodnessOfFit", "Interval", "bootstrap", "fidelity", "goodness_of_fit", "select"]
