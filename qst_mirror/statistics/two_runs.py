"""Two runs, fitted apart and as one, and simulated repetitions of both."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..data.container import TomographyData
from ..errors import TomographyError, kept_warnings
from ..fitting.refitting import Estimator, refit_each
from ..fitting.running import physical_state
from ..measurements.calibration_noise import CalibrationNoise
from ..measurements.pooled import pooled
from ..support.arrays import Array
from ..support.blas import own_cores

Pair = tuple[TomographyData, TomographyData]

# Along a line, the log-likelihood is then at its top to a millionth of its fall.
_LINE_TOLERANCE = 1e-3
# The smaller run's share of the shots may vary by this much of itself, as after postselection.
_UNEVEN = 0.1


class Fitted(NamedTuple):
    """The state of each run, the likeliest one for both, and twice the log-likelihood it loses."""

    first: Array
    second: Array
    common: Array
    deviance: float


def fitted_apart(pairs: Sequence[Pair]) -> list[tuple[Array, Array]]:
    """The likeliest state of each run."""
    states = _states([run for pair in pairs for run in pair])
    return [*zip(states[::2], states[1::2])]


def fitted_both_ways(pairs: Sequence[Pair]) -> list[Fitted]:
    """Runs that cannot be added up have their common state sought between their own two."""
    sums = [*map(added, pairs)]
    commons = iter(_states([each for each in sums if each is not None]))
    return [
        _compared(pair, states, None if both is None else next(commons))
        for pair, both, states in zip(pairs, sums, fitted_apart(pairs))
    ]


def _compared(pair: Pair, states: tuple[Array, Array], common: Array | None) -> Fitted:
    (first, second), scores = states, [*map(_Score, pair)]
    common = _best_between(first, second, scores) if common is None else common
    loss = scores[0](first) + scores[1](second) - scores[0](common) - scores[1](common)
    return Fitted(first, second, common, 2 * loss)


def added(pair: Pair) -> TomographyData | None:
    """Both as the data of one state. Counts and means have no sum, nor rates of other effects."""
    try:
        with kept_warnings():  # That the runs disagree is what is being asked.
            return pair[0] + pair[1]
    except TomographyError:
        return None


def as_if_same(pair: Pair, common: Array, seeds: Sequence[int]) -> list[Fitted]:
    """For each seed, the fits of a pair of runs like these on one state.

    Repeats of one measurement have their shots dealt anew, which needs no estimate of that state
    and makes the test exact. Any others are simulated from their common fit.
    """
    a, b = pair
    if not _are_repeats(a, b):
        return fitted_both_ways(repeated(pair, [common] * 2, seeds))
    both = a.compact_counts.astype(np.int64) + b.compact_counts.astype(np.int64)
    shots = a.shots_by_setting.astype(np.int64)
    firsts = (a.noise.some_of(both, shots, np.random.default_rng(seed)) for seed in seeds)
    pairs = [
        (TomographyData(a.measurement, x), TomographyData(a.measurement, both - x)) for x in firsts
    ]
    return [_compared(x, states, common) for x, states in zip(pairs, fitted_apart(pairs))]


def _are_repeats(a: TomographyData, b: TomographyData) -> bool:
    """Dealing would not undo a change in a setting of which one run has more than its share."""
    if not (a.measurement.same_as(b.measurement) and a.has_whole_counts and b.has_whole_counts):
        return False
    both = a.shots_by_setting + b.shots_by_setting
    shares = a.shots_by_setting[both > 0] / both[both > 0]
    return a.noise.can_deal(both) and bool(
        np.ptp(shares) <= _UNEVEN * min(shares.min(), 1 - shares.max())
    )


def repeated(pair: Pair, truths: Sequence[Array], seeds: Sequence[int]) -> list[Pair]:
    """Both runs again for each seed. A calibration that they share is drawn anew once for both."""
    with own_cores():
        chances = [
            x.noise.chances(x.compact_counts, x.noise.from_state(t)) for x, t in zip(pair, truths)
        ]
    split = len(pair[0].measurement.runs)
    calibration = CalibrationNoise(pooled([part for x in pair for part in x.measurement.runs]))
    pairs = []
    for rng in map(np.random.default_rng, seeds):
        measurements = [run.measurement for run in pair]
        if calibration:
            parts = calibration.redrawn(rng).runs
            measurements = [pooled(parts[:split]), pooled(parts[split:])]
        counts = [_drawn(run, each, rng) for run, each in zip(pair, chances)]
        first, second = map(TomographyData, measurements, counts)
        pairs.append((first, second))
    return pairs


def _drawn(run: TomographyData, chances: Array, rng: np.random.Generator) -> Array:
    while not (counts := run.noise.draw(run.shots_by_setting, chances, rng)).any():
        pass  # A faint Poisson source may give nothing to fit.
    return counts


def _states(datasets: list[TomographyData]) -> list[Array]:
    refits = refit_each(datasets, Estimator())
    return [physical_state(data, refit.state) for data, refit in zip(datasets, refits)]


class _Score:
    """A run's log-likelihood of a physical state."""

    def __init__(self, run: TomographyData) -> None:
        self._run, self._likelihood = run, run.noise.likelihood(run.compact_counts)

    def __call__(self, state: Array) -> float:
        return -self._run.shots * self._likelihood.probe(self._run.noise.from_state(state)).value


def _best_between(first: Array, second: Array, scores: list[_Score]) -> Array:
    from scipy.optimize import minimize_scalar  # Slow to import.

    def loss(share: float) -> float:
        return -math.fsum(score(first + share * (second - first)) for score in scores)

    best = minimize_scalar(loss, bounds=(0, 1), options={"xatol": _LINE_TOLERANCE})
    return first + best.x * (second - first)
