"""The factored objective phi(A) = f(A A*) + tr(A A*).

The trace term replaces the constraint: phi is least at trace 1. Half its gradient is (I - R) A.
A channel's factor is scaled back to its constraint after each step, and its R is the balanced one.
"""

import math

import numpy as np

from ...likelihood import Objective
from ...support.arrays import Array, as_complex, as_reals, dagger, eigh, inner, shifted
from ...support.caching import cached_property
from ...support.threads import matmul

#: A weight, a residual or a relative change of phi below this is rounding error.
ROUNDING = 1e-14
#: Up to this dimension a factor of full width costs little more than a narrow one.
FULL_WIDTH_DIMENSION = 32
# So many random columns show the size of a matrix well enough for a model.
_PROBES = 16


def rough_floor(dimension: int) -> float:
    """The least residual in single precision. A large state's light entries drown sooner."""
    return max(7e-7, 1.5e-9 * dimension)


class FactorPoint:
    """A factor with phi there. Gradients and moves are flat real vectors."""

    def __init__(self, objective: Objective, factor: Array) -> None:
        repaired = objective.constraint.repaired_factor(factor.astype(objective.dtype, copy=False))
        self.objective, self.factor = objective, np.ascontiguousarray(repaired, objective.dtype)
        self._trace = inner(repaired, repaired)
        self._unit = self.factor * self._trace**-0.5
        self.evaluation = point = objective.evaluate_factor(self._unit)
        self.value = point.value / point.degree - math.log(self._trace) + self._trace

    @cached_property
    def gradient(self) -> Array:
        """The gradient of phi."""
        point = self.evaluation
        pull = point.constraint.balanced_pull(point.pull(self._unit), self._unit)
        return 2 * as_reals(self.factor - self._trace**-0.5 * pull).ravel()

    @cached_property
    def residual(self) -> float:
        """|(I - R) A|, which vanishes at a stationary point."""
        return math.sqrt(self.gradient @ self.gradient) / 2

    @cached_property
    def columns(self) -> "Columns":
        """The factor's principal columns."""
        return Columns(self.factor, self.gradient)

    def slack(self) -> float:
        """The root mean square eigenvalue of I - R."""
        if (times := self.evaluation.times) is not None:
            probes = blurred(np.zeros((len(self.factor), _PROBES)), 1)
            return float(np.linalg.norm(times(probes) - probes))
        excess = shifted(self.evaluation.balanced, -1)
        return math.sqrt(inner(excess, excess) / len(excess))


def blurred(factor: Array, size: float) -> Array:
    """The factor with noise of this norm added; always the same noise, so that fits repeat."""
    noise = np.random.default_rng(0).normal(size=(len(factor), 2 * factor.shape[1])).view(complex)
    return factor + size * noise / np.linalg.norm(noise)


class Columns:
    """The singular value decomposition A @ rotation = directions * sqrt(weights), also of a stack.

    Attributes:
        slacks: |(I - R) u| for each direction u: near zero on the support, and not elsewhere.
    """

    def __init__(self, factor: Array, gradient: Array) -> None:
        precise = factor.astype(complex, copy=False)  # Light columns would drown in rounding.
        weights, rotation = eigh(matmul(dagger(precise), precise))
        self.weights = np.maximum(weights, ROUNDING)
        self.rotation = rotation.astype(factor.dtype, copy=False)
        to_directions = rotation * self.weights[..., None, :] ** -0.5
        to_directions = to_directions.astype(factor.dtype, copy=False)
        self.directions = matmul(factor, to_directions)
        pushes = matmul(as_complex(gradient).reshape(factor.shape), to_directions)
        self.slacks = np.linalg.norm(pushes, axis=-2) / 2
