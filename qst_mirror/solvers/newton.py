"""Newton's method along the central path, for small problems whose shots are very unequal.

A setting with a million times the shots of the others makes the likelihood a million times as
steep in its directions. That stalls any method of first order, and is nothing to Newton's.
"""

import math
from collections.abc import Generator
from functools import cache
from typing import NamedTuple

import numpy as np

from ..kernels.folding import unfolded
from ..measurements.base import Measurement
from ..optimize.constraints import Constraint
from ..support.arrays import Array, dagger

# A step takes this many multiplications, outcomes times d^4: milliseconds for the Pauli settings of
# four qubits, and a second for five.
_MOST_MULTIPLICATIONS = 2 * 10**8
# Each fall of the barrier's weight takes about two steps. Steeper ones take more in all.
_FALL = 10
# A point is on the path once the next step would gain less than this share of that weight.
_CENTRED, _SETTLED = 0.5, 1e-6
# The path from 2**53 shots down takes about 60 steps.
_MOST_STEPS = 150
# The length of a step is then known to a millionth.
_BISECTIONS = 20


class Stack(NamedTuple):
    """Data sets whose probabilities are linear in the state: `rows` times its folded entries.

    Attributes:
        rows: Shape (sets or 1, outcomes, d * d).
        counts: Shape (sets, outcomes).
    """

    rows: Array
    counts: Array


def is_affordable(measurement: Measurement) -> bool:
    """Whether a path takes about a second at most."""
    d = measurement.dimension
    return max(math.prod(measurement.shape), d * d) * d**4 <= _MOST_MULTIPLICATIONS


def central_path(
    stack: Stack, constraint: Constraint, starts: Array, first: float, last: float
) -> Generator[Array, None, bool]:
    """States that near the maximum of log-likelihood + weight * log det, as the weight falls.

    It goes from `first` to `last`. The maximum then lies within d * `last` of the likelihood's.
    It returns whether all got there.
    """
    states, d = np.array(starts, dtype=complex), starts.shape[1]
    basis, weights = _free_directions(d, constraint), np.full((len(states), 1), max(first, last))
    directions, slopes, counts = (
        unfolded(basis.reshape(-1, d, d)),
        stack.rows @ basis.T,
        stack.counts,
    )
    for _ in range(_MOST_STEPS):
        chances = (stack.rows @ _folded(states)[..., None])[..., 0]
        relative = (
            slopes * np.divide(1, chances, np.zeros_like(chances), where=counts > 0)[..., None]
        )
        try:
            whitening = np.linalg.inv(np.linalg.cholesky(states))
            whitened = _folded(whitening[:, None] @ directions @ dagger(whitening)[:, None])
            ascent = (counts[:, None] @ relative)[:, 0] + weights * whitened[..., :: d + 1].sum(
                axis=2
            )
            curvature = relative.mT @ (counts[..., None] * relative)
            step = np.linalg.solve(
                curvature + weights[..., None] * (whitened @ whitened.mT), ascent[..., None]
            )
            rates = np.linalg.eigvalsh(unfolded((step.mT @ whitened).reshape(-1, d, d)))
        except np.linalg.LinAlgError:  # Rounding has the last word.
            return False
        terms = np.hstack([counts, weights.repeat(d, axis=1)])
        length = _best_length(terms, np.hstack([(relative @ step)[..., 0], rates]))
        states = states + np.tensordot(length * step[..., 0], directions, 1)
        yield states
        gains = np.vecdot(ascent, step[..., 0])[:, None] / weights
        if ((weights == last) & (gains < _SETTLED)).all():
            return True
        weights = np.where(gains < _CENTRED, np.maximum(weights / _FALL, last), weights)
    return False


def _best_length(weights: Array, rates: Array) -> Array:
    """The t up to 2 that maximises each row's sum of weights * log(1 + t * rates)."""
    low = np.zeros((len(rates), 1))
    high = 1 / np.maximum(-rates.min(axis=1, keepdims=True), 0.5)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        rises = np.vecdot(weights, rates / (1 + middle * rates))[:, None] > 0
        low, high = np.where(rises, middle, low), np.where(rises, high, middle)
    return low


def _folded(matrices: Array) -> Array:
    return (matrices.real + matrices.imag).reshape(*matrices.shape[:-2], -1)


@cache
def _free_directions(d: int, constraint: Constraint) -> Array:
    """An orthonormal basis of the folded matrices that can be added to a member."""
    units = unfolded(np.eye(d * d).reshape(-1, d, d))
    free = [constraint.free_part(unit - np.trace(unit) * np.eye(d) / d) for unit in units]
    values, vectors = np.linalg.eigh(_folded(np.array(free)))
    return vectors[:, values > 0.5].T
