"""Many fits of one design, each only as exact as a statistic needs."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..choices import DEFAULT_METHOD, DEFAULT_TOL
from ..data.container import TomographyData
from ..likelihood.of_stack import StackedLikelihood, born_factors, can_stack, has_born_factors
from ..measurements.base import Measurement
from ..measurements.grid import Grid
from ..optimize import project_onto_simplex
from ..solvers.loop import Limits
from ..solvers.newton import Stack, central_path
from ..solvers.refinement.factor import blurred
from ..solvers.refinement.stacked import StackedProblem, refine_stack
from ..support.arrays import Array, as_single, dagger
from ..support.blas import own_cores
from .running import fit_uninterrupted

# A fit by itself stops at this much log-likelihood from its optimum, by the certificate. The true
# distance is far smaller, and moves no statistic by a noticeable share of its error.
_REFIT_NATS = 0.1
# A larger fit of even settings may stop sooner, if its certificate stays this far within the
# scatter of the deviance, which is judged by it.
_LARGE_DIMENSION, _SHARE_OF_SCATTER = 32, 0.015
# Below this dimension, linear inversion costs more than the steps that it saves.
_AFRESH_FROM_DIMENSION = 64
# Few shots still get a proper fit, and a refit that is stuck gives up within seconds.
_LOOSEST_TOL, _MOST_ITERATIONS = 1e-4, 2000
# A stack holds about this many numbers in its largest array, and so stays in the cache.
_STACK_ENTRIES, _DEEPEST_STACK = 2**18, 100
# Where some direction is measured this many times d^2 less well than another, a search can seem
# settled when it is not. The Pauli settings have a ratio of d^1.6.
_WORST_CONDITION = 10
# The dimensions at which threads pay: smaller fits wait for each other, larger ones use all cores.
_THREADED_IN_STACKS, _THREADED_ALONE, _LARGEST_THREADED = 8, 64, 256
# From this ratio it is the shots that unsettle a stack, and up to this dimension Newton's steps
# then cost less than fits by themselves.
_NEWTON_FROM_RATIO, _LARGEST_NEWTON_STACK = 12, 8
# Single precision resolves the noise of up to this many shots.
_MOST_SHOTS_IN_SINGLE = 1e8
# A start gets this share of white noise for each d / sqrt(shots), about what the optimum has.
_NOISE_PER_ERROR, _MOST_NOISE = 0.15, 0.3
# Symmetric data would leave a narrow start on a saddle without this noise.
_BLUR = 1e-3

_conditions: WeakKeyDictionary[Measurement, float] = WeakKeyDictionary()


class Estimator(NamedTuple):
    """How to fit."""

    rank: int | None = None
    hedge: float = 0.0
    method: str = DEFAULT_METHOD


class Refit(NamedTuple):
    """A state of the likelihood, and whether its fit finished."""

    state: Array
    is_finished: bool


def rough_limits(data: TomographyData) -> Limits:
    """When to stop a fit of which only statistics are wanted."""
    nats = _REFIT_NATS
    if data.measurement.dimension >= _LARGE_DIMENSION and is_steady(data):
        # A gap g then leaves at most about shots * g^2 / (2 * condition), and not shots * g.
        by_curvature = math.sqrt(2 * _REFIT_NATS * _condition(data) * data.shots)
        nats = max(nats, min(by_curvature, _SHARE_OF_SCATTER * math.sqrt(data.compact_counts.size)))
    return Limits(min(max(nats / data.shots, DEFAULT_TOL), _LOOSEST_TOL), _MOST_ITERATIONS)


def stack_depth(data: TomographyData) -> int:
    """How many data sets like this one are best fitted together; 1 if each must be by itself."""
    measurement, d = data.measurement, data.measurement.dimension
    if not (data.noise.lists_all_outcomes and can_stack(measurement)):
        return 1
    size = max(data.compact_counts.size, 8 * d * d)
    if is_steady(data):
        return min(_STACK_ENTRIES // size, _DEEPEST_STACK) or 1
    efforts, is_small = data.noise.efforts(data.shots_by_setting), d <= _LARGEST_NEWTON_STACK
    if is_small and data.is_complete and efforts.max() > _NEWTON_FROM_RATIO * efforts.min():
        return min(_STACK_ENTRIES // (size * d * d), _DEEPEST_STACK) or 1
    return 1


def stack_key(data: TomographyData) -> tuple[object, ...] | None:
    """What data sets must share to be fitted in one stack; `None` if they are not to be."""
    if stack_depth(data) == 1:
        return None
    measurement = data.measurement
    is_light = isinstance(measurement, Grid) or measurement.gains_by_dense(_DEEPEST_STACK)
    shapes = (measurement.shape, *(each.shape for each in born_factors(measurement)))
    parts = (measurement.kind, shapes, data.noise.loss, data.space.constraint)
    return *parts, is_steady(data), is_light or id(measurement)


def is_steady(data: TomographyData) -> bool:
    """Whether all directions are measured so evenly that a search can tell when it has settled."""
    return _condition(data) * _WORST_CONDITION * data.measurement.dimension**2 >= 1


def _condition(data: TomographyData) -> float:
    """How well the worst direction is measured, over the best; 0 where that is not known."""
    measurement, shots = data.measurement, data.shots_by_setting
    if not (data.noise.lists_all_outcomes and has_born_factors(measurement)):
        return 0.0
    if measurement not in _conditions:
        spectra = (np.linalg.eigvalsh(factor.T @ factor) for factor in born_factors(measurement))
        _conditions[measurement] = math.prod(max(float(x[0] / x[-1]), 0) for x in spectra)
    return _conditions[measurement] * float(shots.min() / shots.max())


def gains_by_threads(data: TomographyData, *, in_stacks: bool = True) -> bool:
    """Whether such fits mostly run outside the interpreter's lock, and on one core each."""
    least = _THREADED_IN_STACKS if in_stacks and stack_depth(data) > 1 else _THREADED_ALONE
    return least <= data.measurement.dimension <= _LARGEST_THREADED


