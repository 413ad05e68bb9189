"""The likeliest mixture of a few distributions, by Newton's method under bounds."""

from collections.abc import Sequence

import numpy as np

from ..support.arrays import Array

# Far more steps than a few weights need, down to the rounding of the objective.
_MOST_STEPS, _LEAST_GAIN = 200, 1e-13
# No probability falls by more than this share in a step, which keeps Newton's model true.
_MOST_FALL = 0.8
# Keeps distributions that are alike from making the Hessian singular.
_RIDGE = 1e-12
# After a whole step that gains less than this, the next would gain about its square.
_LAST_GAIN = 1e-7
# So many rows stay in the cache.
_BLOCK = 4096
# A long table starts from the answer for some of its rows, with this share of every distribution.
_MANY_ROWS, _THINNING, _SPARE = 20_000, 13, 1e-3


def likeliest_mixture(tables: Sequence[tuple[Array, Array]]) -> Array:
    """The weights that maximise the sum of counts @ log(chances @ weights) over such pairs.

    Subtracting the sum of the weights replaces the constraint: the maximum has it at 1.
    """
    total, size = sum(counts.sum() for _, counts in tables), tables[0][0].shape[1]
    blocks = [
        (chances[first : first + _BLOCK].T, counts[first : first + _BLOCK] / total)
        for chances, counts in tables
        for first in range(0, len(counts), _BLOCK)
    ]
    weights, shares = np.full(size, 1 / size), np.concatenate([each for _, each in blocks])
    if len(shares) > _MANY_ROWS:
        rough = likeliest_mixture([(a[::_THINNING], b[::_THINNING]) for a, b in tables])
        weights = rough + _SPARE * (weights - rough)
    for _ in range(_MOST_STEPS):
        gradient, hessian = np.ones(size), np.zeros((size, size))
        for by_part, own in blocks:
            ratios = by_part / (weights @ by_part)
            gradient -= ratios @ own
            hessian += (ratios * own) @ ratios.T
        hessian += _RIDGE * np.diag(1 + hessian.diagonal())
        step = _least_above_zero(hessian, gradient - hessian @ weights) - weights
        if -gradient @ step < _LEAST_GAIN:
            break
        changes = np.concatenate([(step @ part) / (weights @ part) for part, _ in blocks])
        length = _MOST_FALL / max(-changes.min(), _MOST_FALL)
        while length * step.sum() > shares @ np.log1p(length * changes):
            length /= 2
        weights = weights + length * step
        if length == 1 and -gradient @ step < _LAST_GAIN:
            break
    return weights / weights.sum()


def _least_above_zero(hessian: Array, slope: Array) -> Array:
    """The x >= 0 that minimises x H x / 2 + slope x, by Lawson and Hanson's active sets."""
    x, is_free = np.zeros(len(slope)), np.ones(len(slope), dtype=bool)
    for _ in range(10 * len(x)):
        trial = np.zeros(len(x))
        trial[is_free] = np.linalg.solve(hessian[np.ix_(is_free, is_free)], -slope[is_free])
        if (blocked := np.flatnonzero(trial < 0)).size:
            reaches = x[blocked] / (x - trial)[blocked]
            x = np.maximum(x + reaches.min() * (trial - x), 0)
            is_free[blocked[reaches.argmin()]] = False
            continue
        x, pushes = trial, np.where(is_free, 0, hessian @ trial + slope)
        if pushes.min() > -_LEAST_GAIN:
            break
        is_free[pushes.argmin()] = True
    return x
