"""The likelihoods of explicit effects, which keep only the observed ones."""

from functools import cached_property

from ..measurements.explicit import born_map, sum_effects, traces
from ..support.arrays import Array
from ..support.threads import gram, matmul
from .born import BornLikelihood
from .objective import Evaluation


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
