"""The parities of a setting's outcomes: one for each subset of qubits, numbered as outcomes are.

A Pauli is held as a letter for each qubit: 0 to 2 for X, Y and Z, as in settings, or `IDLE`.
"""

from collections.abc import Sequence

import numpy as np

from ..support.arrays import Array
from .kronecker import paired, transform, transform_rows

IDLE = 3
#: By subset and outcome, for one qubit.
PARITIES = np.array([[1.0, 1.0], [1.0, -1.0]])
#: For one qubit, which of the settings X, Y and Z measure I, X, Y and Z.
_COVERS = np.vstack([np.ones(3), np.eye(3)])
_LETTER_OF_BITS = np.array([IDLE, 0, 2, 1], dtype=np.uint8)


def letters_of(x: Array, z: Array) -> Array:
    """The letters of Paulis in Qiskit's symplectic form."""
    return _LETTER_OF_BITS[x + np.uint8(2) * z]


def pauli_name(letters: Array) -> str:
    """A label with qubit 0 rightmost, or for a few letters on many qubits a form such as X0 Z17."""
    qubits = np.flatnonzero(letters != IDLE)
    if 0 < 4 * len(qubits) < len(letters):
        return " ".join(f"{'XYZ'[letters[qubit]]}{qubit}" for qubit in qubits)
    return "".join("XYZI"[letter] for letter in letters[::-1])


def by_qubit(matrices: Sequence[Array], rows: Array) -> Array:
    """Each row after a matrix has acted on each qubit, with that of qubit 0 listed first."""
    return transform_rows(paired(matrices[::-1]), np.asarray(rows, dtype=float))


def parities(rows: Array) -> Array:
    """The sums of each row's outcomes under every parity. Twice multiplies by the rows' length."""
    return by_qubit([PARITIES] * (rows.shape[1].bit_length() - 1), rows)


def measured_paulis(settings: Array) -> Array:
    """For (settings, qubits) letters, the place of each parity among all Pauli coefficients."""
    places = np.zeros((len(settings), 1), dtype=np.intp)
    for qubit, letters in enumerate(settings.T.astype(np.intp)):
        places = np.hstack([places, places + ((letters[:, None] + 1) << 2 * qubit)])
    return places


def letters_at(places: Array, num_qubits: int) -> Array:
    """The Paulis at these places among the coefficients."""
    return (((places[:, None] >> 2 * np.arange(num_qubits)) - 1) & 3).astype(np.uint8)


def over_settings(values: Array, num_qubits: int) -> Array:
    """For each Pauli, the sum of a value over all the settings that measure it."""
    return transform(paired([_COVERS] * num_qubits), values)


def over_paulis(values: Array, num_qubits: int) -> Array:
    """For each setting, the sum of a value over the Paulis that it measures."""
    return transform(paired([_COVERS.T] * num_qubits), values)
