"""The likelihoods that need no kernel of their own: of any Born map, of effects, and of runs."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..measurements.explicit import born_map, sum_effects, traces
from ..support.arrays import Array
from ..support.threads import gram, matmul
from .objective import Evaluation, Likelihood


class BornLikelihood(Likelihood):
    """The likelihood of any measurement, through its Born map and adjoint."""

    def __init__(
        self,
        dimension: int,
        counts: Array,
        born: Callable[[Array], Array],
        adjoint: Callable[[Array], Array],
        is_observed: Array | None = None,
    ) -> None:
        self.dimension = dimension
        self._shape, self._born, self._adjoint = counts.shape, born, adjoint
        self._observed = np.flatnonzero(counts if is_observed is None else is_observed)
        self._weights = counts.ravel()[self._observed] / counts.sum(dtype=float)

    @property
    def weights(self) -> Array:
        return self._weights

    def predict(self, matrix: Array) -> Array:
        return self._born(matrix).ravel()[self._observed]

    def pull_back(self, coefficients: Array) -> Array:
        return self._adjoint(self._spread(coefficients))

    def _spread(self, coefficients: Array) -> Array:
        everywhere = np.zeros(self._shape)
        everywhere.ravel()[self._observed] = coefficients
        return everywhere


class MatrixLikelihood(BornLikelihood):
    """One matrix product gives the probabilities, and one more gives R."""

    def __init__(self, effects: Array, counts: Array) -> None:
        self._effects = effects
        super().__init__(
            effects.shape[1],
            counts,
            lambda matrix: born_map(effects, matrix),
            lambda weights: sum_effects(effects, weights),
        )


class KetLikelihood(MatrixLikelihood):
    """One matrix product gives the amplitudes of a factor, and one more gives R times it."""

    @cached_property
    def _bras(self) -> Array:
        return self._effects.conj()

    def predict_ket(self, ket: Array) -> Array:
        return abs(self._bras @ ket) ** 2

    def evaluate_factor(self, factor: Array) -> Evaluation:
        amplitudes = matmul(self._bras, factor)
        probabilities = traces(amplitudes)

        def pull() -> Array:
            return matmul(self._effects.T, (self.weights / probabilities)[:, None] * amplitudes)

        return Evaluation(
            self.dimension,
            self.value_of(probabilities),
            lambda: gram(factor),
            lambda: self.pull_back(self.weights / probabilities),
            pull,
        )


class PooledLikelihood(Likelihood):
    """The mean of likelihoods, each weighed by its share of the shots."""

    def __init__(self, parts: list[Likelihood], shares: Array) -> None:
        self.dimension = parts[0].dimension
        self._parts, self._shares = parts, shares

    @cached_property
    def weights(self) -> Array:
        return np.concatenate([s * part.weights for s, part in zip(self._shares, self._parts)])

    def predict(self, matrix: Array) -> Array:
        return np.concatenate([part.predict(matrix) for part in self._parts])

    def pull_back(self, coefficients: Array) -> Array:
        pieces = np.split(coefficients, np.cumsum([len(part.weights) for part in self._parts]))
        return np.sum([part.pull_back(piece) for part, piece in zip(self._parts, pieces)], axis=0)

    def evaluate(self, state: Array) -> Evaluation:
        terms = [(s, part.evaluate(state)) for s, part in zip(self._shares, self._parts)]
        return Evaluation(
            self.dimension,
            float(sum(share * term.value for share, term in terms)),
            lambda: state,
            lambda: np.sum([share * term.ascent for share, term in terms], axis=0),
        )
