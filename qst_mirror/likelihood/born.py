"""The likelihood of any measurement, through its Born map and adjoint."""

from collections.abc import Callable

import numpy as np

from ..support.arrays import Array
from .objective import Likelihood


class BornLikelihood(Likelihood):
    """The likelihood of any measurement, through its Born map and adjoint."""

    def __init__(
        self,
        dimension: int,
        counts: Array,
        born: Callable[[Array], Array],
        adjoint: Callable[[Array], Array],
    ) -> None:
        self.dimension = dimension
        self._shape, self._born, self._adjoint = counts.shape, born, adjoint
        self._observed = np.flatnonzero(counts)
        self._weights = counts.ravel()[self._observed] / counts.sum(dtype=float)

    @property
    def weights(self) -> Array:
        return self._weights

    def predict(self, matrix: Array) -> Array:
        return self._born(matrix).ravel()[self._observed]

    def pull_back(self, coefficients: Array) -> Array:
        everywhere = np.zeros(self._shape)
        everywhere.ravel()[self._observed] = coefficients
        return self._adjoint(everywhere)
