"""`same_state`: whether two runs are of one state, and if not, how far and where they differ."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..choices import DEFAULT_SAMPLES
from ..data.container import TomographyData, require_data
from ..data.sweeps import naming_run
from ..errors import IncompleteDataWarning, TomographyError, warn, warns_once
from ..fitting.doubts import Verdict, verdict_on
from ..fitting.excess import larger
from ..fitting.refitting import gains_by_threads, stack_depth
from ..fitting.running import require_fit_memory
from ..support.arrays import Array, Seed
from ..support.checks import MOST_SAMPLES, fraction, random_numbers, whole_number
from ..support.progress import progress_bar, shows_progress
from ..support.workers import Workers
from .changes import Change, is_within_chance, observables_of
from .determining import is_measured
from .folds import require_events
from .intervals import Interval
from .marking import bearing_on, marked, tell
from .resampling import checked_fit, spanning_interval
from .two_runs import Pair, added, as_if_same, fitted_apart, fitted_both_ways, repeated

_NAMED, _MOST_TRIED = 5, 300
# Refits are this exact in their deviance, so one that is less by no more counts as equal.
_TIE = 0.01
# Less scatter than this is that of rounding, in an observable that nothing can move.
_LEAST_SCATTER = 1e-6
_OPEN = "the settings do not determine both"


@warns_once
@shows_progress
def same_state(
    a: TomographyData,
    b: TomographyData,
    *,
    level: float = 0.95,
    samples: int = DEFAULT_SAMPLES,
    seed: Seed = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Change:
    """Whether two runs are of the same state or process, and what changed if they are not.

    It fits the runs apart and together, and compares the likelihood that this costs with what it
    costs in pairs of runs on one state: their own shots dealt anew, or simulated ones. The runs
    may have different settings, shots and calibrations. Each calibration is taken as true for its
    run, within the noise of its counts.

    Args:
        a: The earlier run.
        b: The later one.
        level: The confidence level. A change is found if the p-value is at most 1 - level.
        samples: The simulated pairs for the test. The intervals take half as many again.
        seed: As in `bootstrap`.
        executor: As in `bootstrap`.
        progress: As in `fit`.

    Example:
        >>> a, b = (qm.simulate(np.array([1, np.exp(1j * x)]) / 2**0.5, seed=1) for x in (0, 0.3))
        >>> change = qm.same_state(a, b, seed=1)
        >>> change.p_value, next(iter(change.moved))
        (0.005, 'Y')
    """
    level, rng, workers = fraction(level, "level"), random_numbers(seed), Workers(executor)
    samples = whole_number(samples, "samples", least=2, most=MOST_SAMPLES)
    if (1 - level) * (samples + 1) < 1 - 1e-9:
        least = math.ceil(1 / (1 - level) - 1 - 1e-9)
        raise TomographyError(f"no change can be found at level={level} with under {least} samples")
    pair, verdict = _checked(a, b, level)
    widening, (fit,) = verdict.excess.widening(level), fitted_both_ways([pair])

    def simulated(task: Callable[..., list[Any]], truths: list[Array], count: int) -> list[Array]:
        rows = _simulated(task, pair, truths, rng.integers(2**63, size=count), workers, progress)
        return [np.array(column) for column in zip(*rows)]

    deviances, noises, by_chance = simulated(_if_same, [fit.common], samples)
    as_large = np.count_nonzero(deviances >= fit.deviance / widening**2 - _TIE)
    p_value = float(1 + as_large) / (1 + samples)
    distances, moves = simulated(_as_fitted, [fit.first, fit.second], max(samples // 2, 2))
    distance = _distance(fit.second - fit.first, distances, noises.mean(), level, widening)
    if is_within_chance(p_value, level):
        distance = replace(distance, low=0.0)
    if not (a.is_complete and b.is_complete):
        warn(
            f"{_OPEN} {a.space.noun}s, so the test sees only what both runs measure, and the "
            "distance is open",
            IncompleteDataWarning,
        )
        distance = replace(distance, low=0.0, high=1.0).with_warning(f"unreliable, as {_OPEN}")
    moved, usual = _moved(pair, fit.second - fit.first, by_chance, moves, level)
    moved = {name: marked(x.stretched(widening), None, verdict) for name, x in moved.items()}
    return Change(p_value, marked(distance, None, verdict), moved, usual, samples)


def _checked(a: TomographyData, b: TomographyData, level: float) -> tuple[Pair, Verdict]:
    """The runs, with what each one's own doubts and scatter mean for the comparison."""
    for name, run in (("a", a), ("b", b)):
        with naming_run(name):
            require_events(require_data(run))
            require_fit_memory(run)
            run.noise.require_all_outcomes("a comparison")
    try:
        a.space.joined(b.space)
    except TomographyError:
        raise TomographyError(
            f"a is of {a.space} and b of {b.space}, which cannot be compared: give two runs of one "
            "kind and size, with the same outcomes, or take their marginals"
        ) from None
    if added((a, b)) is None and not (a.is_complete and b.is_complete):
        raise TomographyError(
            "these runs cannot be fitted together, so each must determine the whole by itself: "
            "measure more settings, or the same ones in both"
        )
    first, second = a.provenance.wiring, b.provenance.wiring
    if (
        first
        and second
        and first.outputs != second.outputs
        and {*first.outputs} == {*second.outputs}
    ):
        warn(
            f"a is of the qubits {[*first.outputs]} and b of {[*second.outputs]}, and they are "
            "compared in those orders: put both in one order with marginal"
        )
    verdicts = [verdict_on(run, checked_fit(run)) for run in (a, b)]
    doubts = [*dict.fromkeys(x for each in verdicts for x in bearing_on(each.doubts, True))]
    excess, scatter = larger(*(x.excess for x in verdicts)), max(x.scatter for x in verdicts)
    tell(verdict := Verdict(doubts, excess, scatter), level, is_fitted=False)
    return (a, b), verdict


