"""Observables whose means are read on a continuous scale."""

import math
from collections.abc import Sequence

import numpy as np

from ..errors import TomographyError
from ..support.arrays import Array, dagger, shifted
from ..support.limits import require_few_levels
from ..support.stored_arrays import Stored, expect
from .base import Marginal, Measurement
from .explicit import born_map, sum_effects
from .readout import ReadoutModel
from .span import Span


class MatrixObservables(Measurement):
    """Matrices O with eigenvalues from -1 to 1, each with the two effects (I ± O) / 2."""

    kind = "matrices"

    _has_effects_at_hand = True

    def __init__(self, matrices: Array, dims: Array, labels: Array) -> None:
        self.matrices, self.labels = np.ascontiguousarray(matrices, dtype=complex), labels
        self.dims, self.shape = tuple(int(size) for size in dims), (len(matrices), 2)

    def born(self, matrix: Array) -> Array:
        return (matrix.trace().real + np.outer(born_map(self.matrices, matrix), [1, -1])) / 2

    def adjoint(self, weights: Array) -> Array:
        return shifted(sum_effects(self.matrices, weights @ [0.5, -0.5]), weights.sum() / 2)

    def effect(self, outcome: int) -> Array:
        setting, bit = divmod(outcome, 2)
        return shifted((-1) ** bit * self.matrices[setting], 1) / 2

    def label(self, setting: int) -> str:
        return str(self.labels[setting])

    def marginal(self, counts: Array, qubits: Sequence[int]) -> Marginal:
        raise TomographyError(
            "means of matrices, or with a covariance, have no marginal: give from_means only those "
            "of these qubits, or fit all and use qiskit.quantum_info.partial_trace"
        )

    @classmethod
    def restored(cls, stored: Stored) -> Measurement:
        matrices, dims, labels = stored["matrices"], stored["dims"], stored.text("labels")
        require_few_levels(1, d := matrices.shape[-1])
        expect(matrices.shape == (len(labels), d, d) and dims.min() > 0 and dims.prod() == d)
        expect(np.allclose(matrices, dagger(matrices)))
        expect(abs(np.linalg.eigvalsh(matrices)).max() < 1 + 1e-9)
        return cls(matrices, dims, labels)

    def parameters(self) -> dict[str, Array]:
        return {"matrices": self.matrices, "dims": np.array(self.dims), "labels": self.labels}


class Analogue(Measurement):
    """A measurement with two outcomes in each setting, of which only the mean is recorded."""

    advice_on_misfit = "Check the labels, the scale and the offset of the signal, and the errors"

    def __init__(self, inner: Measurement) -> None:
        self.inner, self.dims, self.shape = inner, inner.dims, inner.shape
        self.parts, self.kind, self.is_analogue = (inner,), f"analogue/{inner.kind}", True

    def born(self, matrix: Array) -> Array:
        return self.inner.born(matrix)

    def adjoint(self, weights: Array) -> Array:
        return self.inner.adjoint(weights)

    def effect(self, outcome: int) -> Array:
        return self.inner.effect(outcome)

    def label(self, setting: int) -> str:
        return self.inner.label(setting)

    def span(self, measured: Array, deadline: float = math.inf) -> Span:
        return self.inner.span(measured, deadline)

    def marginal(self, counts: Array, qubits: Sequence[int]) -> Marginal:
        part, rows, settings = self.inner.marginal(counts, qubits)
        return Marginal(Analogue(part), rows, settings)

    def with_readout(self, model: ReadoutModel) -> Measurement:
        raise TomographyError(
            "readout= needs counts, and these are means: put the readout's scale and offset into "
            "the observables, or into the means and their errors"
        )

    def cut_to(self, levels: int) -> Measurement | None:
        inner = self.inner.cut_to(levels)
        return inner and Analogue(inner)

    def parameters(self) -> dict[str, Array]:
        return self.inner.parameters() | {"analogue": np.array(True)}
