"""`fit`: choose a solver, run it, and wrap the result."""

import inspect
import math
import time
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from qiskit.quantum_info import DensityMatrix

from .arrays import Array, hermitian_part
from .blas import own_cores
from .checks import positive, whole_number
from .data.container import TomographyData, require_data
from .data.states import as_state
from .errors import IncompleteDataWarning, TomographyError
from .measurements import Evaluation, Objective
from .measurements.hedging import Hedged
from .memory import require_memory
from .results import FitResult, Iterate
from .solvers import SOLVERS, TAKE_HEDGE, TAKE_RANK
from .solvers.loop import Limits, Record, run, warn_if_uncertified
from .solvers.problem import Problem, Status, Step, Steps

DEFAULT_METHOD = "eg-refined"
DEFAULT_TOL = 1e-7


def fit(
    data: TomographyData,
    method: str = DEFAULT_METHOD,
    *,
    tol: float = DEFAULT_TOL,
    max_iterations: int | None = None,
    max_seconds: float | None = None,
    initial: object = None,
    rank: int | None = None,
    hedge: float = 0.0,
    callback: Callable[[Iterate], object] | None = None,
    progress: bool | None = None,
    **solver_options: Any,
) -> FitResult:
    """Find the state of greatest likelihood, with a certificate.

    A fit that ends above `tol`, also by Ctrl-C, returns its best state and warns
    `ConvergenceWarning`. Settings that do not determine the state warn `IncompleteDataWarning`.

    Args:
        data: The counts and their effects.
        method: ``"eg-refined"``, ``"eg"``, ``"rrr"``, ``"diluted-rrr"``, ``"frank-wolfe"``,
            ``"scopt"``, ``"apg"``, ``"burg"`` or ``"linear"``.
        tol: Stop once ``f(state) - min f <= gap <= tol``, where f is the negative log-likelihood
            per shot.
        max_iterations: Stop after this many. With neither limit given, 100,000.
        max_seconds: Stop after the first iteration that ends later than this.
        initial: A state or an earlier `FitResult` to start from.
        rank: Search only states of at most this rank. That problem is not convex, so the fit ends
            ``"stationary"``, and `gap` still refers to the best state of any rank.
        hedge: Add ``hedge * log det(state)`` to the total log-likelihood, which keeps every
            eigenvalue above zero. `gap` then certifies that objective.
        callback: Called with an `Iterate` after each iteration. It stops the fit by returning
            `True` or raising `StopIteration`.
        progress: Show a bar. By default, only for long fits in a terminal or notebook.
        **solver_options: `initial_step`, `shrink` and `slope` for ``eg`` and ``burg``; `dilution`
            for ``diluted-rrr``; `line_search` for ``frank-wolfe``.

    Example:
        >>> result = qm.fit(qm.from_array([[80, 20], [50, 50], [70, 30]]))
        >>> result.converged, result.state.data.real.round(4)
        (True, array([[0.7, 0.3],
               [0.3, 0.3]]))
    """
    result = fit_quietly(
        data,
        method,
        Limits(tol, max_iterations, max_seconds),
        initial=initial,
        rank=rank,
        hedge=hedge,
        callback=callback,
        progress=progress,
        solver_options=solver_options,
    )
    warn_if_incomplete(data)
    warn_if_uncertified(method, result.status, result.gap, tol)
    return result


def fit_quietly(
    data: TomographyData,
    method: str,
    limits: Limits,
    *,
    initial: object = None,
    rank: int | None = None,
    hedge: float = 0.0,
    callback: Callable[[Iterate], object] | None = None,
    progress: bool | None = False,
    solver_options: dict[str, Any] | None = None,
) -> FitResult:
    """`fit` without its warnings, for callers that judge many fits together."""
    started = time.perf_counter()
    measurement = require_data(data).measurement
    solver_options = solver_options or {}
    rank = None if rank is None else whole_number(rank, "rank")
    hedge = positive(hedge, "hedge", or_zero=True)
    check_method(method, rank, hedge, solver_options)
    if callback is not None and not callable(callback):
        raise TomographyError(f"callback must be a function of one argument, not {callback!r}")
    require_memory(_memory_estimate(data, method, rank), f"a fit of {data}")

    def physical(point: Evaluation) -> DensityMatrix:
        state = hermitian_part(measurement.to_state(point.x))
        return DensityMatrix(state / np.trace(state).real, dims=measurement.dims)

    def observe(record: Record, point: Evaluation) -> object:
        iteration, seconds, value, _, kind = record
        iterate = Iterate(
            iteration, seconds, value, kind, lambda: point.gap, lambda: physical(point)
        )
        return callback and callback(iterate)

    with own_cores():
        problem = _pose(data, limits.tol, initial, rank, hedge)
        steps = _checking_start(problem, SOLVERS[method](problem, **solver_options), method)
        best, status, history = run(
            steps, limits, started=started, observe=callback and observe, progress=progress
        )
        plain = problem.likelihood.evaluate(best.x) if hedge else best
        state, gap = physical(best), best.gap
    options = {"tol": limits.tol, "rank": rank, "hedge": hedge, **solver_options}
    seconds = time.perf_counter() - started
    return FitResult(
        state, status, gap, -plain.value * data.shots, seconds, method, history, options
    )


