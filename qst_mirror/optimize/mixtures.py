"""The likeliest mixture of a few distributions, by Newton's method under bounds."""

import numpy as np

from ..support.arrays import Array

# Far more steps than a few weights need, down to the rounding of the objective.
_MOST_STEPS, _LEAST_GAIN = 200, 1e-13
# No probability falls by more than this share in a step, which keeps Newton's model true.
_MOST_FALL = 0.8
# Keeps distributions that are alike from making the Hessian singular.
_RIDGE = 1e-12
# A long table starts from the answer for some of its rows, with this share of every distribution.
_MANY_ROWS, _THINNING, _SPARE = 20_000, 13, 1e-3


def likeliest_mixture(chances: Array, counts: Array) -> Array:
    """The weights that maximise counts @ log(chances @ weights).

    Subtracting the sum of the weights replaces the constraint: the maximum has it at 1.
    """
    by_part, shares = np.ascontiguousarray(chances.T), counts / counts.sum()
    weights = np.full(len(by_part), 1 / len(by_part))
    if len(counts) > _MANY_ROWS:
        rough = likeliest_mixture(chances[::-_THINNING], counts[::-_THINNING])
        weights = rough + _SPARE * (weights - rough)
    for _ in range(_MOST_STEPS):
        ratios = by_part / (weights @ by_part)
        gradient, hessian = 1 - ratios @ shares, (ratios * shares) @ ratios.T
        hessian += _RIDGE * np.diag(1 + hessian.diagonal())
        step = _least_above_zero(hessian, gradient - hessian @ weights) - weights
        if -gradient @ step < _LEAST_GAIN:
            break
        changes = step @ ratios
        size = _MOST_FALL / max(-changes.min(), _MOST_FALL)
        while size * step.sum() > shares @ np.log1p(size * changes):
            size /= 2
        weights = weights + size * step
        if size == 1 and -gradient @ step < _LEAST_GAIN**0.75:  # The next gain is about its square.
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
