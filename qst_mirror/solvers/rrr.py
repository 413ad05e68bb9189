"""Hradil's R-rho-R iteration, which is often fast but need not converge."""

from itertools import count

import numpy as np

from ..likelihood import Evaluation
from .problem import Problem, Status, Step, Steps

# An orbit that closes to this share of one step would need over 1e9 iterations to settle.
_CLOSED_ORBIT = 1e-9


def rrr(problem: Problem) -> Steps:
    """rho <- R rho R / trace, kept as a factor so that rounding cannot break positivity.

    For a channel, Tr_out takes the place of the trace (Ježek, Fiurášek and Hradil, 2003).
    """
    factor = np.linalg.cholesky(problem.start())
    here = landmark = problem.objective.evaluate_factor(factor)
    yield Step(here, "start")
    for iteration in count(1):
        factor = problem.constraint.repaired_factor(here.pull(factor))
        factor /= np.linalg.norm(factor)
        previous, here = here, problem.objective.evaluate_factor(factor)
        if not np.isfinite(here.value):
            break
        yield Step(here, "rrr")
        if _has_returned(here, previous, landmark):
            moved = np.linalg.norm(here.x - previous.x) > 1e-12
            return Status.CYCLING if moved else Status.STALLED
        if iteration.bit_count() == 1:  # Brent's method: finds a cycle of any length.
            landmark = here
    return Status.STALLED


def _has_returned(here: Evaluation, previous: Evaluation, landmark: Evaluation) -> bool:
    if abs(here.value - landmark.value) > _CLOSED_ORBIT:
        return False
    step = np.linalg.norm(here.x - previous.x)
    return bool(np.linalg.norm(here.x - landmark.x) <= _CLOSED_ORBIT * step + 1e-16)
