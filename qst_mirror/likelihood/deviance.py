"""The deviance of counts from what is expected, against what correct counts would give.

Each count is compared with a Poisson count of the same mean. Fixing the shots and fitting the state
both lower the deviance, so correct data lie below that reference, and verdicts err on their side.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..measurements.base import Measurement, Pick
from ..support.arrays import Array

#: A misfit is significant from this many standard deviations.
SIGNIFICANT_SCORE = 6.0
#: From this `normal_score` on, a setting stands out whatever the fit took from it.
FAR_SCORE = 5.0
#: It is large from this much a shot. Good real data reach 0.007, and mislabelled ones 0.02.
LARGE_PER_SHOT = 0.015
# The deviance of a few counts has a long tail, which this much variance allows for.
_VARIANCE_FLOOR = 16.0
# Below the first a mean is rounding. From the second on, the moments hardly change any more.
_LEAST_EXPECTED, _MOST_TABULATED = 1e-12, 25.0
# The nearest step is then right to a thousandth, with no interpolation.
_STEPS_PER_LOG = 1000


class Misfit(NamedTuple):
    """A deviance above its mean for correct data. The fields are numbers, or arrays by setting."""

    excess: Any
    variance: Any
    shots: Any

    @property
    def score(self) -> Array:
        """The excess in standard deviations."""
        return self.excess / np.sqrt(self.variance + _VARIANCE_FLOOR)

    @property
    def normal_score(self) -> Array:
        """The same on the scale that users see, where +5 is as rare as it sounds.

        A deviance has a long tail, but its cube root is close to normal (Wilson and Hilferty).
        """
        mean = np.maximum(self.variance / 2, 1)
        spread = np.sqrt(2 / (9 * mean))
        return (np.cbrt(np.maximum(1 + self.excess / mean, 0)) - 1) / spread + spread

    def allowance(self, *, strict: bool = False) -> Array:
        """The most excess that is not significant; unless `strict`, or not large."""
        by_chance = SIGNIFICANT_SCORE * np.sqrt(self.variance + _VARIANCE_FLOOR)
        return by_chance if strict else np.maximum(by_chance, LARGE_PER_SHOT * self.shots)

    def is_too_large(self, *, strict: bool = False) -> Array:
        """Whether the excess is beyond its allowance."""
        return self.excess > self.allowance(strict=strict)

    def total(self) -> "Misfit":
        """The misfit of all settings together."""
        return Misfit(*(field.sum() for field in self))


def deviances(counts: Array, expected: Array) -> Array:
    """Twice the log-likelihood that each expected count gives up against the observed one."""
    expected = np.maximum(expected, _LEAST_EXPECTED)
    logs = np.log(np.where(counts > 0, counts / expected, 1))
    return 2 * (counts * logs - counts + expected)


def mean_deviances(expected: Array) -> Array:
    """The mean deviance of a Poisson count with each of these means."""
    return _moments_at(np.log(np.maximum(expected, _LEAST_EXPECTED))).real


def excess_by_count(counts: Array, expected: Array) -> tuple[Array, Array]:
    """Each count's deviance above its mean, and its variance."""
    moments = _moments_at(np.log(np.maximum(expected, _LEAST_EXPECTED)))
    return deviances(counts, expected) - moments.real, moments.imag


def total_misfit(measurement: Measurement, counts: Array, shots: Array, state: Array) -> Misfit:
    """The misfit of a state to counts with these shots by setting, in little memory."""
    least_count = 1.0 if counts.dtype.kind == "u" else _LEAST_EXPECTED
    totals = shots[0] if shots.min() == shots.max() else measurement.spread(shots)

    def of_chunk(probabilities: Array, pick: Pick) -> complex:
        probabilities *= pick(totals) if totals.ndim else totals
        logs = np.log(np.maximum(probabilities, _LEAST_EXPECTED, out=probabilities))
        observed = pick(counts).astype(float)
        deviance = 2 * np.dot(observed, np.log(np.maximum(observed, least_count)) - logs)
        return deviance - _moments_at(logs).sum().conjugate()

    total = sum(measurement.by_chunk(state, of_chunk))
    return Misfit(total.real, total.imag, shots.sum())


def misfit_by_group(
    measurement: Measurement, counts: Array, shots: Array, state: Array, groups: Array
) -> Misfit:
    """The misfit of each group of outcomes. `groups` broadcasts over them and numbers each."""

    def of_chunk(probabilities: Array, pick: Pick) -> tuple[int, Array]:
        observed, numbers = pick(counts).astype(float), pick(groups)
        terms = excess_by_count(observed, probabilities * pick(measurement.spread(shots)))
        first = int(numbers.min())
        return first, np.array([np.bincount(numbers - first, t) for t in (*terms, observed)])

    fields = np.zeros((3, groups.max() + 1))
    for first, sums in measurement.by_chunk(state, of_chunk):
        fields[:, first : first + sums.shape[1]] += sums
    return Misfit(*fields)


def _moments_at(log_means: Array) -> Array:
    """The mean of a Poisson count's deviance, plus i times its variance."""
    steps = log_means * _STEPS_PER_LOG + (0.5 - math.log(_LEAST_EXPECTED) * _STEPS_PER_LOG)
    return _moments().take(steps.astype(np.intp), mode="clip")


@cache
def _moments() -> Array:
    """`_moments_at` in fine steps. Both in one array, since the look-up is what takes the time."""
    coarse = np.linspace(math.log(_LEAST_EXPECTED), math.log(_MOST_TABULATED), 600)
    means, counts = np.exp(coarse)[:, None], np.arange(3 * _MOST_TABULATED)
    log_factorials = np.log(np.maximum(counts, 1)).cumsum()
    chances = np.exp(counts * coarse[:, None] - means - log_factorials)
    terms = deviances(counts, means)
    mean, square = (chances * terms).sum(axis=1), (chances * terms**2).sum(axis=1)
    fine = np.arange(coarse[0], coarse[-1], 1 / _STEPS_PER_LOG)
    moments = np.exp(np.interp(fine, coarse, np.log(mean))).astype(complex)
    moments.imag = np.exp(np.interp(fine, coarse, np.log(square - mean**2)))
    return moments
