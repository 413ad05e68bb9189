"""One run of a solver on data, without the checks and warnings of `fit`."""

import inspect
import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from qiskit.quantum_info import DensityMatrix

from ..choices import DEFAULT_METHOD
from ..data.container import TomographyData, require_data
from ..data.given_targets import as_unknown
from ..errors import TomographyError
from ..likelihood import Evaluation, Likelihood, Objective
from ..likelihood.variants import Constrained, Hedged
from ..results import FitResult, Iterate
from ..solvers import SOLVERS, TAKE_HEDGE, TAKE_RANK
from ..solvers.loop import Limits, Record, run
from ..solvers.newton import is_affordable
from ..solvers.problem import Problem, Status, Step, Steps
from ..support.arrays import Array, hermitian_part
from ..support.blas import own_cores
from ..support.checks import positive, whole_number
from ..support.memory import require_memory

# What a fit holds at its peak. The default keeps a second copy of the counts; the other methods
# keep about ten arrays over the observed outcomes.
_MATRICES_HELD, _FACTORS_HELD = 16, 20
_MATRICES_HELD_BY_OTHERS, _BYTES_PER_OBSERVED = 20, 80
# Up to this ratio of shots, the default tol leaves the fewest fitted far within their noise.
_UNEQUAL = 100
#: A fit this close to the optimum in log-likelihood is within a tenth of any error bar of it.
NEGLIGIBLE_NATS = 0.005
#: The certificate itself is rounded at about a hundredth of this.
LEAST_TOL = 1e-13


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
    space = require_data(data).space
    solver_options = solver_options or {}
    rank = None if rank is None else whole_number(rank, "rank")
    hedge = positive(hedge, "hedge", or_zero=True)
    check_method(method, rank, hedge, solver_options)
    space.require_method(method, rank)
    data.noise.require_method(method)
    if callback is not None and not callable(callback):
        raise TomographyError(f"callback must be a function of one argument, not {callback!r}")
    require_fit_memory(data, method, rank)

    def physical(point: Evaluation) -> DensityMatrix:
        return DensityMatrix(physical_state(data, point.x), dims=space.dims)

    def observe(record: Record, point: Evaluation) -> object:
        iteration, seconds, value, _, kind = record
        on_request = (lambda: point.gap, lambda: physical(point))
        iterate = Iterate(iteration, seconds, value, kind, *on_request, space)
        return None if callback is None else callback(iterate)

    with own_cores():
        problem = _pose(data, limits.tol, initial, rank, hedge, method)
        steps = _checking_start(problem, SOLVERS[method](problem, **solver_options), method)
        observer = None if callback is None else observe
        best, status, history = run(
            steps,
            replace(limits, tol=problem.tol),
            started=started,
            observe=observer,
            progress=progress,
        )
        plain = problem.likelihood.evaluate(best.x) if hedge else best
        state, gap = physical(best), best.gap
    if not status.is_finished and status is not Status.INTERRUPTED and gap <= limits.tol:
        status = (
            Status.CONVERGED
        )  # To the caller's tol, if not to the tighter one of unequal shots.
    options = {"tol": limits.tol, "rank": rank, "hedge": hedge, **solver_options}
    seconds = time.perf_counter() - started
    facts = (state, status, gap, -plain.value * data.shots, seconds, method, history, options)
    worth = space.probe_shots(data.runs())
    worth *= bool(worth) and not data.looks_like_frequencies
    return FitResult(*facts, wiring=data.provenance.wiring, probe_shots=worth, **space.as_plain())


def physical_state(data: TomographyData, matrix: Array) -> Array:
    """What a state of the likelihood stands for."""
    state = hermitian_part(data.space.constraint.dephased(data.noise.to_state(matrix)))
    return state / state.trace().real


def fit_uninterrupted(
    data: TomographyData, method: str, limits: Limits, **options: Any
) -> FitResult:
    """`fit_quietly` as one step of a longer task, for all of which Ctrl-C is meant."""
    result = fit_quietly(data, method, limits, **options)
    if result.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    return result


def require_fit_of(data: TomographyData, fit: object) -> None:
    """Refuse anything but a fit of these data's size."""
    space = require_data(data).space
    sizes = (math.prod(space.dims), space.constraint, space.preserves_trace)
    if not isinstance(fit, FitResult) or sizes != (
        fit.state.dim,
        fit.space.constraint,
        fit.space.preserves_trace,
    ):
        raise TomographyError(
            f"fit must be a FitResult of these data, which are of a {space.noun}: pass qm.fit(data)"
        )


def has_unequal_shots(data: TomographyData) -> bool:
    """Whether the settings with few shots may be lost in a gap for each shot."""
    efforts = data.noise.efforts(data.shots_by_setting)
    return bool(efforts.max() >= _UNEQUAL * efforts.min())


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
    data: TomographyData, tol: float, initial: object, rank: int | None, hedge: float, method: str
) -> Problem:
    measurement, counts = data.measurement, data.compact_counts
    start = None if initial is None else data.noise.from_state(as_unknown(initial, "initial", data))
    likelihood, constraint = data.noise.likelihood(counts), data.space.constraint
    rank = rank if rank is not None and rank < measurement.dimension else None
    can_use_newton = method == DEFAULT_METHOD and not rank and is_affordable(measurement)
    if is_stiff := can_use_newton and has_unequal_shots(data):
        # The setting with the fewest shots is to be fitted as well as if all had as few.
        efforts = data.noise.efforts(data.shots_by_setting)
        balanced = tol * efforts.min() / efforts.mean()
        tol = min(tol, max(balanced, NEGLIGIBLE_NATS / data.shots, LEAST_TOL))

    def objective_of(plain: Likelihood) -> Objective:
        hedged = Hedged(plain, hedge / data.shots, constraint) if hedge else plain
        return hedged if constraint.is_trivial else Constrained(hedged, constraint)

    return Problem(
        likelihood=likelihood,
        objective=objective_of(likelihood),
        objective_of=objective_of,
        hedging=hedge / data.shots,
        tol=tol,
        initial=start,
        rank=rank,
        stiff_shots=data.shots if is_stiff else None,
        invert=lambda: measurement.invert(counts),
        invert_directly=lambda: measurement.invert_directly(counts),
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


def require_fit_memory(
    data: TomographyData, method: str = DEFAULT_METHOD, rank: int | None = None
) -> None:
    """Refuse data whose fit would not fit in memory."""
    require_memory(
        _memory_estimate(data, method, rank), f"a fit of {data}", data.space.advice_on_memory
    )


def _memory_estimate(data: TomographyData, method: str, rank: int | None) -> int:
    """Bytes for the dense matrices, the quasi-Newton memory, and arrays over observed outcomes."""
    d, counts = data.measurement.dimension, data.compact_counts
    entry = np.dtype(complex).itemsize
    if method == DEFAULT_METHOD:
        factors = _FACTORS_HELD * min(rank or d, d)
        return entry * d * (_MATRICES_HELD * d + factors) + 2 * counts.nbytes
    observed = int(min(counts.size, data.shots))
    return entry * _MATRICES_HELD_BY_OTHERS * d**2 + _BYTES_PER_OBSERVED * observed
