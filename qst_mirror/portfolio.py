"""The best constant rebalanced portfolio: the paper's vector analogue of tomography."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .errors import TomographyError
from .likelihood import Likelihood
from .likelihood.general import BornLikelihood
from .optimize import Shannon
from .optimize.armijo import Armijo
from .solvers.eg import mirror_steps
from .solvers.loop import Limits, Record, run, warn_if_uncertified
from .solvers.problem import Status, Step, Steps
from .support.arrays import Array
from .support.checks import positive

__all__ = ["Portfolio", "best_constant_rebalanced"]


@dataclass(frozen=True, eq=False)
class Portfolio:
    """A portfolio with its certificate.

    Attributes:
        weights: The share of wealth in each asset, restored every day.
        wealth: What one unit grows to.
        status: Why the search ended.
        gap: No portfolio's log wealth, per day, is higher by more than this.
        seconds: The time that the search took.
        method: ``"eg"`` or ``"cover"``.
        history: A `Record` for each iterate; its ``value`` is minus the log wealth per day.
    """

    weights: Array
    wealth: float
    status: Status
    gap: float
    seconds: float
    method: str
    history: tuple[Record, ...] = field(repr=False)

    @property
    def converged(self) -> bool:
        """Whether the portfolio is certified: ``gap <= tol``."""
        return self.status is Status.CONVERGED

    @property
    def iterations(self) -> int:
        """The number of steps taken."""
        return len(self.history) - 1


def best_constant_rebalanced(
    relatives: ArrayLike,
    method: str = "eg",
    *,
    tol: float = 1e-9,
    max_iterations: int | None = None,
    max_seconds: float | None = None,
    initial_step: float = 10,
    shrink: float = 0.5,
    slope: float = 0.8,
    progress: bool | None = None,
) -> Portfolio:
    """The fixed weights that would have grown wealth most.

    Args:
        relatives: Shape (days, assets): each closing price over the previous day's.
        method: ``"eg"`` for exponentiated gradient with Armijo line search, or ``"cover"``.
        tol: Stop once the gap, per day, is at most this.
        max_iterations: As in `fit`.
        max_seconds: As in `fit`.
        initial_step: The first step size that ``"eg"`` tries, on the paper's sum over days.
        shrink: The factor on a rejected step size.
        slope: The share of the first-order gain that a step must achieve.
        progress: As in `fit`.

    Example:
        >>> best = qm.portfolio.best_constant_rebalanced([[1, 2], [1, 0.5]])
        >>> best.weights.round(3), round(best.wealth, 3)
        (array([0.5, 0.5]), 1.125)
    """
    started = time.perf_counter()
    limits = Limits(tol, max_iterations, max_seconds)
    table = _checked_relatives(relatives)
    days, assets = table.shape
    growth = BornLikelihood(assets, np.ones(days), table.__matmul__, table.T.__matmul__)
    if method == "eg":
        # The paper's f is a sum over the days, and `growth` is their mean.
        armijo = Armijo(days * positive(initial_step, "initial_step"), shrink, slope)
        steps = _exponentiated_gradient(growth, armijo)
    elif method == "cover":
        steps = _cover(growth)
    else:
        raise TomographyError(f"unknown method {method!r}: use 'eg' or 'cover'")
    best, status, history = run(steps, limits, started=started, progress=progress)
    warn_if_uncertified(method, status, best.gap, tol)
    log_wealth = -days * best.value
    wealth = math.exp(log_wealth) if log_wealth < 709 else math.inf
    return Portfolio(
        best.x, wealth, status, best.gap, time.perf_counter() - started, method, history
    )


def _exponentiated_gradient(growth: Likelihood, armijo: Armijo) -> Steps:
    start = growth.evaluate(np.full(growth.dimension, 1 / growth.dimension))
    yield Step(start, "start")
    return (yield from mirror_steps(growth, start, Shannon(), armijo, "eg"))


def _cover(growth: Likelihood) -> Steps:
    """Cover's algorithm: multiply each weight by its asset's mean share of the day's growth."""
    here, kind = growth.evaluate(np.full(growth.dimension, 1 / growth.dimension)), "start"
    while True:
        yield Step(here, kind)
        weights = np.maximum(here.x * here.ascent, 1e-100)  # Subnormal numbers would be slow.
        here, kind = growth.evaluate(weights / weights.sum()), "cover"


def _checked_relatives(relatives: ArrayLike) -> Array:
    try:
        is_plain = np.isrealobj(relatives) and not np.ma.is_masked(relatives)
        table = np.array(relatives, dtype=float, order="F") if is_plain else None
    except (TypeError, ValueError):
        table = None
    if table is None or table.ndim != 2 or table.size == 0:
        raise TomographyError("relatives must be a table of real numbers, of shape (days, assets)")
    faults = {
        "is not finite: fill in or drop that day": ~np.isfinite(table).all(axis=1),
        "is negative: give price ratios such as 0.98, not returns": (table < 0).any(axis=1),
        "is all zero, which ruins every portfolio: drop that day": ~table.any(axis=1),
    }
    for fault, rows in faults.items():
        if rows.any():
            raise TomographyError(f"row {rows.argmax()} of relatives {fault}")
    return table
