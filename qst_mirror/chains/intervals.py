"""The interval of any figure of a chain, from its values for the refits."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..statistics.intervals import Interval
from ..support.arrays import Array
from .refitting import Refits
from .tensors import Chain

# A fit's bias falls as 1 / shots inside the states, and as its root at their boundary. So it is
# between 1 and 1 / (sqrt(2) - 1) times what halving the shots adds.
_USUAL_BIAS, _MOST_BIAS = 1.0, 1 / (math.sqrt(2) - 1)
# Fits disagree if they differ by so many standard errors, and by this share of the figure's scale.
_DEVIATIONS, _LARGE = 4.0, 0.1
# Refits agree on an error that no shot has shown, though it may occur in so many.
_UNSEEN = 10


class Figure(NamedTuple):
    """A function of a chain, with its range.

    Attributes:
        scale: What a change in it is judged against; by default its own value.
    """

    name: str
    of: Callable[[Chain], Array | float]
    least: Array | float
    most: Array | float
    scale: float | None = None


def interval_of(
    figure: Figure, chain: Chain, refits: Refits, level: float, larger: Chain | None, shots: float
) -> tuple[Interval, Chain | None]:
    """It also gives the rival that disagrees most, if any does."""
    fitted = np.asarray(figure.of(chain))
    first, second = np.array([[*map(figure.of, pair)] for pair in refits.halves]).swapaxes(0, 1)
    noise = np.sqrt(np.mean((first - second) ** 2, axis=0)) / 2
    added = np.mean(first + second, axis=0) / 2 - fitted
    rivals = [np.asarray(figure.of(each)) for each in refits.rivals]
    # The fit's own value stays inside, since too small a chain errs the other way.
    values = np.array(
        [fitted, fitted - _MOST_BIAS * added, *rivals, *map(figure.of, [larger] if larger else [])]
    )
    scale = np.maximum(abs(values).max(axis=0), 1e-300) if figure.scale is None else figure.scale
    noise = np.maximum(noise, _UNSEEN / shots * scale)
    reach = stdtrit(len(first), (1 + level) / 2) * noise
    low, high = values.min(axis=0) - reach, values.max(axis=0) + reach
    std = np.hypot(noise, np.ptp(values, axis=0) / math.sqrt(12))
    excess = [
        abs(x - fitted) / np.maximum(_DEVIATIONS * noise + abs(added), _LARGE * scale)
        for x in rivals
    ]
    is_open = np.max([np.zeros_like(fitted), *excess], axis=0) > 1
    low, high = np.where(is_open, figure.least, low), np.where(is_open, figure.most, high)
    bounded = np.clip([fitted - _USUAL_BIAS * added, low, high], figure.least, figure.most)
    estimate, low, high, std = (x if x.ndim else float(x) for x in (*bounded, std))
    worst = refits.rivals[np.argmax([x.max() for x in excess])] if is_open.any() else None
    return Interval(estimate, low, high, std, level), worst
