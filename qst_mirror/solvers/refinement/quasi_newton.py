"""Quasi-Newton refinement of a factor of the state: preconditioned L-BFGS."""

import math
from collections.abc import Iterator

import numpy as np

from ...likelihood.objective import Objective
from ...optimize.armijo import change_along
from ...optimize.lbfgs import InverseHessian
from ...support.arrays import Array
from ..problem import Problem, Step
from .factor import FactorPoint, Preconditioner, blurred
from .width import Resized, resized

_MOST_STEPS = 20_000
_MEMORY = 8
_SLOPE = 1e-4
_ROUNDING = 1e-14
_RESCALE_EVERY = 4
_REVIEW_EVERY = 24
_REVIEW_AFTER_FALL = 10


def refine(problem: Problem, factor: Array, *, may_resize: bool) -> Iterator[Step]:
    """Yield factors of ever lower phi, with the residual as the estimate of their gap."""
    here, kind = _inside_domain(problem.objective, factor), "quasi-newton"
    search = _Search(problem, here)
    review_below, review_after = here.residual / _REVIEW_AFTER_FALL, _REVIEW_EVERY
    for count in range(_MOST_STEPS):
        yield Step(here.evaluation, kind, here.residual / 2)
        there = search.step_from(here) if here.residual > _ROUNDING else None
        here, kind = there or here, "quasi-newton"
        if there is None or here.residual < review_below or count >= review_after:
            change = resized(problem.objective, here) if may_resize else None
            if change is not None:
                search.follow(change)
                here, kind = change.point, change.kind
            elif there is None:
                return
            search.refresh(here)
            review_below, review_after = here.residual / _REVIEW_AFTER_FALL, count + _REVIEW_EVERY


class _Search:
    """Search directions from the last few steps, on top of a model of the curvature."""

    def __init__(self, problem: Problem, start: FactorPoint) -> None:
        self._problem, self._steps = problem, 0
        self._memory = InverseHessian(start.gradient.size, _MEMORY)
        self._scale = 0.25
        self.refresh(start)

    def refresh(self, here: FactorPoint) -> None:
        """Fit the model to this point."""
        self._model = Preconditioner(here.columns, here.slack(), self._problem.hedging)
        self._age = 0

    def follow(self, change: Resized) -> None:
        """Carry the memory over to a factor of another width."""
        (d, width), kept = change.point.factor.shape, change.kept.astype(np.complex64)

        def convert(vectors: Array) -> Array:
            columns = np.zeros((len(vectors) * d, width), dtype=np.complex64)
            columns[:, : kept.shape[1]] = vectors.view(np.complex64).reshape(-1, len(kept)) @ kept
            return columns.view(np.float32).reshape(-1, 2 * d * width)

        self._memory.change_coordinates(convert)

    def step_from(self, here: FactorPoint) -> FactorPoint | None:
        """The next point, or `None` if even a step without memory fails."""
        if self._age >= 4 + self._steps // 4:  # The columns settle as the fit goes on.
            self.refresh(here)
        direction = -self._memory.apply(here.gradient, lambda v: self._scale * self._model(v))
        there = _backtrack(self._problem.objective, here, direction)
        if there is None:
            if len(self._memory) == 0:
                return None
            self._memory, self._scale = InverseHessian(direction.size, _MEMORY), 0.25
            self.refresh(here)
            return self.step_from(here)
        move = (there.factor - here.factor).view(float).ravel()
        change = there.gradient - here.gradient
        self._memory.remember(move, change)
        if self._age % _RESCALE_EVERY == 0 and (curvature := move @ change) > 0:
            self._scale = float(curvature / (change @ self._model(change)))
        self._age, self._steps = self._age + 1, self._steps + 1
        return there


def _backtrack(objective: Objective, here: FactorPoint, direction: Array) -> FactorPoint | None:
    size, slope = 1.0, float(here.gradient @ direction)
    move = direction.view(complex).reshape(here.factor.shape)
    while -math.inf < slope < 0 and size > 1e-12:
        there = FactorPoint(objective, here.factor + size * move)
        change = _change(here, there, direction, size, slope)
        if change <= _SLOPE * size * slope:
            return there
        size *= max(0.1, size * slope / (2 * (size * slope - change)))  # A parabola's minimum.
    return None


def _change(
    here: FactorPoint, there: FactorPoint, direction: Array, size: float, slope: float
) -> float:
    return change_along(
        here.value, there.value, size * slope, lambda: size * float(there.gradient @ direction)
    )


def _inside_domain(objective: Objective, factor: Array) -> FactorPoint:
    """The factor, blurred if a narrow one gives some observed outcome next to no probability."""
    point = FactorPoint(objective, factor)
    if math.isfinite(point.value) and point.residual < 1e3:
        return point
    return FactorPoint(objective, blurred(factor, 0.1))