def refit_all(
    datasets: Sequence[TomographyData],
    estimator: Estimator,
    starts: Sequence[Array] | None = None,
    *,
    limits: Limits | None = None,
) -> list[Refit]:
    """Fit data sets of one design, from these states of the likelihood if there are any."""
    if _starts_afresh(datasets[0], estimator):
        starts = None
    with own_cores():
        found = {}
        if (
            estimator.method == DEFAULT_METHOD
            and len(datasets) > 1
            and stack_depth(datasets[0]) > 1
        ):
            found = (
                _in_a_stack(datasets, estimator, starts)
                if is_steady(datasets[0])
                else _by_newton(datasets, estimator)
            )
        return [
            Refit(found[k], is_finished=True)
            if k in found
            else _by_itself(data, estimator, None if starts is None else starts[k], limits)
            for k, data in enumerate(datasets)
        ]


def refit_each(
    datasets: Sequence[TomographyData], estimator: Estimator, limits: Limits | None = None
) -> list[Refit]:
    """Fit data sets of any designs, and those of one in a stack."""
    groups: dict[object, list[int]] = defaultdict(list)
    for place, data in enumerate(datasets):
        groups[stack_key(data) or place].append(place)
    found: dict[int, Refit] = {}
    for places in groups.values():
        alike = [datasets[place] for place in places]
        found.update(zip(places, refit_all(alike, estimator, limits=limits)))
    return [found[place] for place in range(len(datasets))]


def _starts_afresh(data: TomographyData, estimator: Estimator) -> bool:
    """Whether linear inversion, which knows the noise of these counts, is the better start."""
    measurement = data.measurement
    if estimator.rank or measurement.dimension < _AFRESH_FROM_DIMENSION:
        return False
    is_inverted = isinstance(measurement, Grid) and is_steady(data)
    return is_inverted and not (estimator.hedge and stack_depth(data) > 1)


