"""The objective for Gaussian means: weighted least squares, with the gap of Frank and Wolfe."""

import math

import numpy as np

from ..measurements.base import Measurement
from ..support.arrays import Array
from .general import BornLikelihood
from .losses import SquareLoss
from .objective import Evaluation


class _ConvexEvaluation(Evaluation):
    """R is minus the gradient, shifted to the mean 1. Convexity alone then bounds f - f*."""

    @staticmethod
    def _bound(largest: float) -> float:
        return largest - 1 if math.isfinite(largest) else math.inf


class MeansLikelihood(BornLikelihood):
    """Half of chi squared, over the sum of the weights, which stands in for the shots."""

    loss = SquareLoss

    def __init__(self, measurement: Measurement, counts: Array) -> None:
        is_measured = np.broadcast_to(
            measurement.spread(measurement.by_setting(counts) > 0), counts.shape
        )
        super().__init__(
            measurement.dimension, counts, measurement.born, measurement.adjoint, is_measured
        )
        self._squares = SquareLoss(self.weights)

    def value_of(self, probabilities: Array) -> float:
        return -self._squares.log_likelihood(probabilities)

    def given(self, state: Array, probabilities: Array) -> Evaluation:
        return _ConvexEvaluation(
            self.dimension,
            self.value_of(probabilities),
            lambda: state,
            lambda: self.pull_back(self._squares.pulls(probabilities)),
        )
