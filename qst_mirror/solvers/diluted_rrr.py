"""The diluted R-rho-R iteration of Řeháček, Hradil, Knill and Lvovsky."""

import numpy as np

from ..optimize.exact_search import first_minimum
from ..support.arrays import Array, dagger, inner
from ..support.checks import positive
from ..support.threads import gram, matmul
from .problem import Problem, Status, Step, Steps

# At t = 1, which is plain R-rho-R, a probability can vanish.
_LONGEST = 1 - 1e-9


def diluted_rrr(problem: Problem, *, dilution: float | None = None) -> Steps:
    """rho <- (I + beta R) rho (I + beta R) / trace, with beta fixed or from exact line search.

    With rho = A A* and t = beta / (1 + beta), that is A <- A + t (R - I) A, so every probability
    is a quadratic in t.
    """
    beta = None if dilution is None else positive(dilution, "dilution")
    likelihood = problem.likelihood
    factor = np.linalg.cholesky(problem.start())
    if beta is not None:
        here, kind = likelihood.evaluate_factor(factor), "start"
        while np.isfinite(here.value):
            yield Step(here, kind)
            factor = factor + beta * here.pull(factor)
            factor /= np.linalg.norm(factor)
            here, kind = likelihood.evaluate_factor(factor), "diluted-rrr"
        return Status.STALLED

    state = gram(factor)
    p = likelihood.predict(state)
    here = likelihood.given(state, p)
    yield Step(here, "start")
    while True:
        move = matmul(here.ascent, factor) - factor
        cross, square = matmul(move, dagger(factor)), gram(move)
        cross = cross + dagger(cross)
        a, b = likelihood.predict(cross) / p, likelihood.predict(square) / p
        t = _best_step(likelihood.weights, a, b, 2 * inner(move, factor), inner(move, move))
        if t == 0:
            return Status.STALLED
        factor = factor + t * move
        trace = inner(factor, factor)
        factor /= np.sqrt(trace)
        state, p = (state + t * cross + t**2 * square) / trace, p * (1 + t * (a + t * b)) / trace
        here = likelihood.given(state, p)
        yield Step(here, "diluted-rrr")


def _best_step(weights: Array, a: Array, b: Array, trace_a: float, trace_b: float) -> float:
    """Minimise -sum w log(1 + a t + b t^2) + log(1 + trace_a t + trace_b t^2)."""

    def derivative(t: float) -> float:
        of_trace = (trace_a + 2 * t * trace_b) / (1 + t * (trace_a + t * trace_b))
        slope = a + t * b
        return of_trace - inner(weights, (slope + t * b) / (1 + t * slope))

    return first_minimum(derivative, _LONGEST)