def _simulated(
    task: Callable[..., list[Any]],
    pair: Pair,
    truths: list[Array],
    seeds: Array,
    workers: Workers,
    progress: bool | None,
) -> Iterator[Any]:
    step = max(min(map(stack_depth, pair)) // 2, 1)
    parts = [seeds[first : first + step].tolist() for first in range(0, len(seeds), step)]
    results = workers.map(
        task, parts, pair, truths, threaded=gains_by_threads(pair[0], in_stacks=False)
    )
    with closing(progress_bar(progress, "resampling", len(seeds))) as bar, closing(results):
        for row in itertools.chain.from_iterable(results):
            bar.update()
            yield row


def _if_same(seeds: Sequence[int], pair: Pair, truths: list[Array]) -> list[tuple[Any, ...]]:
    fits = as_if_same(pair, truths[0], seeds)
    return [(x.deviance, *_summary(pair, x.second - x.first)) for x in fits]


def _as_fitted(seeds: Sequence[int], pair: Pair, truths: list[Array]) -> list[tuple[Any, ...]]:
    return [_summary(pair, y - x) for x, y in fitted_apart(repeated(pair, truths, seeds))]


def _summary(pair: Pair, difference: Array) -> tuple[float, Array]:
    """The distance, and how far each observable has moved."""
    return _half_norm(difference), observables_of(pair[0].space).of(difference).astype(np.float32)


def _half_norm(difference: Array) -> float:
    return float(abs(np.linalg.eigvalsh(difference)).sum()) / 2


def _distance(
    difference: Array, refitted: Array, noise: float, level: float, widening: float
) -> Interval:
    """Noise adds to a distance: at least what it does in refits, and at most its own size.

    Refits show too little, since their truth has the noise in it already. The upper limit is the
    triangle inequality's, which equal states reach.
    """
    errors = widening * (refitted - (fitted := _half_norm(difference)))
    spanned = [errors, errors - errors.mean() + widening * noise]
    return spanning_interval(np.array(fitted), spanned, level).within(0, 1)


def _moved(
    pair: Pair, difference: Array, by_chance: Array, refitted: Array, level: float
) -> tuple[dict[str, Interval], float]:
    """The observables that both runs determine and that moved most, and how far chance goes."""
    observables, spread = observables_of(pair[0].space), np.sqrt(np.mean(by_chance**2, axis=0))
    changes, can_move = observables.of(difference), spread > _LEAST_SCATTER
    scatter = np.maximum(refitted.std(axis=0, ddof=1), spread)
    scores = np.divide(abs(changes), scatter, out=np.zeros(len(changes)), where=can_move)
    determined = (
        k
        for k in np.argsort(-scores)[:_MOST_TRIED].tolist()
        if can_move[k]
        and all(x.is_complete or is_measured(x, observables.observable(k)) for x in pair)
    )
    moved, z = {}, float(ndtri((1 + level) / 2))
    for k in itertools.islice(determined, _NAMED):
        estimate, std = float(2 * changes[k] - refitted[:, k].mean()), float(scatter[k])
        moved[observables.name(k)] = Interval(
            estimate, estimate - z * std, estimate + z * std, std, level
        )
    furthest = (abs(by_chance[:, can_move]) / spread[can_move]).max(axis=1, initial=0)
    ranked = sorted(moved.items(), key=lambda item: -abs(item[1].estimate) / item[1].std)
    return dict(ranked), float(np.quantile(furthest, level))
