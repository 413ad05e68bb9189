"""The default method: the paper's Algorithm 1, refined by quasi-Newton steps on a factor."""

import math
from collections.abc import Generator, Iterable, Iterator
from itertools import chain, islice

from ..kernels.folding import as_rows
from ..likelihood.objective import Evaluation
from ..optimize.armijo import Armijo
from ..support.arrays import Array
from .eg import mirror_steps
from .newton import Stack, central_path
from .problem import FAR, Problem, Status, Step, Steps, no_worse, with_noise
from .refinement.opening import opening_for
from .refinement.quasi_newton import refine
from .refinement.rank_limit import within_rank

# Noise of gap^2 costs less than is left to gain. It must outlast rounding, and stay a small share.
_LEAST_NOISE, _MOST_NOISE = 1e-14, 0.01
# Under unequal shots the refinement gets as many steps as Newton's method would cost, which grows
# with the dimension. Below this tolerance it seldom gets there, and has only the fewest.
_LEAST_PATIENCE, _HOPELESS_TOL = 100, 1e-9


def eg_refined(problem: Problem) -> Steps:
    """Open with Algorithm 1, refine rho = A A* by L-BFGS, and go back to Algorithm 1 on a stall.

    The refinement ends after finitely many steps, so the paper's guarantee holds.
    """
    if problem.rank is not None:
        return (yield from within_rank(problem, problem.rank))

    # A few steps of rho <- exp(log rho + alpha R) / trace show which eigenvalues survive. Where
    # the counts are spread evenly, splitting takes their place, and mostly goes all the way.
    opening = opening_for(problem)
    yield Step(opening.start, "start", FAR)
    yield from _never_rising(opening.steps(), opening.start, problem.tol)

    # Quasi-Newton steps on a factor of that width usually reach the certificate.
    refinement = refine(problem, opening.factor(), may_resize=opening.may_resize)
    if problem.stiff_shots is not None:
        patience = _LEAST_PATIENCE
        if problem.tol > _HOPELESS_TOL:
            patience = max(patience, problem.likelihood.dimension**3 // 4)
        refinement = chain(islice(refinement, patience), _newton(problem, problem.stiff_shots))
    best = (yield from _never_rising(refinement, opening.latest, problem.tol)).exact

    # If not, Algorithm 1 converges from any state of full rank.
    restart = problem.objective.evaluate(_of_full_rank(best))
    geometry = problem.constraint.geometry()
    algorithm_1 = mirror_steps(problem.objective, restart, geometry, Armijo(), "eg")
    yield from _never_rising(algorithm_1, best, problem.tol)
    return Status.STALLED


def _newton(problem: Problem, shots: float) -> Iterator[Step]:
    likelihood, d = problem.likelihood, problem.likelihood.dimension
    stack = Stack(
        as_rows(likelihood.predict, d)[None], likelihood.loss(shots * likelihood.weights[None])
    )
    last = shots * (problem.hedging or max(problem.tol, _LEAST_NOISE) / (2 * d))
    for states in central_path(stack, problem.constraint, last):
        point = problem.objective.evaluate(states[0])
        yield Step(point, "newton", point.gap)


def _never_rising(
    steps: Iterable[Step], best: Evaluation, tol: float
) -> Generator[Step, None, Evaluation]:
    """Yield the best point so far for each step, and return the last of them.

    Narrowing the state or mixing in noise can raise f, which the next steps must win back. A
    point that is known to be certified passes in any case.
    """
    for step in steps:
        if no_worse(step.point, best) or step.point.known_gap <= tol:
            best = step.point
            yield step
        else:
            yield Step(best, step.kind, estimate=math.inf)
    return best


def _of_full_rank(point: Evaluation) -> Array:
    noise = min(max(point.gap**2, _LEAST_NOISE * point.dimension), _MOST_NOISE)
    return with_noise(point.x, noise)
