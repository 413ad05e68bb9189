"""The refinement's start and its model of the curvature, for an instrument.

A factor needs only as many columns as one branch has rows, since the branches can share them. So
it has room for any rank from the start, and the opening has no support to find.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...support.arrays import Array, as_complex, as_reals
from ..problem import Problem, with_noise
from .factor import Columns, FactorPoint
from .preconditioner import Preconditioner

# This share of I / d lets a start regain eigenvalues that it wrongly lacks.
_NOISE = 1e-3


class BranchOpening:
    """As `Opening`, from the caller's start or from I / d."""

    may_resize = False

    def __init__(self, problem: Problem) -> None:
        self._constraint, start = problem.constraint, problem.start()
        self.start = self.latest = problem.objective.evaluate(with_noise(start, _NOISE))

    def steps(self) -> Iterator[Any]:
        """None."""
        return iter(())

    eg_steps = steps

    def factor(self, widest: float = math.inf) -> Array:
        """A factor of the start."""
        return self.leading(self.start.x, widest)

    def leading(self, state: Array | None, width: float) -> Array:
        """The factor on the largest eigenvalues of each branch of a state, or of the start."""
        values, vectors = np.linalg.eigh(
            self._constraint.blocks(self.start.x if state is None else state)
        )
        rows = vectors * np.sqrt(abs(values[:, None]))
        return self._constraint.joined_rows(rows[..., -int(min(width, rows.shape[2])) :])


class BranchPreconditioner:
    """A `Preconditioner` for each branch, in the principal columns of its own rows."""

    def __init__(self, here: FactorPoint, hedging: float) -> None:
        self._constraint, self._shape = here.objective.constraint, here.factor.shape
        factors = self._constraint.rows_by_branch(here.factor)
        columns = Columns(factors, self._by_branch(here.gradient))
        # The data's curvature is in proportion to the whole dimension.
        columns.weights = columns.weights * len(factors)
        self._model = Preconditioner(columns, here.slack(), hedging * len(factors))

    def _by_branch(self, vector: Array) -> Array:
        rows = self._constraint.rows_by_branch(as_complex(vector).reshape(self._shape))
        return as_reals(np.ascontiguousarray(rows))

    def __call__(self, vector: Array) -> Array:
        rows = as_complex(self._model(self._by_branch(vector)))
        return as_reals(np.ascontiguousarray(self._constraint.joined_rows(rows))).ravel()
