"""One run of a solver on data, without the checks and warnings of `fit`."""

import inspect
import math
import time
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from qiskit.quantum_info import DensityMatrix

from ..choices import DEFAULT_METHOD
from ..data.container import TomographyData, require_data
from ..data.targets import as_unknown
from ..errors import TomographyError
from ..likelihood import Evaluation, Likelihood, Objective
from ..likelihood.choice import likelihood_of
from ..likelihood.constrained import Constrained
from ..likelihood.hedging import Hedged
from ..likelihood.rough import Rough
from ..measurements.base import Measurement
from ..results import FitResult, Iterate
from ..solvers import SOLVERS, TAKE_HEDGE, TAKE_PROCESSES, TAKE_RANK
from ..solvers.loop import Limits, Record, run
from ..solvers.problem import Problem, Status, Step, Steps
from ..support.arrays import Array, hermitian_part
from ..support.blas import own_cores
from ..support.checks import positive, whole_number
from ..support.memory import require_memory

# What a fit holds at its peak. The default keeps a second copy of the counts; the other methods
# keep about ten arrays over the observed outcomes.
_MATRICES_HELD, _FACTORS_HELD = 16, 20
_MATRICES_HELD_BY_OTHERS, _BYTES_PER_OBSERVED = 20, 80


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
    check_process_method(measurement, method, rank)
    if callback is not None and not callable(callback):
        raise TomographyError(f"callback must be a function of one argument, not {callback!r}")
    require_fit_memory(data, method, rank)

    def physical(point: Evaluation) -> DensityMatrix:
        state = hermitian_part(measurement.to_state(point.x))
        return DensityMatrix(state / np.trace(state).real, dims=measurement.dims)

    def observe(record: Record, point: Evaluation) -> object:
        iteration, seconds, value, _, kind = record
        on_request = (lambda: point.gap, lambda: physical(point))
        iterate = Iterate(iteration, seconds, value, kind, *on_request, measurement.input_dims)
        return None if callback is None else callback(iterate)

    with own_cores():
        problem = _pose(data, limits.tol, initial, rank, hedge)
        steps = _checking_start(problem, SOLVERS[method](problem, **solver_options), method)
        observer = None if callback is None else observe
        best, status, history = run(
            steps, limits, started=started, observe=observer, progress=progress
        )
        plain = problem.likelihood.evaluate(best.x) if hedge else best
        state, gap = physical(best), best.gap
    options = {"tol": limits.tol, "rank": rank, "hedge": hedge, **solver_options}
    seconds = time.perf_counter() - started
    facts = (state, status, gap, -plain.value * data.shots, seconds, method, history, options)
    return FitResult(
        *facts,
        input_dims=measurement.input_dims,
        level_names=measurement.level_names,
        wiring=data.caveats.wiring,
    )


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
    measurement = require_data(data).measurement
    sizes = (measurement.dimension, measurement.constraint.inputs)
    if not isinstance(fit, FitResult) or (fit.state.dim, math.prod(fit.input_dims)) != sizes:
        raise TomographyError(
            f"fit must be a FitResult of these data, which are of a {measurement.unknown}: pass "
            "qm.fit(data)"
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


def check_process_method(measurement: Measurement, method: str, rank: int | None) -> None:
    """Refuse a method that fits states only, and a Kraus rank that no channel can have."""
    if not measurement.input_dims:
        return
    if method not in TAKE_PROCESSES:
        raise TomographyError(
            f"method {method!r} fits states only: for a process use {', '.join(TAKE_PROCESSES)}"
        )
    least = math.ceil(measurement.constraint.inputs / math.prod(measurement.output_dims))
    if rank is not None and rank < least:
        raise TomographyError(
            f"a channel with so small an output has at least {least} Kraus operators: raise rank="
        )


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
        if isinstance(initial, FitResult):
            initial = initial.channel if initial.input_dims else initial.state
        start = measurement.from_state(as_unknown(initial, "initial", data))
    likelihood = likelihood_of(measurement, counts)

    def objective_of(plain: Likelihood) -> Objective:
        hedged = Hedged(plain, hedge / data.shots) if hedge else plain
        return Constrained(hedged, measurement.constraint) if measurement.input_dims else hedged

    def make_rough() -> Objective:
        single = likelihood.in_single_precision()
        return objective if single is None else Rough(objective_of(single), objective)

    objective = objective_of(likelihood)
    return Problem(
        likelihood=likelihood,
        objective=objective,
        make_rough=make_rough,
        hedging=hedge / data.shots,
        tol=tol,
        initial=start,
        rank=rank if rank is not None and rank < measurement.dimension else None,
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
    require_memory(_memory_estimate(data, method, rank), f"a fit of {data}")


def _memory_estimate(data: TomographyData, method: str, rank: int | None) -> int:
    """Bytes for the dense matrices, the quasi-Newton memory, and arrays over observed outcomes."""
    d, counts = data.measurement.dimension, data.compact_counts
    entry = np.dtype(complex).itemsize
    if method == DEFAULT_METHOD:
        factors = _FACTORS_HELD * min(rank or d, d)
        return entry * d * (_MATRICES_HELD * d + factors) + 2 * counts.nbytes
    observed = int(min(counts.size, data.shots))
    return entry * _MATRICES_HELD_BY_OTHERS * d**2 + _BYTES_PER_OBSERVED * observed
