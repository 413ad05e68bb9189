"""`fit`: run a solver, and check that its result can be trusted."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..choices import DEFAULT_METHOD, DEFAULT_TOL
from ..data.container import TomographyData
from ..errors import warn
from ..results import FitResult, Iterate
from ..solvers.loop import Limits, warn_if_uncertified
from ..solvers.problem import Status
from .doubts import with_doubts_told
from .running import fit_quietly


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
    """Find the state or the channel of greatest likelihood, with a certificate.

    A fit that ends above `tol`, also by Ctrl-C, returns its best state and warns
    `ConvergenceWarning`. Settings that do not determine the state warn `IncompleteDataWarning`,
    and counts that no state can explain warn `ModelWarning`.

    Args:
        data: The counts and their effects.
        method: ``"eg-refined"``, ``"eg"``, ``"rrr"``, ``"diluted-rrr"``, ``"frank-wolfe"``,
            ``"scopt"``, ``"apg"``, ``"burg"`` or ``"linear"``. The first three and the last
            also fit processes.
        tol: Stop once ``f(state) - min f <= gap <= tol``, where f is the negative log-likelihood
            per shot.
        max_iterations: Stop after this many. With neither limit given, 100,000.
        max_seconds: Stop after the first iteration that ends later than this.
        initial: A state, a channel or an earlier `FitResult` to start from.
        rank: Search only states of at most this rank. That problem is not convex, so the fit ends
            ``"stationary"``, and `gap` still refers to the best state of any rank. For a
            process it limits the number of Kraus operators.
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
    started = time.perf_counter()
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
    if method == "linear" and initial is not None:
        warn("initial= has no effect on linear inversion: leave it out")
    deadline = math.inf if max_seconds is None else started + max_seconds
    if result.status is Status.INTERRUPTED:
        deadline = started  # Only what takes no time is still checked.
    result = with_doubts_told(data, result, deadline)
    warn_if_uncertified(method, result.status, result.gap, tol)
    return replace(result, seconds=time.perf_counter() - started)
