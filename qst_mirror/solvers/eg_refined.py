"""The default method: EG-Armijo, with quasi-Newton refinement on the support that it finds."""

import math
from collections import deque
from itertools import islice

from ..likelihood.objective import Evaluation
from ..optimize import VonNeumann
from ..optimize.armijo import Armijo
from ..support.arrays import eigh
from .eg import mirror_steps
from .problem import Problem, Status, Step, Steps, no_worse, with_noise
from .refinement.factor import blurred
from .refinement.opening import Opening, leading_factor
from .refinement.quasi_newton import refine

_STEPS_BEFORE_RANK_LIMIT = 15
_FAR = 1.0  # The estimate of the gap before there is a residual to go by.


def eg_refined(problem: Problem) -> Steps:
    """Open with EG, refine a factor of the state, and fall back on Algorithm 1 if that stalls.

    The refinement ends after finitely many steps, so the paper's guarantee holds.
    """
    if problem.rank is not None:
        return (yield from _within_rank(problem, problem.rank))
    opening = Opening(problem)
    best = opening.start
    yield Step(best, "start", _FAR)
    for best in opening.eg_steps():
        yield Step(best, "eg", _FAR)
    for step in refine(problem, opening.factor(), may_resize=not problem.hedging):
        best, step = _keep_lower(best, step)
        yield step
    noise = min(max(best.gap**2, 1e-14 * len(best.x)), 0.01)
    restart = problem.objective.evaluate(with_noise(best.x, noise))
    for step in mirror_steps(problem.objective, restart, VonNeumann(), Armijo(), "eg"):
        best, step = _keep_lower(best, step)
        yield step
    return Status.STALLED


def _keep_lower(best: Evaluation, step: Step) -> tuple[Evaluation, Step]:
    """Narrowing the state or mixing in noise can raise f, which the next steps must win back."""
    if no_worse(step.point, best):
        return step.point, step
    return best, Step(best, step.kind, math.inf)


def _within_rank(problem: Problem, rank: int) -> Steps:
    opening = Opening(problem)
    if not math.isfinite(opening.start.value):
        yield Step(opening.start, "start")
    deque(opening.eg_steps(), maxlen=0)
    factor = leading_factor(*opening.spectrum, rank)
    if problem.initial is None:
        # This problem has local minima. The leading part of a wider fit avoids most of them.
        wider = refine(problem, opening.factor(2 * rank + 4), may_resize=False)
        (last,) = deque(islice(wider, _STEPS_BEFORE_RANK_LIMIT), maxlen=1)
        factor = leading_factor(*eigh(last.point.x), rank)
    # Symmetric data would otherwise leave the start on a saddle, or outside the domain of f.
    for step in refine(problem, blurred(factor, 1e-3), may_resize=False):
        yield Step(step.point, step.kind, math.inf)
        if 2 * step.estimate <= problem.tol:
            return Status.STATIONARY
    return Status.STALLED
