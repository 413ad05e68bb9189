"""How far the counts can be trusted."""

from .budget_table import GateErrors
from .changes import Change
from .expectation_values import expectation
from .figures_of_merit import Properties, properties
from .gate_budget import gate_errors
from .goodness import GoodnessOfFit, goodness_of_fit
from .intervals import Interval
from .planning.goals import plan
from .purities import purity
from .resampling import bootstrap
from .sameness import same_state
from .selection import select
from .sweeps import tabulate
from .target_fidelity import fidelity
from .witnesses import witness

__all__ = [
    "Change",
    "GateErrors",
    "GoodnessOfFit",
    "Interval",
    "Properties",
    "bootstrap",
    "expectation",
    "fidelity",
    "gate_errors",
    "goodness_of_fit",
    "plan",
    "properties",
    "purity",
    "same_state",
    "select",
    "tabulate",
    "witness",
]
