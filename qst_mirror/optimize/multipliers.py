"""The L for which h(H - L kron I) has the Tr_out of a channel, by Newton's method.

With h = exp this is the entropic projection onto the channels, and with h = max(., 0) the Euclidean
one. Either L minimises the convex dual tr g(H - L kron I) + tr L / inputs, where g' = h.
"""

import math
from functools import cached_property

import numpy as np

from ..support.arrays import Array, dagger, eigh, from_spectrum, inner, shifted
from ..support.threads import matmul
from .choi import on_inputs, shifted_on_inputs, trace_out_product
from .conjugate_gradients import solve_frame

# Far more than Newton's method needs. A step that was halved so often changes nothing.
_MOST_STEPS, _MOST_HALVINGS = 60, 30
_SLOPE = 1e-4
# Newton's equations are solved to the residual, which keeps the convergence quadratic.
_LOOSEST_SOLVE, _MOST_PRODUCTS = 0.1, 100
# Smaller eigenvalues change no sum, and their subnormal products would slow the processor.
_LEAST_LOG = -200.0


class DualPoint:
    """H - L kron I for one L, with h = max(., 0).

    Attributes:
        matrix: H - L kron I.
        weights: h of its eigenvalues, ascending.
        vectors: Its eigenvectors.
    """

    def __init__(self, matrix: Array, inputs: int) -> None:
        self.matrix, self._inputs = matrix, inputs
        self._values, self.vectors = eigh(matrix)
        self.weights = self._spectrum()
        self._marginal = trace_out_product(self.vectors * self.weights, self.vectors, inputs)
        self._excess = shifted(self._marginal, -1 / inputs)
        self.residual = inputs * float(abs(self._excess).max())

    def _spectrum(self) -> Array:
        return np.maximum(self._values, 0)

    def _dual(self) -> float:
        """The dual objective, up to a constant."""
        return inner(self.weights, self.weights) / 2 - float(self._values.mean())

    @cached_property
    def _slopes(self) -> Array:
        """The divided differences of h, through which a change of the matrix reaches h of it."""
        sums = np.add.outer(abs(self._values), abs(self._values))
        return np.add.outer(self.weights, self.weights) / np.maximum(sums, np.finfo(float).tiny)

    def _direction(self) -> Array:
        # Where an input has no weight the Hessian is singular, and this keeps the step finite.
        return self._solve(self._excess, damping=min(self.residual, 1) / 100)

    def _solve(self, target: Array, damping: float = 0.0) -> Array:
        vectors, bras = self.vectors, dagger(self.vectors)

        def hessian(change: Array) -> Array:
            response = matmul(vectors, self._slopes * matmul(bras, on_inputs(change, vectors)))
            return trace_out_product(response, vectors, self._inputs) + damping * change

        tolerance = min(self.residual, _LOOSEST_SOLVE)
        return solve_frame(hessian, target, tolerance=tolerance, max_iterations=_MOST_PRODUCTS)[0]

    def _next(self) -> "DualPoint | None":
        direction = self._direction()
        slope, size = -inner(self._excess, direction), 1.0
        for _ in range(_MOST_HALVINGS if slope < 0 else 0):
            there = type(self)(shifted_on_inputs(self.matrix, -size * direction), self._inputs)
            # Near the solution the dual drowns in rounding, and the residual does not.
            if there.residual < self.residual / 2:
                return there
            if self.residual < math.sqrt(np.finfo(float).eps):
                return None
            if there._dual() - self._dual() <= _SLOPE * size * slope:
                return there
            size /= 2
        return None

    def solved(self, tolerance: float) -> "DualPoint":
        """The point with a residual within the tolerance, or else the closest that was reached."""
        here = self
        for _ in range(_MOST_STEPS):
            if here.residual <= tolerance or (there := here._next()) is None:
                break
            here = there
        return here


class EntropicDualPoint(DualPoint):
    """The same with h = exp. The multiple of I in L has a closed form, and is always right."""

    def _spectrum(self) -> Array:
        top = self._values[-1]
        terms = np.exp(np.maximum(self._values - top, _LEAST_LOG))
        log_trace = top + math.log(terms.sum())
        self.matrix, self._values = shifted(self.matrix, -log_trace), self._values - log_trace
        return terms / terms.sum()

    def _dual(self) -> float:
        return -float(self._values.mean())

    @cached_property
    def _slopes(self) -> Array:
        distances = np.maximum(abs(np.subtract.outer(self._values, self._values)), 1e-100)
        return np.maximum.outer(self.weights, self.weights) * -np.expm1(-distances) / distances

    def _direction(self) -> Array:
        """Newton's step for log Tr_out, which is exact if all commutes; else that for Tr_out."""
        values, vectors = np.linalg.eigh(self._marginal)
        values = np.maximum(values, np.finfo(float).eps)
        step = self._solve(from_spectrum(values * np.log(self._inputs * values), vectors))
        return step if inner(step, self._excess) > 0 else super()._direction()
