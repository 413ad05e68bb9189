"""The rough fits that weigh the shots of an unbiased estimate."""

import math
from collections.abc import Iterable

import numpy as np

from ..data.container import TomographyData
from ..fitting.refitting import (
    Estimator,
    gains_by_threads,
    is_steady,
    refit_all,
    refit_each,
    stack_depth,
)
from ..measurements.calibration_noise import CalibrationNoise
from ..solvers.loop import Limits
from ..support.arrays import Array
from ..support.caching import cached_property
from ..support.workers import Workers
from .folds import whole_counts
from .weights import WeighedFold

#: More folds cost more fits, and gain little once each pilot has three quarters of the shots.
FOLDS = 4
# The weights come from a strongly hedged fit, so that no probability is too small by chance, and
# the variance from a lightly hedged one, so that it is not overstated.
_PILOT_HEDGE, _VARIANCE_HEDGE = 1.0, 0.25
# Any weights are unbiased, so a rough pilot only costs a little variance.
_LEAST_TOL, _MOST_ITERATIONS = 1e-4, 200
# So a large one stops at this share of the gap that noise gives the truth, about sqrt(d / shots).
_LARGE_DIMENSION, _SHARE_OF_NOISE, _MOST_TOL = 32, 0.1, 1e-3


class Pilots:
    """The fits serve any quantity. They are made on first use, or by `fit_together`."""

    def __init__(self, data: TomographyData, rng: np.random.Generator) -> None:
        self.data, self._rng = data, rng
        self.states: dict[int, Array] = {}

    @cached_property
    def _shares(self) -> list[Array]:
        """The counts of each fold; or all in one, if some setting has too few to split."""
        counts = whole_counts(self.data)
        shots = self.data.measurement.by_setting(counts)
        if shots[shots > 0].min() < FOLDS:
            return [counts]
        return [*self.data.noise.split(counts, FOLDS, self._rng)]

    def __len__(self) -> int:
        return 1 + FOLDS * (len(self._shares) > 1)

    def training(self, number: int) -> tuple[TomographyData, float]:
        """The data and the hedge of a fit: first all shots, and then all but each fold."""
        measurement, counts = self.data.measurement, whole_counts(self.data)
        if not number:
            return TomographyData(measurement, counts), _VARIANCE_HEDGE
        return TomographyData(measurement, counts - self._shares[number - 1]), _PILOT_HEDGE

    @cached_property
    def whole(self) -> Array:
        """The fit of all shots, for the variance."""
        missing = [number for number in range(len(self)) if number not in self.states]
        threaded = bool(missing) and gains_by_threads(self.data, in_stacks=False)
        self.states.update(zip(missing, Workers(None).map(self._fit, missing, threaded=threaded)))
        return self.states[0]

    def _fit(self, number: int) -> Array:
        data, hedge = self.training(number)
        return refit_all([data], Estimator(hedge=hedge), limits=_limits(data))[0].state

    @cached_property
    def calibration(self) -> CalibrationNoise:
        """The readout matrices that were estimated from counts."""
        return CalibrationNoise(self.data.measurement)

    @cached_property
    def folds(self) -> list[WeighedFold]:
        """The counts of each fold, with the fit of the others."""
        data, spreads, d = self.data, self.data.noise.spreads(self.whole), len(self.whole)
        if len(self._shares) == 1:  # Weights that ignore the data stay unbiased.
            return [WeighedFold(data, self._shares[0], np.eye(d) / d, spreads)]
        return [
            WeighedFold(data, data.noise.checked(x) if x.any() else x, self.states[k], spreads)
            for k, x in enumerate(self._shares, 1)
        ]


def _limits(data: TomographyData) -> Limits:
    d = data.measurement.dimension
    is_large = d >= _LARGE_DIMENSION and is_steady(data)
    tol = min(_SHARE_OF_NOISE * math.sqrt(d / data.shots), _MOST_TOL) * is_large
    return Limits(max(tol, _LEAST_TOL), _MOST_ITERATIONS)


def fit_together(all_pilots: Iterable[Pilots]) -> None:
    """Fit the folds of small data sets in stacks.

    The fit of all shots stays by itself. Near a pure state the variance depends on where that fit
    stops, and a run must get the same error bar with or without neighbours.
    """
    stacked = [each for each in all_pilots if stack_depth(each.data) > 1]
    folds = [(pilots, number) for pilots in stacked for number in range(1, len(pilots))]
    datasets = [pilots.training(number)[0] for pilots, number in folds]
    limits = Limits(_LEAST_TOL, _MOST_ITERATIONS)
    for (pilots, number), refit in zip(
        folds, refit_each(datasets, Estimator(hedge=_PILOT_HEDGE), limits)
    ):
        pilots.states[number] = refit.state
