"""The hedged objective, f(rho) - strength * log det(rho)."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from ..support.arrays import Array, dagger
from ..support.threads import gram
from .objective import Evaluation, Objective


class Hedged(Objective):
    """Adds a barrier that keeps every eigenvalue above zero.

    Like f, the barrier changes by a multiple of log c when the state is scaled by c. So the
    certificate carries over, with R + strength / rho for R and that multiple as its degree.
    """

    def __init__(self, plain: Objective, strength: float) -> None:
        self.dimension = plain.dimension
        self._plain, self._strength = plain, strength
        self._degree = 1 + strength * plain.dimension

    def probe(self, state: Array) -> Evaluation:
        return self._at_state(self._plain.probe, state)

    def evaluate(self, state: Array) -> Evaluation:
        return self._at_state(self._plain.evaluate, state)

    def evaluate_factor(self, factor: Array) -> Evaluation:
        return self._with_barrier(self._plain.evaluate_factor(factor), factor)

    def _at_state(self, evaluate: Callable[[Array], Evaluation], state: Array) -> Evaluation:
        try:
            factor = np.linalg.cholesky(state)
        except np.linalg.LinAlgError:
            return Evaluation(
                self.dimension, math.inf, lambda: state, lambda: np.full_like(state, math.nan)
            )
        return self._with_barrier(evaluate(state), factor)

    def _with_barrier(self, plain: Evaluation, factor: Array) -> Evaluation:
        strength, degree = self._strength, self._degree
        inverse = cache(lambda: dagger(np.linalg.inv(factor)))
        return Evaluation(
            self.dimension,
            plain.value - 2 * strength * float(np.linalg.slogdet(factor)[1]),
            plain.make_state,
            lambda: (plain.ascent + strength * gram(inverse())) / degree,
            lambda: (plain.pull(factor) + strength * inverse()) / degree,
            degree,
        )
