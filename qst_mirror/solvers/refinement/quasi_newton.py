"""Quasi-Newton refinement of a factor of the state: preconditioned L-BFGS."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...likelihood import Objective
from ...optimize.armijo import change_along
from ...optimize.lbfgs import InverseHessian
from ...support.arrays import Array, as_complex, as_reals
from ..problem import Problem, Step
from .branches import BranchPreconditioner
from .factor import ROUNDING, FactorPoint, blurred, rough_floor
from .preconditioner import Preconditioner
from .width import Resized, resized

# Far more than any fit has needed. A bound is what lets Algorithm 1's guarantee carry over.
_MOST_STEPS = 20_000
# The steps that L-BFGS remembers; each takes the memory of one factor.
_MEMORY = 8
# Armijo's share of the first-order gain. It is tiny, as a quasi-Newton step is usually right.
_SLOPE = 1e-4
# A rejected step shrinks by at most this factor, and is given up below this size.
_MOST_SHRINK, _LEAST_SIZE = 0.1, 1e-12
# One that ends with this share of its first slope is made longer by this factor.
_STILL_STEEP, _LENGTHEN = 0.95, 4
# The model's scale before any step has measured it, and how often one does: it costs a product.
_FIRST_SCALE, _RESCALE_EVERY = 0.25, 4
# The model is fitted again after this many steps, plus one for every so many already taken,
# since the columns settle as the fit goes on.
_REFRESH_EVERY = 4
# The width is reviewed after so many steps, or once the residual has fallen by this factor.
_REVIEW_EVERY, _REVIEW_AFTER_FALL = 24, 10
# A factor this much narrower than d often lacks columns, and they are cheap: it is reviewed early.
_EARLY_REVIEW, _NARROW_RATIO = 6, 4
# Single precision is also given up once the residual stops falling for so many steps.
_ROUGH_PATIENCE = 20
# A residual above this means that an observed outcome has next to no probability; such a start is
# blurred by this much.
_WILD_RESIDUAL, _RESCUE_BLUR = 1e3, 0.1


def refine(problem: Problem, factor: Array, *, may_resize: bool) -> Iterator[Step]:
    """Yield factors of ever lower phi, with the residual as the estimate of their gap."""
    here, kind = _inside_domain(problem, factor), "quasi-newton"
    search = _Search(problem, here)
    review_below = here.residual / _REVIEW_AFTER_FALL
    review_after = (
        _EARLY_REVIEW if _NARROW_RATIO * factor.shape[1] <= len(factor) else _REVIEW_EVERY
    )
    precision = _Precision(problem.objective)
    for count in range(_MOST_STEPS):
        here = precision.suiting(here)
        yield Step(here.evaluation, kind, here.residual / 2)
        there = search.step_from(here) if here.residual > ROUNDING else None
        if there is None and here.objective is not problem.objective:
            there = FactorPoint(problem.objective, here.factor)
        here, kind = there or here, "quasi-newton"
        if there is None or here.residual < review_below or count >= review_after:
            change = resized(here) if may_resize else None
            if change is not None:
                search.follow(change)
                here, kind, precision = change.point, change.kind, _Precision(problem.objective)
            elif there is None:
                return
            search.refresh(here)
            review_below, review_after = here.residual / _REVIEW_AFTER_FALL, count + _REVIEW_EVERY


@dataclass
class _Precision:
    """Moves from single to double precision once the residual nears rounding, or stops falling."""

    exact: Objective
    lowest: float = math.inf
    steps_since: int = 0

    def suiting(self, here: FactorPoint) -> FactorPoint:
        if here.objective is self.exact:
            return here
        self.steps_since = 0 if here.residual < self.lowest else self.steps_since + 1
        self.lowest = min(self.lowest, here.residual)
        floor = rough_floor(self.exact.dimension)
        is_spent = self.lowest < floor or self.steps_since > _ROUGH_PATIENCE
        return FactorPoint(self.exact, here.factor) if is_spent else here


class _Search:
    """Search directions from the last few steps, on top of a model of the curvature."""

    def __init__(self, problem: Problem, start: FactorPoint) -> None:
        self._problem, self._steps = problem, 0
        self._memory = InverseHessian(start.gradient.size, _MEMORY)
        self._scale = _FIRST_SCALE
        self.refresh(start)

    def refresh(self, here: FactorPoint) -> None:
        """Fit the model to this point."""
        hedging = self._problem.hedging
        self._model = (
            Preconditioner(here.columns, here.slack(), hedging)
            if self._problem.constraint.branches == 1
            else BranchPreconditioner(here, hedging)
        )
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
        if self._age >= _REFRESH_EVERY + self._steps // _REFRESH_EVERY:
            self.refresh(here)
        direction = -self._memory.apply(here.gradient, lambda v: self._scale * self._model(v))
        there = _backtrack(here, direction)
        if there is None:
            if len(self._memory) == 0:
                return None
            self._memory, self._scale = InverseHessian(direction.size, _MEMORY), _FIRST_SCALE
            self.refresh(here)
            return self.step_from(here)
        move = as_reals(there.factor - here.factor).ravel()
        change = there.gradient - here.gradient
        self._memory.remember(move, change)
        if self._age % _RESCALE_EVERY == 0 and (curvature := move @ change) > 0:
            self._scale = float(curvature / (change @ self._model(change)))
        self._age, self._steps = self._age + 1, self._steps + 1
        return there


def _backtrack(here: FactorPoint, direction: Array) -> FactorPoint | None:
    size, slope = 1.0, float(here.gradient @ direction)
    move = as_complex(direction).reshape(here.factor.shape)
    while -math.inf < slope < 0 and size > _LEAST_SIZE:
        there = FactorPoint(here.objective, here.factor + size * move)
        change = _change(here, there, direction, size, slope)
        if change <= _SLOPE * size * slope:
            return _lengthened(here, there, direction, slope) if size == 1 else there
        parabola_minimum = size * slope / (2 * (size * slope - change))
        size *= max(_MOST_SHRINK, parabola_minimum)
    return None


def _lengthened(
    here: FactorPoint, there: FactorPoint, direction: Array, slope: float
) -> FactorPoint:
    """A step that ends as steeply as it began shows no curvature, so the model cannot grow it."""
    size, move = 1.0, as_complex(direction).reshape(here.factor.shape)
    while size < 1 / _LEAST_SIZE and there.gradient @ direction < _STILL_STEEP * slope:
        size *= _LENGTHEN
        further = FactorPoint(here.objective, here.factor + size * move)
        if not further.value < there.value:
            break
        there = further
    return there


def _change(
    here: FactorPoint, there: FactorPoint, direction: Array, size: float, slope: float
) -> float:
    return change_along(
        here.value,
        there.value,
        size * slope,
        lambda: size * float(there.gradient @ direction),
        here.evaluation.rounding,
    )


def _inside_domain(problem: Problem, factor: Array) -> FactorPoint:
    """The factor, blurred if a narrow one gives some observed outcome next to no probability.

    Among very many outcomes, single precision may still round the least of those to zero.
    """
    point = FactorPoint(problem.rough, factor)
    if math.isfinite(point.value) and point.residual < _WILD_RESIDUAL:
        return point
    point = FactorPoint(problem.rough, factor := blurred(factor, _RESCUE_BLUR))
    return point if math.isfinite(point.value) else FactorPoint(problem.objective, factor)
