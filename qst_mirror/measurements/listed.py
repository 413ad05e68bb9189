"""Listed product settings: any one-qubit unitaries, then a Z readout."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..kernels.pauli import (
    LETTERS,
    PROJECTORS,
    ROTATIONS,
    effect_rows,
    from_pauli,
    invert_product_frame,
    to_pauli,
)
from ..kernels.setting_products import SettingProducts
from ..support.arrays import Array, tensor
from .base import Marginal, Measurement
from .readout import readout_parameters, sum_over_other_qubits, symmetrised


class ListedSettings(Measurement):
    """A list of product settings, as a (settings, 2^n) table. Memory grows with the list alone.

    Args:
        unitaries: Shape (settings, qubits, 2, 2), applied before the readout.
        readout: A[measured, prepared], with shape (qubits, 2, 2) or that of `unitaries`.
        twirled: Whether the measurements were twirled.
        calibration_shots: Shape (qubits, 2), if the readout was estimated from counts.
    """

    def __init__(
        self,
        unitaries: Array,
        readout: Array | None = None,
        twirled: object = False,
        calibration_shots: Array | None = None,
    ) -> None:
        settings, n = unitaries.shape[:2]
        self.unitaries = unitaries
        self.readout = np.broadcast_to(np.eye(2) if readout is None else readout, unitaries.shape)
        self.is_twirled, self.calibration_shots = bool(twirled), calibration_shots
        if self.is_twirled:
            self.readout = symmetrised(self.readout)
        self.dims = (2,) * n
        self.shape = (settings, 2**n)
        self._effects = np.einsum(
            "sqmp,sqpi,sqpj->sqmij", self.readout, unitaries.conj(), unitaries
        )

    @cached_property
    def _from_pauli(self) -> SettingProducts:
        return SettingProducts(effect_rows(self._effects), qubits_per_factor=2)

    def born(self, matrix: Array) -> Array:
        coefficients = to_pauli(matrix)[:, None]
        return self._from_pauli.collect(coefficients, lambda images: images[..., 0])

    def adjoint(self, weights: Array) -> Array:
        products = self._from_pauli
        return from_pauli(products.sum_back(lambda chunk: weights[chunk, :, None], 1).ravel())

    def axes(self, measured: Array) -> Array | None:
        return effect_rows(self._effects[measured, :, 0])[..., 1:]

    def invert_frame(self, matrix: Array) -> Array:
        # On average, random settings have the frame of the Pauli grid.
        rows = effect_rows(PROJECTORS).reshape(6, 4)
        return invert_product_frame([rows] * len(self.dims), matrix)

    def effect(self, outcome: int) -> Array:
        setting, bits = divmod(outcome, self.shape[1])
        return tensor(pair[bits >> qubit & 1] for qubit, pair in enumerate(self._effects[setting]))

    def label(self, setting: int) -> str:
        matches = (self.unitaries[setting, ::-1, None] == ROTATIONS).all(axis=(2, 3))
        if matches.any(axis=1).all():
            return "".join(LETTERS[letter] for letter in matches.argmax(axis=1))
        return f"setting {setting}"

    def marginal(self, counts: Array, qubits: Sequence[int]) -> Marginal:
        kept = list(qubits)
        shots = None if self.calibration_shots is None else self.calibration_shots[kept]
        return Marginal(
            ListedSettings(self.unitaries[:, kept], self.readout[:, kept], self.is_twirled, shots),
            sum_over_other_qubits(counts, 2, len(self.dims), kept),
            np.arange(len(counts)),
        )

    def with_readout(self, readout: Array, shots: Array | None = None) -> Measurement:
        return ListedSettings(self.unitaries, readout, self.is_twirled, shots)

    def parameters(self) -> dict[str, Array]:
        return {"unitaries": self.unitaries, **readout_parameters(self, self.readout)}
