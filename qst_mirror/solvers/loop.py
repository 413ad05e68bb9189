"""The one loop behind every solver: stopping, timing, history and the best point so far."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import ConvergenceWarning, warn
from ..likelihood import Evaluation
from ..support.checks import positive, whole_number
from ..support.progress import progress_bar, pulse
from .problem import Status, Steps, no_worse

#: Only a method that does not converge gets this far.
DEFAULT_MAX_ITERATIONS = 100_000
# Headway is a fall of f beyond rounding, or of the gap to this share. A run may go without any
# for as long as it took to get there, and this many iterations more.
_LEAST_FALL, _GAP_SHARE, _PATIENCE = 1e-12, 0.9, 100
# Often enough for a curve, and seldom enough that its eigenvalues add little time.
_RECORD_GAP_EVERY = 10
# After steps in single precision, the certificate and the checks take about so many times as long
# as the start did. Up to this share of a time limit is kept for them.
_CLOSING_PER_START, _MOST_RESERVED = 2.0, 0.5

_REMEDIES = {
    Status.MAX_ITERATIONS: "it reached its iteration limit. Raise max_iterations or tol",
    Status.MAX_SECONDS: "it reached its time limit. Raise max_seconds or tol",
    Status.STOPPED: "the callback stopped it",
    Status.INTERRUPTED: "it was interrupted. Pass the result as initial= to go on",
    Status.CYCLING: "its iterates cycle. Use the default method",
    Status.STALLED: "rounding stalled it. Raise tol, or if you chose a method, use the default",
}


class Record(NamedTuple):
    """One line of a fit's history; ``pandas.DataFrame(fit.history)`` makes a table of them."""

    iteration: int  #: 0 for the start.
    seconds: float  #: Since the fit began.
    value: float  #: The objective f, per shot; to 8 digits for steps in single precision.
    gap: float  #: The certificate, or nan where it was not worth computing.
    kind: str  #: What kind of step led here.


@dataclass(frozen=True)
class Limits:
    """When to stop."""

    tol: float
    max_iterations: int | None = None
    max_seconds: float | None = None

    def __post_init__(self) -> None:
        positive(self.tol, "tol", or_zero=True)
        if self.max_iterations is not None:
            whole_number(self.max_iterations, "max_iterations", least=0)
        if self.max_seconds not in (None, math.inf):
            positive(self.max_seconds, "max_seconds", or_zero=True)

    def reached(self, record: Record, closing_seconds: float = 0.0) -> Status | None:
        """The limit on effort that this record has reached, if it takes so long to close."""
        iterations = self.max_iterations
        if iterations is None and self.max_seconds is None:
            iterations = DEFAULT_MAX_ITERATIONS
        if iterations is not None and record.iteration >= iterations:
            return Status.MAX_ITERATIONS
        if self.max_seconds is None:
            return None
        reserve = min(closing_seconds, _MOST_RESERVED * self.max_seconds)
        return Status.MAX_SECONDS if record.seconds + reserve >= self.max_seconds else None


class Outcome(NamedTuple):
    """The best point of a run, why the run ended, and its history."""

    best: Evaluation
    status: Status
    history: tuple[Record, ...]


def run(
    steps: Steps,
    limits: Limits,
    *,
    started: float,
    observe: Callable[[Record, Evaluation], object] | None = None,
    progress: bool | None = False,
) -> Outcome:
    """Follow a solver until it is certified, ends, or reaches a limit."""
    bar = progress_bar(progress, "fitting")
    history: list[Record] = []
    rough: list[int] = []
    best, tightest, status, headway = None, None, None, _Headway()
    try:
        while status is None:
            point, kind, estimate = next(steps)
            iteration = len(history)
            pulse()
            if best is None or no_worse(point, best):
                best = point
            if _is_certified(point, estimate, iteration, limits.tol):
                best = point = point.exact
                status = Status.CONVERGED
            if point.known_gap < (math.inf if tightest is None else tightest.gap):
                tightest = point
            seconds = time.perf_counter() - started
            history.append(Record(iteration, seconds, point.value, point.known_gap, kind))
            rough += [iteration] * point.is_rough
            gap = estimate if math.isnan(point.known_gap) else point.gap
            if iteration > 0:
                if math.isfinite(gap):
                    bar.set_postfix_str(f"gap ~{gap:.0e}, tol {limits.tol:.0e}", refresh=False)
                bar.update()
                if observe is not None and _asks_to_stop(observe, history[-1], point):
                    status = status or Status.STOPPED
            closing = _CLOSING_PER_START * history[0].seconds * point.is_rough
            status = status or limits.reached(history[-1], closing)
            status = status or headway.check(history[-1], gap)
    except StopIteration as end:
        status = end.value
    except KeyboardInterrupt:
        if not history:
            raise
        status = Status.INTERRUPTED
    finally:
        bar.close()
        steps.close()
    assert best is not None, "every solver yields its start"
    best = best.exact
    if tightest is not None and tightest.gap < best.gap and no_worse(tightest.exact, best):
        best = tightest.exact  # Where rounding hides the difference in f, the gap still tells.
    if status in _REMEDIES and status is not Status.INTERRUPTED and best.gap <= limits.tol:
        status = Status.CONVERGED
    return Outcome(best, status, _without_rises(history, rough))


def _without_rises(history: list[Record], rough: list[int]) -> tuple[Record, ...]:
    """Steps in single precision never raise f, though rounding can make it seem so."""
    for k in reversed(rough):
        if k + 1 < len(history) and history[k].value < history[k + 1].value:
            history[k] = history[k]._replace(value=history[k + 1].value)
    return tuple(history)


def warn_if_uncertified(method: str, status: Status, gap: float, tol: float) -> None:
    """Warn of a run that fell short."""
    if status in _REMEDIES:
        message = f"{method} ended at a gap of {gap:.2g} (tol={tol:g}): {_REMEDIES[status]}"
        warn(message, ConvergenceWarning)


@dataclass
class _Headway:
    """Notices when neither f nor the gap has fallen for as long as the run took to get there."""

    value: float = math.inf
    gap: float = math.inf
    iteration: int = 0

    def check(self, record: Record, gap: float) -> Status | None:
        if record.value < self.value - _LEAST_FALL:
            self.value, self.iteration = record.value, record.iteration
        if gap < _GAP_SHARE * self.gap:
            self.gap, self.iteration = gap, record.iteration
        return Status.STALLED if record.iteration > 2 * self.iteration + _PATIENCE else None


def _is_certified(point: Evaluation, estimate: float, iteration: int, tol: float) -> bool:
    if estimate == math.inf:
        return False
    is_for_the_record = math.isnan(estimate) and iteration % _RECORD_GAP_EVERY == 0
    if is_for_the_record or point.has_cheap_gap:
        return point.gap <= tol
    return not estimate > tol and point.certifies(tol)


def _asks_to_stop(
    observe: Callable[[Record, Evaluation], object], record: Record, point: Evaluation
) -> bool:
    try:
        answer = observe(record, point)
        return isinstance(answer, bool | np.bool_) and bool(answer)
    except StopIteration:
        return True
