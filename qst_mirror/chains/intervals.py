"""The interval of any figure of a chain, from its values for the refits."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..statistics.intervals import Interval
from ..support.arrays import Array
from .refitting import Refits
from .rivals import Fitted
from .tensors import Chain

# A fit's bias falls as 1 / shots inside the states, and as its root at their boundary. So it is
# between 1 and 1 / (sqrt(2) - 1) times what halving the shots adds.
_MOST_BIAS = 1 / (math.sqrt(2) - 1)
# Fits disagree if they differ by so many standard errors, and by this share of the figure's scale.
_DEVIATIONS, _LARGE = 4.0, 0.1
# Fidelities and purities below this are all as good as none.
_LEAST_SCALE = 0.02
# Refits agree on an error that no shot has shown, though it may occur in so many.
_UNSEEN = 10


class Figure(NamedTuple):
    """A function of a chain, with its range.

    Attributes:
        scale: What a change in it is judged against; by default its own value.
        target: For a fidelity, its state.
        terms: For a sum of Paulis, its (terms, sites) letters, by falling coefficient.
    """

    name: str
    of: Callable[[Chain], Array | float]
    least: Array | float
    most: Array | float
    scale: float | None = None
    target: Chain | None = None
    terms: Array | None = None


def interval_of(
    figure: Figure, fitted: Fitted, refits: Refits, level: float, widening: float
) -> tuple[Interval, Chain | None]:
    """It also gives the rival that disagrees most, if any does."""
    own = np.asarray(figure.of(fitted.chain))
    first, second = np.array([[*map(figure.of, pair)] for pair in refits.halves]).swapaxes(0, 1)
    added = np.mean(first + second, axis=0) / 2 - own
    rivals = [np.asarray(figure.of(each)) for each in refits.rivals]
    larger = [figure.of(each) - added for each in refits.larger]
    # The fit's own value stays inside, since too small a chain errs the other way.
    values = np.array([own, own - _MOST_BIAS * added, *rivals, *larger])
    scale = abs(values).max(axis=0).clip(_LEAST_SCALE) if figure.scale is None else figure.scale
    noise = widening * np.sqrt(np.mean((first - second) ** 2, axis=0)) / 2
    noise = np.maximum(noise, _UNSEEN / fitted.shots.total * scale)
    reach = stdtrit(len(first), (1 + level) / 2) * noise
    allowed = np.maximum(_DEVIATIONS * noise + abs(added), _LARGE * scale).clip(1e-300)
    excess = np.array([0 * own, *(abs(x - own) / allowed for x in rivals)])
    low = np.where(is_open := excess.max(axis=0) > 1, figure.least, values.min(axis=0) - reach)
    high = np.where(is_open, figure.most, values.max(axis=0) + reach)
    std = np.hypot(noise, np.ptp(values, axis=0) / math.sqrt(12))
    bounded = np.clip([own - added, low, high], figure.least, figure.most)
    estimate, lowest, highest, error = (x if x.ndim else float(x) for x in (*bounded, std))
    worst = excess.reshape(len(excess), -1).max(axis=1).argmax()
    return Interval(estimate, lowest, highest, error, level), refits.rivals[
        worst - 1
    ] if is_open.any() else None
