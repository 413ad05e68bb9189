"""Fits of simulated repetitions, which all start at the truth and share its Fisher matrix."""

import itertools
from contextlib import closing
from typing import NamedTuple

import numpy as np

from ..errors import ConvergenceWarning, warn
from ..support.blas import own_cores
from ..support.checks import random_numbers
from ..support.progress import progress_bar
from ..support.workers import Workers
from .fitting import GateSetFit
from .gauge import Gauge, generators
from .likelihood import Likelihood
from .model import GateSet
from .products import Products
from .search import Metric, descend, last_floor

# Log-likelihood that may be left for each parameter, which is a twentieth of its error.
_LEFT_PER_PARAMETER = 1e-3
# Only probabilities that press on zero take so many steps. Then this much more may be left.
_MOST_STEPS, _TOLERATED = 60, 30
# Enough to keep any executor's workers busy, and few enough that sending the metric costs little.
_MOST_TASKS = 16


class _Repetition(NamedTuple):
    truth: GateSet
    likelihood: Likelihood
    metric: Metric
    gauge: Gauge
    widening: float


def refits_of(
    fit: GateSetFit,
    samples: int,
    widening: float,
    rng: np.random.Generator,
    workers: Workers,
    progress: bool | None,
) -> list[GateSet]:
    """Those that preserve the trace, of counts that scatter so many times as much as shot noise."""
    data, truth = fit.data, fit.free_model
    with own_cores():
        likelihood = Likelihood(
            Products(data.words, len(data.names)), data.counts, last_floor(data.counts)
        )
        metric, gauge = (
            Metric(likelihood, likelihood.at(truth)),
            Gauge(fit.targets, generators(len(truth.effects))),
        )
    tasks = [
        x.tolist()
        for x in np.array_split(rng.integers(2**63, size=samples), min(samples, _MOST_TASKS))
    ]
    shared, found = _Repetition(truth, likelihood, metric, gauge, widening), []
    results = workers.map(_run, tasks, shared, threaded=data.num_qubits > 1)
    with closing(progress_bar(progress, "resampling", samples)) as bar, closing(results):
        for each in itertools.chain.from_iterable(results):
            found.append(each)
            bar.update()
    if unfinished := sum(not is_finished for _, is_finished in found):
        warn(
            f"{unfinished} of {samples} refits stopped short, which may distort the result",
            ConvergenceWarning,
        )
    return [model for model, _ in found]


def _run(seeds: list[int], shared: _Repetition) -> list[tuple[GateSet, bool]]:
    truth, measured, metric, gauge, widening = shared
    enough, found = _LEFT_PER_PARAMETER * truth.gates.size * widening**2, []
    with own_cores():
        chances = measured.products.evaluate(truth)[0].clip(0)
        chances /= chances.sum(axis=1, keepdims=True)
        drawn = np.maximum(np.rint(measured.shots / widening**2), 1)
        for seed in seeds:
            counts = random_numbers(seed).multinomial(drawn[:, 0].astype(np.int64), chances)
            likelihood = Likelihood(
                measured.products, counts * (measured.shots / drawn), last_floor(measured.counts)
            )
            point, left = descend(likelihood, likelihood.at(truth), metric, enough, _MOST_STEPS)
            found.append((gauge.fixed(point.model), left < _TOLERATED * enough))
    return found
