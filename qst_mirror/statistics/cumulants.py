"""The interval of an estimate that is a sum of independent shares."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from ..measurements.calibration_noise import CountedBlocks, chances
from ..support.arrays import Array, inner
from .intervals import Interval


class Cumulants(NamedTuple):
    """A share of the estimate, of its variance, and of its third cumulant."""

    estimate: float = 0.0
    variance: float = 0.0
    skew: float = 0.0


def interval_from(shares: Iterable[Cumulants], level: float, freedom: float = math.inf) -> Interval:
    """The interval of their sum, whose variance was estimated with so many degrees of freedom."""
    estimate, variance, skew = (math.fsum(column) for column in zip(*shares))
    tail, std = (1 + level) / 2, math.sqrt(variance)
    z = float(ndtri(tail) if freedom == math.inf else stdtrit(freedom, tail))
    # As in Wilson's interval, each bound uses the variance that would hold if it were the truth.
    shift = z**2 * skew / (2 * variance) if variance > 0 else 0.0
    reach = math.hypot(shift, z * std)
    return Interval(estimate, estimate + shift - reach, estimate + shift + reach, std, level)


def cut(interval: Interval, least: float, most: float) -> Interval:
    """The estimate may leave its range, as it must to be unbiased. Bounds follow only so far."""
    low, high = min(max(interval.low, least), most), max(min(interval.high, most), least)
    return replace(interval, low=min(low, interval.estimate), high=max(high, interval.estimate))


def in_range(interval: Interval, least: float, most: float) -> Interval:
    """All within a range. An estimate beyond it gets its other bound by the likelihood ratio."""
    x, reach = interval.estimate, float(ndtri((1 + interval.level) / 2)) * interval.std
    if x < least:
        interval = replace(interval, high=max(interval.high, x + math.hypot(least - x, reach)))
    if x > most:
        interval = replace(interval, low=min(interval.low, x - math.hypot(x - most, reach)))
    return interval.within(least, most)


def of_calibration(blocks: CountedBlocks, slopes: list[Array]) -> list[Cumulants]:
    """What each estimated readout matrix adds, by how far the estimate would fall with it."""
    shares = []
    for block, slope, overshoot in zip(
        blocks.estimates, blocks.as_calibrated(slopes), blocks.overshoots()
    ):
        # Estimating an entry too high errs as much as a true one that is that much lower.
        p = chances(block)
        errors = (p * slope).sum(axis=0) - slope
        variance, skew = ((p * errors**k / block.shots ** (k - 1)).sum() for k in (2, 3))
        # The model cuts negative error rates to zero, which by itself would bias the estimate.
        shares.append(Cumulants(-inner(slope, overshoot), variance, skew))
    return shares


def of_draw(terms: Array, known: Array | float = 0.0, chances: Array | float = 0.0) -> Cumulants:
    """What it adds that the terms of a sum were drawn at random.

    Args:
        terms: Each one's share of the sum.
        known: The variance of each that is allowed for elsewhere, such as that of its shots.
        chances: The probability that each had of being drawn, where none can be drawn twice.
    """
    if len(terms) < 2:
        return Cumulants()
    deviations = (terms - terms.mean()) * math.sqrt(len(terms) / (len(terms) - 1))
    variance = max(float(np.sum((1 - chances) * (deviations**2 - known))), 0.0)
    if variance == 0:
        return Cumulants()
    return Cumulants(0.0, variance, variance * np.sum(deviations**3) / np.sum(deviations**2))