def pass_on_interrupt(result: FitResult) -> None:
    """Ctrl-C during one fit of many is meant for them all."""
    if result.status is Status.INTERRUPTED:
        raise KeyboardInterrupt


def warn_if_incomplete(data: TomographyData) -> None:
    """Warn the caller's caller if the settings leave the state open."""
    if not data.is_complete:
        warnings.warn(
            "the settings are not informationally complete: they do not determine the state, and "
            "others may fit as well as this one. Measure more settings, or fit a marginal",
            IncompleteDataWarning,
            stacklevel=3,
        )


def check_method(method: str, rank: int | None, hedge: float, options: dict[str, Any]) -> None:
    """Refuse an unknown method, or options that it does not take."""
    if not isinstance(method, str) or method not in SOLVERS:
        raise TomographyError(f"unknown method {method!r}: use one of {', '.join(SOLVERS)}")
    if unknown := sorted(options.keys() - set(own_options(method))):
        raise TomographyError(
            f"method {method!r} has no option {unknown[0]!r}: beside the arguments of fit it takes "
            f"{', '.join(own_options(method)) or 'none'}"
        )
    if rank is not None and hedge:
        raise TomographyError("hedge= needs a state of full rank: pass either rank= or hedge=")
    for name, given, methods in (("rank", rank, TAKE_RANK), ("hedge", hedge, TAKE_HEDGE)):
        if given and method not in methods:
            raise TomographyError(f"method {method!r} takes no {name}=: use {' or '.join(methods)}")


@cache
def own_options(method: str) -> tuple[str, ...]:
    """The names of a solver's own options."""
    return tuple(inspect.signature(SOLVERS[method]).parameters)[1:]


def _pose(
    data: TomographyData, tol: float, initial: object, rank: int | None, hedge: float
) -> Problem:
    measurement, counts = data.measurement, data.compact_counts
    start: Array | None = None
    if initial is not None:
        state = initial.state if isinstance(initial, FitResult) else initial
        start = measurement.from_state(as_state(state, "initial", data.dims))
    likelihood = measurement.likelihood(counts)
    objective: Objective = Hedged(likelihood, hedge / data.shots) if hedge else likelihood
    return Problem(
        likelihood,
        objective,
        hedge / data.shots,
        tol,
        start,
        rank if rank is not None and rank < measurement.dimension else None,
        lambda: measurement.invert(counts),
        lambda: measurement.invert_directly(counts),
    )


def _checking_start(problem: Problem, steps: Steps, method: str) -> Steps:
    """Keep a start that is already certified, and refuse counts that no state can give."""
    first = next(steps)
    if method != "linear":
        if not math.isfinite(first.point.value):
            raise TomographyError(
                "an outcome was counted whose effect is zero, so no state can give these counts: "
                "check the readout matrices and the order of the counts"
            )
        given = problem.at_initial if problem.rank is None else None
        if given and given.certifies(problem.tol) and np.linalg.eigvalsh(given.x)[0] > -1e-12:
            first = Step(given, "start")
    yield first
    return (yield from steps)


def _memory_estimate(data: TomographyData, method: str, rank: int | None) -> int:
    """Bytes for the dense matrices, the quasi-Newton memory, and arrays over observed outcomes."""
    d, counts = data.measurement.dimension, data.compact_counts
    if method == DEFAULT_METHOD:
        return 16 * d * (16 * d + 20 * min(rank or d, d)) + 2 * counts.nbytes
    return 16 * 20 * d**2 + 80 * int(min(counts.size, data.shots))
