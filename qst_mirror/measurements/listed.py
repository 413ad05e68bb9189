"""Listed product settings: any local unitaries, then a readout of each level."""

import copy
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..errors import TomographyError
from ..kernels.operator_bases import basis_of, invert_product_frame
from ..kernels.pauli import LETTERS, ROTATIONS, effect_rows
from ..kernels.setting_products import SettingProducts
from ..support.arrays import Array, dagger, distinct_matrices, tensor
from ..support.checks import first_index
from ..support.limits import require_few_levels
from ..support.stored_arrays import Stored, expect
from .base import Marginal, Measurement
from .products import ProductMeasurement
from .readout import ReadoutModel, sum_over_other_qubits
from .saved_readout import read_local_readout

# Entries that were typed with six digits should still count as a unitary's.
_UNITARY_TOLERANCE = 1e-5


class ListedSettings(ProductMeasurement):
    """A list of product settings, as a (settings, d^n) table. Memory grows with the list alone.

    Args:
        unitaries: Shape (settings, qubits, d, d), applied before the readout.
        readout: A[measured, prepared], with shape (qubits, d, d) or that of `unitaries`.
        twirled: Whether the measurements were twirled.
        calibration_shots: Shape (qubits, 2), if the readout was estimated from counts.
        excited: As in `ReadoutModel`.
    """

    kind = "listed"

    def __init__(
        self,
        unitaries: Array,
        readout: Array | None = None,
        twirled: object = False,
        calibration_shots: Array | None = None,
        excited: Array | None = None,
    ) -> None:
        settings, n, d = unitaries.shape[:3]
        matrices = np.broadcast_to(np.eye(d) if readout is None else readout, unitaries.shape)
        super().__init__((d,) * n, matrices, twirled, calibration_shots, excited)
        self.unitaries, self.shape, self._basis = unitaries, (settings, d**n), basis_of(self.dims)
        self._effects = np.einsum(
            "sqmp,sqpi,sqpj->sqmij", self.readout, unitaries.conj(), unitaries
        )

    @cached_property
    def _products(self) -> SettingProducts:
        return SettingProducts(self._basis.rows(self._effects), {2: 3, 3: 2}.get(self.dims[0], 1))

    def born(self, matrix: Array) -> Array:
        coefficients = self._basis.coefficients(matrix)[:, None]
        return self._products.collect(coefficients, lambda images: images[..., 0])

    def adjoint(self, weights: Array) -> Array:
        coefficients = self._products.sum_back(lambda chunk: weights[chunk, :, None], 1)
        return self._basis.matrix(coefficients.ravel())

    def in_single_precision(self) -> "ListedSettings":
        """A copy whose Born map and adjoint keep single precision."""
        single = copy.copy(self)
        single._products = self._products.single
        return single

    def axes(self, measured: Array) -> Array | None:
        return effect_rows(self._effects[measured, :, 0])[..., 1:] if self.dims[0] == 2 else None

    def rotations(self, settings: Array) -> tuple[Array, Array | None] | None:
        if self.dims[0] != 2 or (self.readout != self.readout[0]).any():
            return None
        distinct, numbers = distinct_matrices(self.unitaries[settings].reshape(-1, 2, 2))
        return numbers.reshape(len(settings), -1), distinct

    @cached_property
    def turns(self) -> Array:
        return tensor(self.unitaries.swapaxes(0, 1)).astype(complex)

    def invert_frame(self, matrix: Array) -> Array:
        # On average, random settings see the identity d + 1 times as well as all else.
        d = self.dims[0]
        rows = np.diag(np.sqrt([d + 1] + [1] * (d * d - 1)))
        return invert_product_frame(self._basis, [rows] * len(self.dims), matrix)

    def effect(self, outcome: int) -> Array:
        setting, result = divmod(outcome, self.shape[1])
        digits = np.unravel_index(result, self.dims, order="F")
        return tensor(effects[digit] for effects, digit in zip(self._effects[setting], digits))

    def label(self, setting: int) -> str:
        turns = with_more_levels(ROTATIONS, self.dims[0])
        matches = (self.unitaries[setting, ::-1, None] == turns).all(axis=(2, 3))
        if matches.any(axis=1).all():
            return "".join(LETTERS[letter] for letter in matches.argmax(axis=1))
        return f"setting {setting}"

    def marginal(self, counts: Array, qubits: Sequence[int]) -> Marginal:
        kept = list(qubits)
        return Marginal(
            ListedSettings(self.unitaries[:, kept], *self._readout_of(kept)),
            sum_over_other_qubits(counts, self.dims, kept),
            np.arange(len(counts)),
        )

    def _with_local(self, model: ReadoutModel) -> Measurement:
        return ListedSettings(
            self.unitaries, model.local, self.is_twirled, model.shots, model.excited
        )

    @classmethod
    def restored(cls, stored: Stored) -> Measurement:
        unitaries, (readout, *calibration) = stored["unitaries"], read_local_readout(stored)
        require_few_levels(*unitaries.shape[1:3])
        require_unitary(unitaries)
        expect(readout.shape == unitaries.shape)
        return ListedSettings(unitaries, readout, stored.optional("twirled"), *calibration)

    def with_reversed_labels(self, counts: Array) -> tuple[Measurement, Array]:
        return ListedSettings(self.unitaries[:, ::-1], self.readout), counts

    def parameters(self) -> dict[str, Array]:
        return {"unitaries": self.unitaries, **super().parameters()}


def with_more_levels(unitaries: Array, levels: int) -> Array:
    """Unitaries that leave any further levels as they are."""
    wider = np.zeros((*unitaries.shape[:-2], levels, levels), dtype=complex) + np.eye(levels)
    wider[..., : unitaries.shape[-1], : unitaries.shape[-1]] = unitaries
    return wider


def require_unitary(matrices: Array) -> None:
    """Refuse a (settings, sites, d, d) array in which some matrix is not unitary."""
    faulty = (
        abs(dagger(matrices) @ matrices - np.eye(matrices.shape[2])).max(axis=(2, 3))
        > _UNITARY_TOLERANCE
    )
    if faulty.any():
        raise TomographyError(
            f"unitaries{list(first_index(faulty))} is not unitary: check its norm and its digits"
        )
