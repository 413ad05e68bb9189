"""The other chains behind an interval: fits of half the settings, and fits from other starts."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..data.local_shots import LocalShots
from ..support.arrays import Array
from ..support.blas import own_cores
from ..support.progress import progress_bar
from ..support.workers import Workers
from .likelihood import Likelihood, gain_between
from .readouts import opposite_readouts
from .search import ROUGHLY, SEED, climb, fresh_start, started_from, unobserved
from .shots import LineShots
from .tensors import Chain

T = TypeVar("T")

#: Each gives two refits, and one degree of freedom for the standard error.
SPLITS = 8
# Two pure starts seldom both end at a phase that hides a coherence.
_STARTS_ARE_PURE = (True, True, False)
# A chain whose log-likelihood is not worse by so many standard deviations is as good.
_AS_GOOD = 3.0
# The lean raises a purity that the counts do determine by about so many standard errors.
_LEAN = 1.0


class Refits(NamedTuple):
    """What the figures of one fit share.

    Attributes:
        halves: For each split of the settings, the fits of its two halves.
        rivals: Fits from other starts that are as good.
    """

    halves: list[tuple[Chain, Chain]]
    rivals: list[Chain]


class Fitted(NamedTuple):
    """A chain with its shots, and a chain of the shape that its refits may fill."""

    chain: Chain
    shots: LineShots
    room: Chain


def refits_of(
    fitted: Fitted,
    calibrated: LocalShots,
    order: Sequence[int],
    rng: np.random.Generator,
    workers: Workers,
    progress: bool | None,
    *,
    with_rivals: bool,
) -> Refits:
    """The halves also carry the error of a calibration from counts."""
    readouts = (np.array(opposite_readouts(calibrated, rng))[:, :, [*order]] for _ in range(SPLITS))
    splits = [(rng.integers(2**63), both) for both in readouts]
    starts = [(rng.integers(2**63), is_pure) for is_pure in _STARTS_ARE_PURE * with_rivals]
    halves = _each(_halves, splits, fitted, workers, progress_bar(progress, "resampling", SPLITS))
    rivals = _each(
        _rival, starts, fitted, workers, progress_bar(progress, "other starts", len(starts))
    )
    return Refits(halves, [x for x in rivals if x is not None])


def _each(
    task: Callable[..., T], items: list[Any], fitted: Fitted, workers: Workers, bar: Any
) -> list[T]:
    found = []
    with closing(bar), closing(workers.map(task, items, fitted, threaded=False)) as results:
        for each in results:
            found.append(each)
            bar.update()
    return found


def _halves(split: tuple[int, Array], fitted: Fitted) -> tuple[Chain, Chain]:
    rng, (chain, shots, room) = np.random.default_rng(split[0]), fitted
    with own_cores():
        start = chain.grown(chain.bonds, room.noises, SEED / 2, rng)
        first, second = (
            climb(Likelihood(replace(half, readouts=readouts)), start, unobserved)[0]
            for half, readouts in zip(shots.split(0.5, rng), split[1])
        )
    return first, second


def _rival(start: tuple[int, bool], fitted: Fitted) -> Chain | None:
    rng = np.random.default_rng(start[0])
    with own_cores():
        found = fresh_start(fitted.shots, fitted.room, rng, unobserved, is_pure=start[1])
        return _if_as_good(found, fitted, is_pure=start[1])


def rival_from(pure: Chain, fitted: Fitted, rng: np.random.Generator) -> Chain | None:
    """The fit that starts at a target, if it is as good."""
    return _if_as_good(started_from(pure, fitted.room, rng), fitted, is_pure=True)


def _if_as_good(start: Chain, fitted: Fitted, *, is_pure: bool) -> Chain | None:
    """A coherence that no setting sees would fade, so a pure start leans towards purity."""
    lean = _LEAN * math.sqrt(fitted.shots.total / len(start.noises))
    likelihood = Likelihood(fitted.shots, lean * is_pure)
    rough, _ = climb(likelihood, start, unobserved, enough=ROUGHLY)
    rival, _ = climb(likelihood, rough, unobserved)
    return rival if gain_between(fitted.shots, rival, fitted.chain).score > -_AS_GOOD else None
