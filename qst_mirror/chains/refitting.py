"""The fits that all figures of a chain share: of half the settings, and from other starts."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.blas import own_cores
from ..support.progress import progress_bar
from ..support.workers import Workers
from . import rivals
from .likelihood import Likelihood
from .rivals import Fitted
from .search import SEED, climb, unobserved
from .tensors import Chain

#: Each gives two refits, and one degree of freedom for the standard error.
SPLITS = 8
# Two pure starts seldom both end at a phase that hides a coherence.
_STARTS = (rivals.from_pure_start, rivals.from_pure_start, rivals.from_mixed_start)

_Job = Callable[[np.random.Generator, Fitted], Any]


class Refits(NamedTuple):
    """Chains with which a figure is computed again.

    Attributes:
        halves: For each split of the settings, the fits of its two halves.
        rivals: Other chains that fit as well.
        larger: A fit of the next larger bond, if there is one.
    """

    halves: list[tuple[Chain, Chain]]
    rivals: list[Chain]
    larger: list[Chain]


def refits_of(
    fitted: Fitted,
    readouts: list[Array],
    rng: np.random.Generator,
    workers: Workers,
    progress: bool | None,
    *,
    with_rivals: bool,
) -> Refits:
    """`readouts` has one for each half of each split, with the error of the calibration."""
    jobs: list[_Job] = [partial(_halves, both) for both in readouts]
    jobs += [*_STARTS] * with_rivals
    jobs += [rivals.of_larger_bond] * (
        with_rivals and bool(fitted.next_bond > fitted.chain.bonds.max())
    )
    found = run_jobs(jobs, fitted, rng, workers, progress)
    halves, others = found[: len(readouts)], found[len(readouts) :]
    candidates = [*others[: len(_STARTS)], rivals.mirrored(fitted)]
    return Refits(halves, [*filter(fitted.is_matched_by, candidates)], others[len(_STARTS) :])


def run_jobs(
    jobs: list[_Job],
    fitted: Fitted,
    rng: np.random.Generator,
    workers: Workers,
    progress: bool | None,
) -> list[Any]:
    """Each with random numbers of its own."""
    found, seeds = [], rng.integers(2**63, size=len(jobs)).tolist()
    results = workers.map(_run, [*zip(jobs, seeds)], fitted, threaded=False)
    with closing(progress_bar(progress, "resampling", len(jobs))) as bar, closing(results):
        for each in results:
            found.append(each)
            bar.update()
    return found


def _run(seeded: tuple[_Job, int], fitted: Fitted) -> Any:
    with own_cores():
        return seeded[0](np.random.default_rng(seeded[1]), fitted)


def _halves(readouts: Array, rng: np.random.Generator, fitted: Fitted) -> tuple[Chain, ...]:
    start = fitted.chain.grown(fitted.chain.bonds, fitted.room.noises, SEED / 2, rng)
    halves = (replace(x, readouts=own) for x, own in zip(fitted.shots.split(0.5, rng), readouts))
    return tuple(climb(Likelihood(half), start, unobserved)[0] for half in halves)
