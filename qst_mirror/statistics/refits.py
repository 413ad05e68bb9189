"""Fits of simulated repetitions of an experiment, here or on any executor."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from ..data import TomographyData
from ..data.simulation import draw
from ..errors import ConvergenceWarning, TomographyError, warn
from ..fitting.running import DEFAULT_METHOD, DEFAULT_TOL, fit_quietly, pass_on_interrupt
from ..measurements.calibration_noise import CalibrationNoise
from ..results import FitResult, as_estimate
from ..solvers.loop import Limits
from ..support.arrays import Array, Seed
from ..support.blas import own_cores
from ..support.progress import progress_bar
from .folds import require_events

T = TypeVar("T")

_MOST_TASKS = 64


# Refits stop at this much log-likelihood in all from their optimum, by the certificate. The true
# distance is far smaller, and moves no statistic by a noticeable share of its error.
_REFIT_NATS = 0.1
_LOOSEST_TOL, _MOST_ITERATIONS = 1e-4, 2000

#: Condenses new counts and their fit. It may draw further random numbers.
Summarise = Callable[[TomographyData, FitResult, np.random.Generator], T]


def rough_limits(data: TomographyData) -> Limits:
    """When to stop a fit of which only statistics are wanted."""
    return Limits(min(max(_REFIT_NATS / data.shots, DEFAULT_TOL), _LOOSEST_TOL), _MOST_ITERATIONS)


def simulate_and_refit(
    data: TomographyData, truth: Array, estimator: FitResult, rng: np.random.Generator
) -> tuple[TomographyData, FitResult]:
    """The experiment again with `truth` as its state, calibration included, fitted as before."""
    measurement, counts = data.measurement, np.zeros(1)
    if measurement.settings_are_complete:
        probabilities = measurement.probabilities(measurement.from_state(truth))
    else:  # The effects of unobserved outcomes are unknown, so only frequencies are left.
        probabilities = measurement.frequencies(data.compact_counts)
    while not counts.any():  # A faint Poisson source may give nothing to fit.
        counts = draw(measurement, data.shots_by_setting, probabilities, rng)
    noise = CalibrationNoise(measurement)
    again = TomographyData(noise.redrawn(rng) if noise else measurement, counts)
    method = "linear" if estimator.method == "linear" else DEFAULT_METHOD
    refit = fit_quietly(
        again,
        method,
        rough_limits(data),
        initial=as_estimate(truth, measurement),
        rank=estimator.rank,
        hedge=estimator.hedge,
    )
    pass_on_interrupt(refit)
    return again, refit


@dataclass(frozen=True)
class Repetition(Generic[T]):
    """A task for an executor: for each seed, a summary, and whether its refit finished."""

    data: TomographyData
    truth: Array
    estimator: FitResult
    summarise: Summarise[T]

    def __call__(self, seeds: list[int]) -> list[tuple[T, bool]]:
        results = []
        with own_cores():  # Also makes the probabilities, and so the draws, the same everywhere.
            for rng in map(np.random.default_rng, seeds):
                again, refit = simulate_and_refit(self.data, self.truth, self.estimator, rng)
                results.append((self.summarise(again, refit, rng), refit.status.is_finished))
        return results


def repeat(
    repetition: Repetition[T],
    samples: int,
    seed: Seed,
    executor: Executor | None,
    progress: bool | None,
) -> Iterator[T]:
    """Yield the summaries in order. Each has a seed of its own, so any executor gives the same."""
    require_events(repetition.data)
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise TomographyError(f"executor must be a concurrent.futures executor, not {executor!r}")
    seeds = np.random.default_rng(seed).integers(2**63, size=samples)
    tasks = [part.tolist() for part in np.array_split(seeds, min(samples, _MOST_TASKS))]
    futures: list[Any] = [executor.submit(repetition, task) for task in tasks] if executor else []
    bar, unfinished = progress_bar(progress, "resampling", samples), 0
    try:
        for task in tasks:
            for summary, is_finished in futures.pop(0).result() if executor else repetition(task):
                unfinished += not is_finished
                bar.update()
                yield summary
    finally:
        bar.close()
        for future in futures:
            future.cancel()
    if unfinished:
        message = f"{unfinished} of {samples} refits ended above tol, which may distort the result"
        warn(message, ConvergenceWarning)
