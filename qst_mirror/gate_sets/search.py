"""The likeliest gate set that preserves the trace, by quasi-Newton steps under the Fisher metric.

The likelihood of a long sequence has many maxima, so the sequences enter by length, each time
twice as long as those that have placed the gates so far.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ..optimize.lbfgs import InverseHessian
from ..support.arrays import Array, shifted
from .data import GateSetData
from .gauge import generators, tangents
from .likelihood import HeldLikelihood, Likelihood, Point
from .model import GateSet
from .products import Products

#: A search ends once it sees less than this to gain in log-likelihood.
SETTLED = 1e-3
# The same for the shorter sequences, for each parameter: about half of its error.
_ROUGHLY = 0.1
# A floor this high makes the objective nearly one of least squares, which a poor start needs.
_FIRST_FLOOR, _FLOOR_STEP = 0.02, 15
# The last floor is this, or a tenth of a count if that is less.
_LAST_FLOOR, _LAST_FLOOR_IN_COUNTS = 1e-4, 0.1
_START_NOISE, _FIRST_LENGTH = 0.02, 4
# It keeps a step along what the sequences so far hardly see below about 1/3.
_DAMPING = 10.0
# A Fisher matrix costs about as much as so many steps.
_STEPS_A_METRIC, _MOST_METRICS = 25, 40
_SLOPE, _LEAST_SIZE = 1e-4, 1e-10


class Metric:
    """The Fisher matrix, made regular along the gauge, as coordinates in which it is the identity.

    Attributes:
        regular: The matrix with a curvature along the gauge, and none added elsewhere.
    """

    def __init__(self, likelihood: Likelihood, point: Point) -> None:
        fisher = likelihood.fisher(point, likelihood.curvatures(point))
        gauge = tangents(point.model, generators(len(point.model.effects))).parameters()
        self.regular = fisher + fisher.diagonal().mean() * gauge.T @ gauge
        self._root = cholesky(shifted(self.regular, _DAMPING))

    def whitened(self, gradients: Array) -> Array:
        """Gradients, as columns, in these coordinates."""
        return scipy.linalg.solve_triangular(self._root, gradients, lower=True, check_finite=False)

    def step(self, whitened: Array) -> Array:
        """A step in these coordinates as one in the parameters."""
        return scipy.linalg.solve_triangular(
            self._root, whitened, lower=True, trans=1, check_finite=False
        )


def cholesky(matrix: Array) -> Array:
    """The lower factor, with as little added to the diagonal as rounding needs."""
    for share in (0, 1e-14, 1e-11, 1e-8):
        root, failure = scipy.linalg.lapack.dpotrf(
            shifted(matrix, share * matrix.diagonal().max()).T, lower=True, overwrite_a=True
        )
        if not failure:
            return root
    raise np.linalg.LinAlgError("the curvature is not positive")


class Optimum(NamedTuple):
    """Where a search ended, with the objective of all sequences and the metric there."""

    point: Point
    likelihood: Likelihood
    metric: Metric
    gain_left: float


def last_floor(counts: Array) -> float:
    """The floor at which the objective is the likelihood, for all that the counts can show."""
    return min(_LAST_FLOOR, _LAST_FLOOR_IN_COUNTS / counts.sum(axis=1).max())


def likeliest(data: GateSetData, targets: GateSet, tick: Callable[[], object]) -> Optimum:
    """From the targets, through ever longer sequences and then ever lower floors."""
    model, enough = targets.with_noise(_START_NOISE), _ROUGHLY * targets.gates.size
    limits = _FIRST_LENGTH * 2 ** np.arange(64 - _FIRST_LENGTH)
    order = np.argsort(data.lengths, kind="stable")
    sizes = np.unique(np.searchsorted(data.lengths[order], limits, side="right"))
    for size in sizes[(sizes > 0) & (sizes < len(order))]:
        products = Products([data.words[k] for k in order[:size]], len(data.names))
        likelihood = HeldLikelihood(products, data.counts[order[:size]], _FIRST_FLOOR, targets)
        model = _settle(likelihood, model, enough, tick).point.model
    products, floor = Products(data.words, len(data.names)), _FIRST_FLOOR
    while floor > last_floor(data.counts):
        point = _settle(Likelihood(products, data.counts, floor), model, enough, tick).point
        model, floor = point.model, floor / _FLOOR_STEP
        floor *= bool(point.chances.min() < floor)  # Otherwise no lower one makes a difference.
    return settled(Likelihood(products, data.counts, last_floor(data.counts)), model, tick)


def settled(likelihood: Likelihood, model: GateSet, tick: Callable[[], object]) -> Optimum:
    """A point at which even a fresh metric sees nothing to gain."""
    point = likelihood.at(model)
    for _ in range(_MOST_METRICS):
        metric, before = Metric(likelihood, point), point
        gain = float(np.sum(metric.whitened(point.gradient) ** 2) / 2)
        tick()
        if gain < SETTLED:
            break
        point, _ = descend(likelihood, point, metric, SETTLED / 10, 2 * _STEPS_A_METRIC)
        if (gain := before.value - point.value) < SETTLED:
            break
    return Optimum(point, likelihood, metric, gain)


def _settle(
    likelihood: Likelihood, model: GateSet, enough: float, tick: Callable[[], object]
) -> Optimum:
    # Eigenvalues that the shorter sequences left above 1 would blow up in the longer ones.
    if not abs((point := likelihood.at(model)).chances - 0.5).max() < 1:
        damped = (likelihood.at(model.with_noise(10.0**k)) for k in range(-12, 1))
        point = min(point, *damped, key=lambda each: each.value)
    for _ in range(_MOST_METRICS):
        point, gain = descend(
            likelihood, point, metric := Metric(likelihood, point), enough, _STEPS_A_METRIC
        )
        tick()
        if gain < enough:
            break
    return Optimum(point, likelihood, metric, gain)


def descend(
    likelihood: Likelihood, here: Point, metric: Metric, enough: float, most_steps: int
) -> tuple[Point, float]:
    """L-BFGS until less than enough seems left to gain. It also gives how much that is."""
    gradient = metric.whitened(here.gradient)
    memory, gain = InverseHessian(len(gradient), most_steps), math.inf
    for steps in range(most_steps):
        direction = -memory.apply(gradient, lambda vector: vector)
        # One step by itself does not show whether the metric still suits.
        if (gain := -float(gradient @ direction) / 2) < enough and (steps or gain < SETTLED / 10):
            break
        size, step = 1.0, metric.step(direction)
        while (
            there := likelihood.at(here.model.changed_by(size * step))
        ).value > here.value - 2 * _SLOPE * size * gain:
            size *= max(gain * size / (there.value - here.value + 2 * gain * size), 0.1)
            if size < _LEAST_SIZE:
                return here, gain
        there_gradient = metric.whitened(there.gradient)
        memory.remember(size * direction, there_gradient - gradient)
        here, gradient = there, there_gradient
    return here, abs(gain)
