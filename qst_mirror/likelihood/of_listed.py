"""The likelihood of listed product settings."""

import copy

import numpy as np

from ..kernels.setting_products import SettingProducts
from ..measurements.listed import ListedSettings
from ..support.arrays import Array, as_single
from ..support.threads import gram
from .general import BornLikelihood
from .objective import Evaluation, Likelihood

# Below this dimension, or for a factor wider than this share of it, the whole matrix is faster.
_LEAST_DIMENSION, _WIDEST_SHARE = 64, 1 / 16


class ListedLikelihood(BornLikelihood):
    """Rotates the columns of a narrow factor, which is cheaper than measuring a whole matrix."""

    def __init__(self, measurement: ListedSettings, counts: Array) -> None:
        super().__init__(measurement.dimension, counts, measurement.born, measurement.adjoint)
        self._measurement, self._table = measurement, counts / counts.sum(dtype=float)
        per_factor = {2: 3, 3: 2}.get(measurement.dims[0], 1)
        self._rotations = SettingProducts(measurement.unitaries.astype(complex), per_factor)
        self._readout = SettingProducts(measurement.readout, per_factor)

    def in_single_precision(self) -> Likelihood | None:
        if self.dimension < _LEAST_DIMENSION or self._measurement.dims[0] != 2:
            return None
        rough, single = copy.copy(self), self._measurement.in_single_precision()
        rough._born = lambda matrix: single.born(as_single(matrix)).astype(float)
        rough._adjoint = lambda weights: single.adjoint(as_single(weights))
        rough._rotations = self._rotations.single
        return rough

    def predict_ket(self, ket: Array) -> Array:
        everywhere = self._rotations.collect(_stacked(ket[:, None]), _row_norms)
        return self._readout.forward(everywhere[..., None], slice(None)).ravel()[self._observed]

    def evaluate_factor(self, factor: Array) -> Evaluation:
        if not self._is_narrow(factor):
            return super().evaluate_factor(factor)
        ratios, logs = np.zeros(self._shape), np.zeros(len(self._table))

        stacked = _stacked(factor)

        def weighted_amplitudes(chunk: slice) -> Array:
            amplitudes = self._rotations.forward(stacked, chunk)
            probabilities = self._readout.forward(_row_norms(amplitudes)[..., None], chunk)[..., 0]
            weights = self._table[chunk]
            probabilities[weights == 0] = 1
            if not probabilities.min() > 0:
                logs[chunk] = -np.inf
                return amplitudes
            logs[chunk] = (weights * np.log(probabilities)).sum(axis=1)
            ratios[chunk] = weights / probabilities
            amplitudes *= self._readout.backward(ratios[chunk, :, None], chunk).astype(
                stacked.dtype
            )
            return amplitudes

        real, imaginary = np.split(
            self._rotations.sum_back(weighted_amplitudes, factor.shape[1]), 2
        )
        return Evaluation(
            self.dimension,
            -float(logs.sum()),
            lambda: gram(factor),
            lambda: self._adjoint(ratios),
            lambda: real + 1j * imaginary,
        )

    def _is_narrow(self, factor: Array) -> bool:
        return (
            self.dimension >= _LEAST_DIMENSION and factor.shape[1] <= _WIDEST_SHARE * self.dimension
        )


def _stacked(matrix: Array) -> Array:
    return np.vstack([matrix.real, matrix.imag])


def _row_norms(amplitudes: Array) -> Array:
    return np.einsum("...k,...k->...", amplitudes, amplitudes)
