"""Fits of simulated repetitions of an experiment, here or on any executor."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..choices import DEFAULT_METHOD
from ..data import TomographyData
from ..errors import ConvergenceWarning, warn
from ..fitting.refitting import (
    Estimator,
    gains_by_threads,
    refit_all,
    stack_depth,
)
from ..fitting.running import physical_state
from ..measurements.calibration_noise import CalibrationNoise
from ..results import FitResult
from ..support.arrays import Array, Seed
from ..support.blas import own_cores
from ..support.checks import random_numbers
from ..support.progress import progress_bar
from ..support.workers import Workers
from .folds import require_events

T = TypeVar("T")

# Enough to keep any executor's workers busy, and few enough that sending the data costs little.
_MOST_TASKS = 64


class Sample(NamedTuple):
    """One repetition: its counts, the physical state that fits them, and its own random numbers."""

    data: TomographyData
    state: Array
    is_finished: bool
    rng: np.random.Generator


def estimator_of(fit: FitResult) -> Estimator:
    """What refits use: all iterative methods have one optimum, so the fastest stands in."""
    return Estimator(fit.rank, fit.hedge, "linear" if fit.method == "linear" else DEFAULT_METHOD)


def simulate_and_refit(originals: Sequence[Sample], estimator: Estimator) -> list[Sample]:
    """Each experiment again with its state as the truth, calibration included, and fitted."""
    datasets: list[TomographyData] = []
    starts: list[Array] = []
    for _, group in itertools.groupby(originals, key=lambda sample: id(sample.state)):
        alike = list(group)
        data = alike[0].data
        truth = data.noise.from_state(alike[0].state)
        datasets += _simulated(data, truth, [sample.rng for sample in alike])
        starts += [truth] * len(alike)
    refits = refit_all(datasets, estimator, starts)
    return [
        Sample(data, physical_state(data, refit.state), refit.is_finished, original.rng)
        for data, refit, original in zip(datasets, refits, originals)
    ]


def _simulated(
    data: TomographyData, truth: Array, rngs: Sequence[np.random.Generator]
) -> Iterator[TomographyData]:
    """One repetition of the experiment for each generator."""
    measurement, calibration = data.measurement, CalibrationNoise(data.measurement)
    chances = data.noise.chances(data.compact_counts, truth)
    for rng in rngs:
        counts = np.zeros(1)
        while not counts.any():  # A faint Poisson source may give nothing to fit.
            counts = data.noise.draw(data.shots_by_setting, chances, rng)
        yield TomographyData(calibration.redrawn(rng) if calibration else measurement, counts)


@dataclass(frozen=True)
class Repetition(Generic[T]):
    """What to repeat. `summarise` condenses each of a list of samples, and may refit them."""

    truth: Array
    estimator: Estimator
    summarise: Callable[[list[Sample], Estimator], list[T]]


def repeat(
    data: TomographyData,
    repetitions: Sequence[Repetition[T]],
    samples: int,
    seed: Seed,
    workers: Workers,
    progress: bool | None,
) -> Iterator[T]:
    """Yield so many summaries of each repetition in turn.

    They depend on the data and the seed, not on the workers.
    """
    require_events(data)
    seeds = random_numbers(seed).integers(2**63, size=(len(repetitions), samples))
    depth, total = stack_depth(data), seeds.size
    # An even number of stacks keeps two cores busy to the end.
    count = 2 * max(round(samples / (2 * depth)), 1) if depth > 1 else _MOST_TASKS
    tasks = [
        (place, part.tolist())
        for place, own in enumerate(seeds)
        for part in np.array_split(own, min(samples, count))
    ]
    results = workers.map(_run, tasks, data, tuple(repetitions), threaded=gains_by_threads(data))
    unfinished = 0
    with closing(progress_bar(progress, "resampling", total)) as bar, closing(results):
        for summary, is_finished in itertools.chain.from_iterable(results):
            unfinished += not is_finished
            bar.update()
            yield summary
    if unfinished:
        message = f"{unfinished} of {total} refits ended above tol, which may distort the result"
        warn(message, ConvergenceWarning)


def _run(
    task: tuple[int, list[int]], data: TomographyData, repetitions: Sequence[Repetition[T]]
) -> list[tuple[T, bool]]:
    """For each seed of one repetition a summary, and whether its refit finished."""
    repetition, seeds = repetitions[task[0]], task[1]
    originals = [Sample(data, repetition.truth, True, random_numbers(seed)) for seed in seeds]
    with own_cores():  # Also makes the probabilities, and so the draws, the same everywhere.
        samples = simulate_and_refit(originals, repetition.estimator)
        summaries = repetition.summarise(samples, repetition.estimator)
    return [(summary, sample.is_finished) for summary, sample in zip(summaries, samples)]
