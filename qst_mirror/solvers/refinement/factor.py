"""The factored objective phi(A) = f(A A*) + tr(A A*), and a model of its curvature.

The trace term replaces the constraint: phi is least at trace 1. Half its gradient is (I - R) A.
"""

import math
from functools import cached_property

import numpy as np

from ...likelihood.objective import Objective
from ...support.arrays import Array, dagger, from_spectrum, inner, shifted
from ...support.threads import matmul


class FactorPoint:
    """A factor with phi there. Gradients and moves are flat real vectors."""

    def __init__(self, objective: Objective, factor: Array) -> None:
        self.factor, self._trace = np.ascontiguousarray(factor), inner(factor, factor)
        self._unit = self.factor * self._trace**-0.5
        self.evaluation = point = objective.evaluate_factor(self._unit)
        self.value = point.value / point.degree - math.log(self._trace) + self._trace

    @cached_property
    def gradient(self) -> Array:
        """The gradient of phi."""
        pull = self.evaluation.pull(self._unit)
        return 2 * (self.factor - self._trace**-0.5 * pull).view(float).ravel()

    @cached_property
    def residual(self) -> float:
        """|(I - R) A|, which vanishes at a stationary point."""
        return math.sqrt(self.gradient @ self.gradient) / 2

    @cached_property
    def columns(self) -> "Columns":
        """The factor's principal columns."""
        return Columns(self)

    def slack(self) -> float:
        """The root mean square eigenvalue of I - R."""
        excess = shifted(self.evaluation.ascent, -1)
        return math.sqrt(inner(excess, excess) / len(excess))


def blurred(factor: Array, size: float) -> Array:
    """The factor with noise of this norm added; always the same noise, so that fits repeat."""
    noise = np.random.default_rng(0).normal(size=(len(factor), 2 * factor.shape[1])).view(complex)
    return factor + size * noise / np.linalg.norm(noise)


class Columns:
    """The singular value decomposition A @ rotation = directions * sqrt(weights).

    Attributes:
        slacks: |(I - R) u| for each direction u: near zero on the support, and not elsewhere.
    """

    def __init__(self, point: FactorPoint) -> None:
        factor = point.factor
        weights, self.rotation = np.linalg.eigh(matmul(dagger(factor), factor))
        # Below this, the directions would be rounding errors scaled up.
        self.weights = np.maximum(weights, 1e-14)
        to_directions = self.rotation * self.weights**-0.5
        self.directions = matmul(factor, to_directions)
        pushes = matmul(point.gradient.view(complex).reshape(factor.shape), to_directions)
        self.slacks = np.linalg.norm(pushes, axis=0) / 2


class Preconditioner:
    """The inverse of a curvature model that is diagonal in the principal columns.

    Moving a column of weight s along a direction u meets two curvatures. The data's grows as d s
    and levels off. The other is the slack of u, which costs nothing to know within the factor's
    span; outside it the mean slack stands in. The constants were fitted to pass counts over
    states from pure to full rank, at 2 to 100,000 shots.
    """

    def __init__(self, columns: Columns, mean_slack: float, hedging: float) -> None:
        d, width = columns.directions.shape
        of_data = 1 / (1 / (d * columns.weights) + 1 / 4)
        outside = 4 * mean_slack + 2e-3
        by_column = 1 / (of_data + outside)
        self._by_column = from_spectrum(by_column, columns.rotation).astype(np.complex64)
        # In a wide factor the three extra products cost more than the passes that they save.
        self._within_span = bool(hedging) or 3 * width <= d or d <= 32
        if self._within_span:
            inside = np.minimum(4 * columns.slacks + outside / 50, outside)
            inside += 4 * hedging / columns.weights  # The slack that the barrier balances.
            by_pair = 1 / (of_data + np.maximum.outer(inside, inside))
            self._outside = by_column.astype(np.float32)
            self._inside = (by_pair - by_column).astype(np.float32)
            self._rotation = columns.rotation.astype(np.complex64)
            self._directions = columns.directions.astype(np.complex64)
            self._unrotation, self._overlaps = dagger(self._rotation), dagger(self._directions)

    def __call__(self, vector: Array) -> Array:
        flat = vector.astype(np.float32, copy=False).view(np.complex64)
        matrix = flat.reshape(-1, len(self._by_column))
        if not self._within_span:
            return matmul(matrix, self._by_column).view(np.float32).ravel()
        rotated = matmul(matrix, self._rotation)
        scaled = matmul(self._directions, matmul(self._overlaps, rotated) * self._inside)
        scaled += rotated * self._outside
        return matmul(scaled, self._unrotation).view(np.float32).ravel()
