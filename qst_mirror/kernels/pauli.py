"""Pauli matrices, the Pauli measurement, and the change to and from Pauli coefficients.

The 4^n coefficients tr(P rho) are listed in the order I, X, Y, Z with qubit 0 the fastest digit.
"""

import itertools
from functools import cache, reduce

import numpy as np

from ..support.arrays import Array, as_complex, as_reals, frozen
from ..support.threads import matmul
from .folding import folded_gram, unfolded
from .kronecker import interleaving, paired, transform_in_blocks, transform_rows

LETTERS = "XYZ"
PAULIS = frozen(
    np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
)
#: For X, Y and Z, the unitary after which a Z readout measures it.
ROTATIONS = frozen(np.array([[[1, 1], [1, -1]], [[1, -1j], [1, 1j]], 2**0.5 * np.eye(2)]) / 2**0.5)
#: The projectors, by basis and outcome. Outcome 0 is eigenvalue +1.
PROJECTORS = frozen(np.array([[PAULIS[0] + p, PAULIS[0] - p] for p in PAULIS[1:]]) / 2)

# I, X, iY and Z are real, which lets the whole change of basis run in real arithmetic.
_REAL_PAULIS = (PAULIS * np.array([1, 1, 1j, 1])[:, None, None]).real.reshape(4, 4)


def pauli_labels(num_qubits: int) -> list[str]:
    """The names of the coefficients, with qubit 0 rightmost."""
    return [*map("".join, itertools.product("IXYZ", repeat=num_qubits))]


def effect_rows(effects: Array) -> Array:
    """One-qubit effects (..., 2, 2) as rows (..., 4) that take coefficients to probabilities."""
    return np.einsum("...ij,kji->...k", effects, PAULIS).real / 2


def to_pauli(matrix: Array) -> Array:
    """The coefficients tr(P matrix) of a Hermitian matrix."""
    return _from_folded(matrix.real + matrix.imag)


def from_pauli(coefficients: Array) -> Array:
    """The sum of coefficients_P P. It is the adjoint of `to_pauli`, and 2^n times its inverse."""
    return unfolded(_to_folded(coefficients))


def factor_to_pauli(factor: Array) -> Array:
    """`to_pauli(factor @ factor*)`, in half the multiplications."""
    return _from_folded(folded_gram(factor))


def pauli_times(coefficients: Array, factor: Array) -> Array:
    """`from_pauli(coefficients) @ factor`, without the transposition that builds the matrix."""
    folded, factor = _to_folded(coefficients), np.ascontiguousarray(factor)
    product = matmul(folded, as_reals(factor * (0.5 + 0.5j)))
    product += matmul(folded.T, as_reals(factor * (0.5 - 0.5j)))
    return as_complex(product)


def stack_to_pauli(folded: Array) -> Array:
    """A row of coefficients for each folded matrix of a stack."""
    basis = _basis(folded.shape[-1].bit_length() - 1)
    by_qubit = folded.reshape(len(folded), -1).take(basis.by_qubit, axis=1, mode="wrap")
    return transform_rows(basis.forward[folded.dtype], by_qubit) * basis.signs


def stack_from_pauli(coefficients: Array) -> Array:
    """The adjoint of `stack_to_pauli`."""
    n = coefficients.shape[1].bit_length() // 2
    basis = _basis(n)
    by_qubit = transform_rows(basis.backward[coefficients.dtype], coefficients * basis.signs)
    return by_qubit.take(basis.by_row, axis=1, mode="wrap").reshape(-1, 2**n, 2**n)


def _to_folded(coefficients: Array) -> Array:
    n = len(coefficients).bit_length() // 2
    basis = _basis(n)
    by_qubit = transform_in_blocks(basis.backward[coefficients.dtype], coefficients * basis.signs)
    return by_qubit.take(basis.by_row, mode="wrap").reshape(2**n, -1)


def _from_folded(folded: Array) -> Array:
    basis = _basis(len(folded).bit_length() - 1)
    by_qubit = folded.take(basis.by_qubit, mode="wrap")
    return transform_in_blocks(basis.forward[folded.dtype], by_qubit) * basis.signs


class _Basis:
    def __init__(self, num_qubits: int) -> None:
        precisions = map(np.dtype, (np.float32, float))
        self.forward = {
            real: paired([_REAL_PAULIS.astype(real)] * num_qubits) for real in precisions
        }
        self.backward = {real: [f.T.copy() for f in each] for real, each in self.forward.items()}
        self.by_qubit = interleaving((2,) * num_qubits, (2,) * num_qubits)
        self.by_row = np.empty_like(self.by_qubit)
        self.by_row[self.by_qubit] = np.arange(4**num_qubits)
        is_y = np.array([0, 0, 1, 0], dtype=np.int8)
        count_of_y = reduce(np.add.outer, [is_y] * num_qubits).ravel()
        self.signs = np.array([1, -1, -1, 1], dtype=np.float32)[count_of_y % 4]


_basis = cache(_Basis)
