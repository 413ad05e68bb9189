"""The projection onto the states, exactly at one matrix and to first order around it."""

import numpy as np

from ...kernels.operator_bases import OperatorBasis
from ...optimize import project_onto_simplex
from ...support.arrays import Array, as_single, dagger
from ...support.caching import cached_property
from ...support.threads import matmul

# Newton's method for the trace starts close, and doubles its digits with each.
_NEWTON_STEPS = 12


class Projection:
    """The state X that minimises |X - V|^2 / 2 - barrier * log det X, from the spectrum of V.

    Attributes:
        weights: The ascending eigenvalues of X, whose eigenvectors are those of V.
        factor: A factor of X, with a column for each of them that is above zero.
        coefficients: Those of X.
    """

    def __init__(self, basis: OperatorBasis, values: Array, vectors: Array, barrier: float) -> None:
        self._basis, self.vectors = basis, vectors
        self.weights, self._spans = _weights(values.astype(float), barrier)
        self._rank = int(np.count_nonzero(self.weights))
        roots = np.sqrt(self.weights[-self._rank :]).astype(vectors.real.dtype)
        self.factor = np.ascontiguousarray(vectors[:, -self._rank :] * roots)
        self.coefficients = basis.of_factor(self.factor)
        self.coefficients /= self.coefficients[0]

    def after(self, move: Array) -> Array:
        """The coefficients once those of V have moved a little. The state need not be positive."""
        vectors, adjoint, support, slopes = self._tangent
        change = matmul(adjoint, self._basis.times(as_single(move), support)) * slopes
        diagonal, own = np.einsum("kk->k", change[-self._rank :]), slopes[-self._rank :].diagonal()
        diagonal -= own * (diagonal.real.sum() / own.sum())  # The trace stays 1.
        half = matmul(matmul(vectors, change), adjoint[-self._rank :])
        return self.coefficients + self._basis.coefficients(half + dagger(half))

    @cached_property
    def _tangent(self) -> tuple[Array, Array, Array, Array]:
        """Between eigenvectors, X changes by the difference quotient of the eigenvalues' map."""
        vectors, kept = as_single(self.vectors), slice(-self._rank, None)
        sums = [np.add.outer(each, each[kept]) for each in (self.weights, self._spans)]
        slopes = sums[0] / (sums[1] * len(vectors))
        slopes[kept] /= 2  # The adjoint adds this block again.
        support = np.ascontiguousarray(vectors[:, kept])
        return vectors, np.ascontiguousarray(dagger(vectors)), support, as_single(slopes)


def _weights(values: Array, barrier: float) -> tuple[Array, Array]:
    """x = (t + s) / 2 and s = sqrt(t^2 + 4 barrier), for the shift t of the values with sum 1."""
    weights = project_onto_simplex(values)
    shifted = values + (weights[-1] - values[-1])
    if not barrier:
        return weights, abs(shifted)
    for _ in range(_NEWTON_STEPS):
        spans = np.sqrt(shifted**2 + 4 * barrier)
        larger = (spans + abs(shifted)) / 2
        weights = np.where(shifted > 0, larger, barrier / larger)
        shifted = shifted - (weights.sum() - 1) / (weights / spans).sum()
    return weights / weights.sum(), spans
