"""Pauli observables, each measured as a whole with the two effects (I + P) / 2 and (I - P) / 2."""

import math
from collections.abc import Sequence

import numpy as np

from ..errors import TomographyError
from ..kernels.pauli import LETTERS, PAULIS, from_pauli, to_pauli
from ..support.arrays import Array, tensor
from ..support.limits import require_few_qubits
from ..support.stored_arrays import Stored, expect
from .base import Marginal, Measurement
from .span import Span


class PauliObservables(Measurement):
    """Explicit two-outcome effects, kept as names because their matrices would take 16^n numbers.

    Args:
        paulis: Shape (observables, qubits), with 0 to 3 for I, X, Y and Z.
    """

    kind = "observables"

    def __init__(self, paulis: Array) -> None:
        self.paulis = paulis
        self.dims = (2,) * paulis.shape[1]
        self.shape = (len(paulis), 2)
        self._positions = paulis.astype(int) @ 4 ** np.arange(paulis.shape[1])

    def born(self, matrix: Array) -> Array:
        coefficients = to_pauli(matrix)
        return (coefficients[0] + np.outer(coefficients[self._positions], [1, -1])) / 2

    def adjoint(self, weights: Array) -> Array:
        coefficients = np.bincount(self._positions, weights @ [0.5, -0.5], self.dimension**2)
        coefficients[0] += weights.sum() / 2
        return from_pauli(coefficients)

    def span(self, measured: Array, deadline: float = math.inf) -> Span:
        return Span.of_rank(len({0, *self._positions[measured]}), self.dimension)

    def effect(self, outcome: int) -> Array:
        setting, bit = divmod(outcome, 2)
        return (np.eye(self.dimension) + (-1) ** bit * tensor(PAULIS[self.paulis[setting]])) / 2

    def label(self, setting: int) -> str:
        return "".join(f"I{LETTERS}"[pauli] for pauli in self.paulis[setting, ::-1])

    def marginal(self, counts: Array, qubits: Sequence[int]) -> Marginal:
        local = ~np.delete(self.paulis, list(qubits), axis=1).any(axis=1)
        if not local.any():
            raise TomographyError(
                f"no observable acts on qubits {list(qubits)} alone: fit the whole state, then use "
                "qiskit.quantum_info.partial_trace"
            )
        part = PauliObservables(self.paulis[local][:, list(qubits)])
        return Marginal(part, counts[local], np.arange(part.shape[0]))

    @classmethod
    def restored(cls, stored: Stored) -> Measurement:
        require_few_qubits((paulis := stored["paulis"]).shape[1])
        expect(paulis.dtype.kind in "iu" and 0 <= paulis.min() <= paulis.max() <= 3)
        return PauliObservables(paulis)

    def parameters(self) -> dict[str, Array]:
        return {"paulis": self.paulis}
