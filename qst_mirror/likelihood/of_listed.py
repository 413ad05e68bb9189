"""The likelihood of listed product settings."""

import copy

import numpy as np

from ..kernels.setting_products import SettingProducts
from ..kernels.turned_kets import TurnedKets, turned_kets
from ..measurements.listed import ListedSettings
from ..support.arrays import Array, as_single
from ..support.caching import cached_property
from ..support.threads import gram
from .general import BornLikelihood
from .objective import Evaluation, Likelihood

# Below this dimension the whole matrix is faster.
_LEAST_DIMENSION = 64


class ListedLikelihood(BornLikelihood):
    """Rotates the columns of a narrow factor, which is cheaper than measuring a whole matrix."""

    works_by_column = True

    def __init__(self, measurement: ListedSettings, counts: Array) -> None:
        super().__init__(measurement.dimension, counts, measurement.born, measurement.adjoint)
        self._measurement, self._table = measurement, counts / counts.sum(dtype=float)
        self._real: np.dtype = np.dtype(float)
        self._readout = None
        if (measurement.readout != np.eye(measurement.dims[0])).any():
            per_factor = {2: 3, 3: 2}.get(measurement.dims[0], 1)
            self._readout = SettingProducts(measurement.readout, per_factor)

    @cached_property
    def _kets(self) -> TurnedKets:
        return turned_kets(self._measurement.unitaries, self._real)

    def in_single_precision(self) -> Likelihood | None:
        if self.dimension < _LEAST_DIMENSION or self._measurement.dims[0] != 2:
            return None
        rough, single = copy.copy(self), self._measurement.in_single_precision()
        rough._born = lambda matrix: single.born(as_single(matrix)).astype(float)
        rough._adjoint = lambda weights: single.adjoint(as_single(weights))
        rough._real = np.dtype(np.float32)
        vars(rough).pop("_kets", None)
        return rough

    def predict_ket(self, ket: Array) -> Array:
        return self._as_read(self._kets.squares(ket[:, None]), slice(None)).ravel()[self._observed]

    def evaluate_factor(self, factor: Array) -> Evaluation:
        d = self.dimension
        if d < _LEAST_DIMENSION or factor.shape[1] > self._kets.widest_share * d:
            return super().evaluate_factor(factor)
        ratios, logs = np.zeros(self._shape), np.zeros(len(self._table))

        def as_prepared(chunk: slice, _: Array) -> Array:
            if self._readout is None:
                return ratios[chunk]
            return self._readout.backward(ratios[chunk, :, None], chunk)[..., 0]

        def scales_of(chunk: slice, squares: Array) -> Array:
            weights = self._table[chunk].ravel()
            seen = np.flatnonzero(weights > 0)
            probabilities = self._as_read(squares, chunk).ravel()[seen].astype(float)
            if probabilities.min(initial=1) > 0:
                logs[chunk.start] = weights[seen] @ np.log(probabilities)
                ratios[chunk].ravel()[seen] = weights[seen] / probabilities
            else:
                logs[chunk.start] = -np.inf
            return as_prepared(chunk, squares)

        pull = self._kets.pull(factor, scales_of)
        return Evaluation(
            d,
            -float(logs.sum()),
            lambda: gram(factor),
            lambda: self._adjoint(ratios),
            lambda: pull,
            times=lambda columns: self._kets.pull(columns.astype(factor.dtype), as_prepared),
        )

    def _as_read(self, squares: Array, chunk: slice) -> Array:
        if self._readout is None:
            return squares
        return self._readout.forward(squares[..., None], chunk)[..., 0]
