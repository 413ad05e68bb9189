"""`expectation`: the mean of an observable or a witness."""

from typing import Any

import numpy as np
from qiskit.quantum_info import Pauli, PauliList, SparsePauliOp

from ..data.container import TomographyData, require_data
from ..data.pauli_labels import parse_labels
from ..errors import TomographyError
from ..fitting.running import require_fit_memory
from ..spaces.given_states import in_qiskits_terms
from ..support.arrays import Array, Seed, dagger, hermitian_part
from ..support.checks import array_of, numeric_array
from .estimating import estimate
from .intervals import Interval
from .unbiased import Quantity

# Far above the rounding of a computed matrix, and below any slip in a typed one.
_HERMITIAN_TOLERANCE = 1e-8


def expectation(
    data: TomographyData, observable: object, *, level: float = 0.95, seed: Seed = None
) -> Interval:
    """An unbiased estimate of tr(observable rho), with its interval.

    It uses every setting that bears on the observable, and works as `fidelity` does. The estimate
    can lie outside the observable's spectrum.

    Args:
        data: The counts. They need only determine this value, not the whole state. Of a wide
            register, only the qubits that the Paulis act on are used.
        observable: A Pauli label such as ``"XZ"`` with qubit 0 rightmost, a `Pauli`, a
            `SparsePauliOp`, an `Operator` or a Hermitian matrix.
        level: The confidence level.
        seed: Seeds the split of the shots into folds.

    Example:
        >>> data = qm.simulate([0.6, 0, 0, 0.8], shots=1000, seed=1)
        >>> 0.96 in qm.expectation(data, "XX", seed=1)
        True
    """
    remedy = "use fidelity, or bootstrap for any function of the channel"
    require_data(data).space.require_state("expectation", remedy)
    if isinstance(observable := _parsed(observable, data), SparsePauliOp):
        data, observable = _on_its_qubits(data, observable)
    require_fit_memory(data)
    return estimate(data, mean_of(observable, data), level, seed)


def mean_of(observable: object, data: TomographyData) -> Quantity:
    """The quantity that `expectation` estimates."""
    matrix = _as_matrix(_parsed(observable, data), data.measurement.dimension)
    spectrum = np.linalg.eigvalsh(matrix).tolist()
    return Quantity(matrix, "mean of this observable", bounds=(spectrum[0], spectrum[-1]))


def _parsed(observable: Any, data: TomographyData) -> Any:
    """Any sum of Paulis as a `SparsePauliOp`, and anything else as it is."""
    if isinstance(observable, str):
        label = observable.strip().replace(" ", "")
        sign, letters = (label[0], label[1:]) if label.startswith(("+", "-")) else ("", label)
        parse_labels([letters], "IXYZ")
        observable = Pauli(sign + letters.upper())
    if type(observable).__name__ == "SparseObservable":
        observable = SparsePauliOp.from_sparse_observable(observable)
    if isinstance(observable, Pauli | SparsePauliOp):
        if observable.num_qubits != data.num_qubits:
            raise TomographyError(
                f"the observable is of {observable.num_qubits} qubits, but the data have the "
                f"dimensions {data.dims}: "
                + (
                    "write a letter for each qubit, I included"
                    if data.num_qubits
                    else "give a matrix"
                )
            )
        return SparsePauliOp(observable)
    return observable


def _on_its_qubits(
    data: TomographyData, terms: SparsePauliOp
) -> tuple[TomographyData, SparsePauliOp]:
    z, x = terms.paulis.z, terms.paulis.x
    data, qubits = data.holding(np.flatnonzero((z | x).any(axis=0)).tolist() or [0])
    paulis = PauliList.from_symplectic(z[:, qubits], x[:, qubits])
    return data, SparsePauliOp(paulis, terms.coeffs)


def _as_matrix(observable: Any, d: int) -> Array:
    if isinstance(observable, SparsePauliOp):
        observable = observable.to_matrix()
    matrix = numeric_array(array_of(in_qiskits_terms(observable)), "observable").astype(complex)
    if matrix.shape != (d, d):
        raise TomographyError(
            f"observable has shape {matrix.shape}, but the data need ({d}, {d}): give a Pauli "
            "label or a matrix. For a ket, use fidelity"
        )
    if abs(matrix - dagger(matrix)).max() > _HERMITIAN_TOLERANCE * abs(matrix).max():
        raise TomographyError(
            "observable is not Hermitian: estimate (A + A*) / 2 and (A - A*) / 2j in two calls"
        )
    return hermitian_part(matrix)