def _by_itself(
    data: TomographyData, estimator: Estimator, start: Array | None, limits: Limits | None
) -> Refit:
    rank, hedge, method = estimator
    initial = None if start is None else data.space.estimate(data.noise.to_state(start))
    fit = fit_uninterrupted(
        data, method, limits or rough_limits(data), initial=initial, rank=rank, hedge=hedge
    )
    return Refit(data.noise.from_state(fit.state.data), fit.status.is_finished)


def _by_newton(datasets: Sequence[TomographyData], estimator: Estimator) -> dict[int, Array]:
    """As `_in_a_stack`, for unequal shots. Fits of a limited rank go by themselves."""
    if estimator.rank:
        return {}
    first, d = datasets[0], datasets[0].measurement.dimension
    are_alike = all(each.measurement is first.measurement for each in datasets)
    rows = np.array([each.measurement.dense for each in datasets[: 1 if are_alike else None]])
    counts = np.array([each.compact_counts.ravel() for each in datasets], dtype=float)
    last = estimator.hedge or _REFIT_NATS / d**2
    path = central_path(Stack(rows, first.noise.loss(counts)), first.space.constraint, last)
    try:
        while True:
            states = next(path)
    except StopIteration as end:
        return dict(enumerate(states)) if end.value else {}


def _in_a_stack(
    datasets: Sequence[TomographyData], estimator: Estimator, starts: Sequence[Array] | None
) -> dict[int, Array]:
    """The states that a stacked search settles, by their place."""
    measurement, shots = datasets[0].measurement, np.array([float(d.shots) for d in datasets])
    if starts is None and estimator.rank:
        # This problem has local minima. The leading part of a full fit avoids most of them.
        starts = [refit.state for refit in refit_all(datasets, Estimator())]
    elif starts is None:
        starts = [_first_guess(data) for data in datasets]
    is_single = shots.max() <= _MOST_SHOTS_IN_SINGLE
    likelihood = StackedLikelihood.of(
        [data.measurement for data in datasets],
        [data.compact_counts for data in datasets],
        np.float32 if is_single else np.float64,
        datasets[0].noise.loss,
    )
    noise = min(_NOISE_PER_ERROR * measurement.dimension / math.sqrt(shots[0]), _MOST_NOISE)
    factors = _factors_near(starts, noise, estimator.rank)
    problem = StackedProblem(
        likelihood, shots, constraint := datasets[0].space.constraint, estimator.hedge
    )
    try:
        found = refine_stack(problem, as_single(factors) if is_single else factors)
    except np.linalg.LinAlgError:  # A wild trial point. The search for one fit knows a way out.
        return {}
    if not found:
        return {}
    factors = constraint.repaired_factor(np.array([*found.values()], dtype=complex))
    factors /= np.linalg.norm(factors, axis=(1, 2), keepdims=True)
    return dict(zip(found, factors @ dagger(factors)))


def _first_guess(data: TomographyData) -> Array:
    inverted, d = data.measurement.invert_directly(data.compact_counts), data.measurement.dimension
    return np.eye(d, dtype=complex) / d if inverted is None else inverted


def _factors_near(states: Sequence[Array], noise: float, rank: int | None) -> Array:
    """Factors of trace 1 on the nearest states' leading eigenvectors, with no column at zero."""
    is_shared = all(state is states[0] for state in states)
    values, vectors = np.linalg.eigh(np.array(states[:1] if is_shared else states, dtype=complex))
    values, d = np.array([*map(project_onto_simplex, values)]), values.shape[1]
    kept = values[:, None, -min(rank or d, d) :] + noise / d
    factors = vectors[..., -kept.shape[2] :] * np.sqrt(kept / kept.sum(axis=2, keepdims=True))
    if rank:
        factors = np.array([blurred(factor, _BLUR) for factor in factors])
    return np.repeat(factors, len(states) // len(factors), axis=0)
