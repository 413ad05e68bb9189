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
from ..likelihood.losses import LogLoss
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
        loss: Of counts of shape (sets, outcomes).
    """

    rows: Array
    loss: LogLoss


def is_affordable(measurement: Measurement) -> bool:
    """Whether a path takes about a second at most."""
    d = measurement.dimension
    return max(math.prod(measurement.shape), d * d) * d**4 <= _MOST_MULTIPLICATIONS


def central_path(stack: Stack, constraint: Constraint, last: float) -> Generator[Array, None, bool]:
    """States that near the maximum of log-likelihood + weight * log det, as the weight falls.

    It goes from I / d to the weight `last`, whose maximum lies within d * `last` of the
    likelihood's. It returns whether all got there.
    """
    loss, d = stack.loss, math.isqrt(stack.rows.shape[2])
    states, basis = (
        np.array([np.eye(d, dtype=complex) / d] * len(loss.counts)),
        _free_directions(d, constraint),
    )
    weights = np.maximum(loss.counts.sum(axis=1, keepdims=True) / d**2, last)
    directions, slopes = unfolded(basis.reshape(-1, d, d)), stack.rows @ basis.T
    for _ in range(_MOST_STEPS):
        chances = (stack.rows @ _folded(states)[..., None])[..., 0]
        try:
            whitening = np.linalg.inv(np.linalg.cholesky(states))
            whitened = _folded(whitening[:, None] @ directions @ dagger(whitening)[:, None])
            ascent = (loss.slopes(chances)[:, None] @ slopes)[:, 0]
            ascent += weights * whitened[..., :: d + 1].sum(axis=2)
            curvature = slopes.mT @ (loss.curvatures(chances)[..., None] * slopes)
            step = np.linalg.solve(
                curvature + weights[..., None] * (whitened @ whitened.mT), ascent[..., None]
            )
            rates = np.linalg.eigvalsh(unfolded((step.mT @ whitened).reshape(-1, d, d)))
        except np.linalg.LinAlgError:  # Rounding has the last word.
            return False
        length = _best_length(loss, chances, (slopes @ step)[..., 0], weights, rates)
        states = states + np.tensordot(length * step[..., 0], directions, 1)
        yield states
        gains = np.vecdot(ascent, step[..., 0])[:, None] / weights
        if ((weights == last) & (gains < _SETTLED)).all():
            return True
        weights = np.where(gains < _CENTRED, np.maximum(weights / _FALL, last), weights)
    return False


def _best_length(
    loss: LogLoss, chances: Array, moves: Array, weights: Array, rates: Array
) -> Array:
    """The t up to 2 that is best for each row, whose barrier gains weight * log(1 + t * rates)."""
    low = np.zeros((len(rates), 1))
    high = 1 / np.maximum(-rates.min(axis=1, keepdims=True), 0.5)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        gains = np.vecdot(loss.slopes(chances + middle * moves), moves)[:, None]
        rises = gains + weights * (rates / (1 + middle * rates)).sum(axis=1, keepdims=True) > 0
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
