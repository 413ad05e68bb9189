"""Objectives that wrap another: hedged, kept to a constraint, or in single precision."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.linalg import get_lapack_funcs

from ..optimize.constraints import STATES, Constraint
from ..support.arrays import Array, dagger
from ..support.threads import gram
from .objective import Evaluation, Objective

# The columns that LAPACK takes at once.
_WORKSPACE = 64


class Hedged(Objective):
    """Adds the barrier -strength * log det(rho), which keeps every eigenvalue above zero.

    Like f, the barrier changes by a multiple of log c when the state is scaled by c. So the
    certificate carries over, with R + strength / rho for R and that multiple as its degree.
    """

    def __init__(self, plain: Objective, strength: float, layout: Constraint = STATES) -> None:
        self.dimension, self._layout = plain.dimension, layout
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
            factor = self._layout.joined_rows(np.linalg.cholesky(self._layout.blocks(state)))
        except np.linalg.LinAlgError:
            return Evaluation(
                self.dimension, math.inf, lambda: state, lambda: np.full_like(state, math.nan)
            )
        return self._with_barrier(evaluate(state), factor)

    def _with_barrier(self, plain: Evaluation, factor: Array) -> Evaluation:
        strength, degree = self._strength, self._degree
        layout, rows = self._layout, self._layout.rows_by_branch(factor)
        # NumPy would factorise twice, and in double precision.
        factorise, invert = get_lapack_funcs(("getrf", "getri"), (rows,))
        triangles = [factorise(each)[:2] for each in rows]
        with np.errstate(divide="ignore"):
            log_det = sum(np.log(abs(lu.diagonal()), dtype=float).sum() for lu, _ in triangles)
        room = _WORKSPACE * rows.shape[1]
        inverses = cache(lambda: dagger(np.array([invert(*x, lwork=room)[0] for x in triangles])))
        return replace(
            plain,
            value=plain.value - 2 * strength * float(log_det),
            make_ascent=lambda: (
                (plain.ascent + strength * layout.joined(np.array([*map(gram, inverses())])))
                / degree
            ),
            make_pull=lambda: (
                (plain.pull(factor) + strength * layout.joined_rows(inverses())) / degree
            ),
            degree=degree,
            times=None,
        )


class Constrained(Objective):
    """f and R stay as they are. The certificate and the steps come to respect the constraint."""

    def __init__(self, free: Objective, constraint: Constraint) -> None:
        self.dimension, self.constraint, self._free = free.dimension, constraint, free

    def probe(self, state: Array) -> Evaluation:
        return replace(self._free.probe(state), constraint=self.constraint)

    def evaluate(self, state: Array) -> Evaluation:
        return replace(self._free.evaluate(state), constraint=self.constraint)

    def evaluate_factor(self, factor: Array) -> Evaluation:
        return replace(self._free.evaluate_factor(factor), constraint=self.constraint)


# Errors of 1e-7 in each term of f average to about a tenth of this.
_ROUNDING_OF_F = 2e-8


class SinglePrecision(Objective):
    """Guides a search until the steps near its rounding. It never certifies anything itself."""

    dtype = np.complex64

    def __init__(self, rough: Objective, exact: Objective) -> None:
        self.dimension, self.constraint = exact.dimension, exact.constraint
        self._rough, self._exact = rough, exact

    def probe(self, state: Array) -> Evaluation:
        point = self._rough.probe(state.astype(self.dtype))
        return _backed(point, lambda: state, lambda: self._exact.evaluate(state))

    def evaluate_factor(self, factor: Array) -> Evaluation:
        return _backed(
            self._rough.evaluate_factor(factor),
            lambda: gram(_member(self._exact, factor)),
            lambda: at_factor(self._exact, factor),
        )


def at_factor(exact: Objective, factor: Array) -> Evaluation:
    """The evaluation of a factor that keeps its trace and its constraint only roughly."""
    return exact.evaluate_factor(_member(exact, factor))


def known_roughly(exact: Objective, factor: Array, value: float) -> Evaluation:
    """A factor with f in single precision. All else is computed in double, when asked for."""
    make_exact = cache(lambda: at_factor(exact, factor))
    point = Evaluation(len(factor), value, lambda: make_exact().x, lambda: make_exact().ascent)
    return _backed(point, lambda: gram(_member(exact, factor)), make_exact)


def _member(exact: Objective, factor: Array) -> Array:
    repaired = exact.constraint.repaired_factor(factor.astype(complex))
    return repaired / np.linalg.norm(repaired)


def _backed(
    point: Evaluation, make_state: Callable[[], Array], make_exact: Callable[[], Evaluation]
) -> Evaluation:
    return replace(
        point, make_state=make_state, rounding=_ROUNDING_OF_F, make_exact=cache(make_exact)
    )
