"""The fit under a limit on the rank, which is the refinement at a fixed width."""

import math
from collections import deque
from itertools import islice

from ..problem import Problem, Status, Step, Steps
from .factor import blurred
from .opening import opening_for
from .quasi_newton import refine

# A wider fit of this many steps, at about twice the rank, finds the leading eigenvectors.
_WIDER_STEPS, _WIDER_BY = 15, 4
# Symmetric data would leave the start on a saddle, or outside the domain of f, without this noise.
_BLUR = 1e-3


def within_rank(problem: Problem, rank: int) -> Steps:
    """Refine a factor with `rank` columns until it is stationary."""
    opening = opening_for(problem)
    if not math.isfinite(opening.start.value):
        yield Step(opening.start, "start")
    for _ in opening.eg_steps():
        pass  # These states have full rank, so they are no iterates.
    if problem.initial is None:
        # This problem has local minima. The leading part of a wider fit avoids most of them.
        wider = refine(problem, opening.factor(2 * rank + _WIDER_BY), may_resize=False)
        (last,) = deque(islice(wider, _WIDER_STEPS), maxlen=1)
        factor = opening.leading(last.point.x, rank)
    else:
        factor = opening.leading(None, rank)
    for step in refine(problem, blurred(factor, _BLUR), may_resize=False):
        yield Step(step.point, step.kind, estimate=math.inf)
        if 2 * step.estimate <= problem.tol:  # Twice the estimate is the residual.
            return Status.STATIONARY
    return Status.STALLED
