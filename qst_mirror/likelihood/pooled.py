"""The likelihood of several runs, each of which keeps its own fast path."""

from functools import cached_property

import numpy as np

from ..support.arrays import Array
from .objective import Evaluation, Likelihood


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
