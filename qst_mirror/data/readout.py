"""Readout calibrations: one matrix A[measured, prepared] for each qubit."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from ..errors import TomographyError
from ..support.arrays import Array
from ..support.checks import numeric_array

#: A sequence of 2x2 matrices, or a local mitigator of qiskit-experiments.
Readout: TypeAlias = Any

_SUM_TOLERANCE = 1e-6


class CountedReadout(np.ndarray):
    """Readout matrices that remember their shots, by qubit and prepared bit, for error bars.

    Picking or reordering qubits keeps the shots. Arithmetic gives plain numbers, taken as exact.
    """

    shots: Array | None

    def __new__(cls, matrices: Array, shots: Array) -> "CountedReadout":
        counted = np.asarray(matrices).view(cls)
        counted.shots = shots
        return counted

    def __array_finalize__(self, source: Any) -> None:
        is_whole = getattr(source, "shape", None) == self.shape
        self.shots = getattr(source, "shots", None) if is_whole else None

    def __array_wrap__(self, array: Array, context: Any = None, is_scalar: bool = False) -> Any:
        plain = np.asarray(array)
        return plain[()] if is_scalar else plain

    def __getitem__(self, key: Any) -> Any:
        part = np.asarray(self)[key]
        picks_qubits = self.ndim == 3 and not isinstance(key, tuple) and np.ndim(part) in (2, 3)
        if self.shots is None or not picks_qubits or np.ndim(key) > 1:
            return part
        return CountedReadout(part, self.shots[key])

    def __reduce__(self) -> Any:
        return CountedReadout, (np.asarray(self), self.shots)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def calibration_shots(readout: Readout) -> Array | None:
    """The (qubits, 2) shots behind checked matrices, with zeros for any that are exact."""
    if isinstance(readout, CountedReadout):
        return None if readout.shots is None else readout.shots.reshape(-1, 2).copy()
    if not isinstance(readout, list | tuple):
        return None
    by_qubit = [calibration_shots(m) if isinstance(m, CountedReadout) else None for m in readout]
    if all(shots is None for shots in by_qubit):
        return None
    return np.vstack([np.zeros(2) if shots is None else shots for shots in by_qubit])


def is_mitigator(readout: Readout) -> bool:
    """Whether this is a mitigator of qiskit-experiments, which knows its physical qubits."""
    return hasattr(readout, "assignment_matrix")


def assignment_matrices(
    readout: Readout, num_qubits: int, physical: Sequence[int] | None = None
) -> Array:
    """A checked (num_qubits, 2, 2) copy. `physical` picks the qubits of a mitigator."""
    if is_mitigator(readout):
        readout = _of_mitigator(readout, physical)
    matrices = numeric_array(readout, "readout", real=True).astype(float)
    if num_qubits == 1 and matrices.ndim == 2:
        matrices = matrices[None]
    if matrices.shape != (num_qubits, 2, 2):
        raise TomographyError(
            f"readout has shape {matrices.shape}: give one 2x2 matrix A[measured, prepared] for "
            f"each of the {num_qubits} qubits, qubit 0 first"
        )
    for qubit, matrix in enumerate(matrices):
        if matrix.min() < 0 or abs(matrix.sum(axis=0) - 1).max() > _SUM_TOLERANCE:
            transposed = matrix.min() >= 0 and np.allclose(matrix.sum(axis=1), 1)
            raise TomographyError(
                f"readout[{qubit}] = {matrix.tolist()} must hold probabilities "
                "A[measured, prepared], each column summing to 1"
                + (": its rows do, as in Aer's ReadoutError, so transpose it" if transposed else "")
            )
    return matrices


def _of_mitigator(mitigator: Any, physical: Sequence[int] | None) -> list[Array]:
    if "assignment_matrices" not in mitigator.settings:
        raise TomographyError(
            "a correlated readout mitigator is not a product over qubits: calibrate with "
            "LocalReadoutError, or put the errors into the effects and use from_povm"
        )
    wanted = mitigator.qubits if physical is None else physical
    if missing := sorted(set(wanted) - set(mitigator.qubits)):
        raise TomographyError(
            f"the circuits measure physical qubits {missing}, but the mitigator knows only "
            f"{list(mitigator.qubits)}: calibrate the qubits that are measured after routing"
        )
    return [mitigator.assignment_matrix([qubit]) for qubit in wanted]
