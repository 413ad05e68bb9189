"""An objective whose minimum is sought among channels, and not among all states."""

from dataclasses import replace

from ..optimize.constraints import Constraint
from ..support.arrays import Array
from .objective import Evaluation, Objective


class Constrained(Objective):
    """f and R stay as they are. The certificate and the steps come to respect the constraint."""

    def __init__(self, free: Objective, constraint: Constraint) -> None:
        self.dimension, self.constraint, self._free = free.dimension, constraint, free

    def probe(self, state: Array) -> Evaluation:
        return replace(self._free.probe(state), constraint=self.constraint)

    def evaluate(self, state: Array) -> Evaluation:
        return replace(self._free.evaluate(state), constraint=self.constraint)

    def evaluate_factor(self, factor: Array) -> Evaluation:
        return replace(self._free.evaluate_factor(factor), constraint=self.constraint)
