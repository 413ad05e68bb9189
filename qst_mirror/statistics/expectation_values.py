"""`expectation`: the mean of an observable or a witness."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from qiskit.quantum_info import Pauli, SparsePauliOp

from ..data.container import TomographyData, require_data
from ..data.draws import DrawnSettings
from ..data.local_shots import LocalShots
from ..data.pauli_labels import parse_labels
from ..errors import TomographyError, warns_once
from ..fitting.running import require_fit_memory
from ..spaces.given_states import in_qiskits_terms
from ..spaces.pure_states import MOST_DENSE_QUBITS
from ..support.arrays import Array, Seed, dagger, hermitian_part
from ..support.checks import array_of, numeric_array
from ..support.progress import shows_progress
from .direct.finishing import MOST_FITTED, designs_for, is_mostly_planned, told
from .direct.matrix_means import mean_of_matrix
from .direct.pauli_means import HERMITIAN_TOLERANCE, NOT_HERMITIAN, PauliSum, Uncovered, mean_of_sum
from .estimating import Estimates
from .intervals import Interval
from .unbiased import Quantity, is_determined


@warns_once
@shows_progress
def expectation(
    data: TomographyData,
    observable: object,
    *,
    level: float = 0.95,
    seed: Seed = None,
    progress: bool | None = None,
) -> Interval:
    """An unbiased estimate of tr(observable rho), with its interval.

    It uses every setting that bears on the observable, and the estimate can lie outside its
    spectrum. A sum of Paulis may have any width: each term comes from the shots that measure it,
    and the interval includes their covariances. If it acts on at most six qubits, and the data are
    not those of a `plan`, a fit weighs the shots as in `fidelity`, which narrows the interval.

    Args:
        data: The counts. They need only determine this value, not the whole state.
        observable: A Pauli label such as ``"XZ"`` with qubit 0 rightmost, a `Pauli`, a
            `SparsePauliOp`, an `Operator` or a Hermitian matrix.
        level: The confidence level.
        seed: Seeds the split of the shots into folds.
        progress: As in `fit`.

    Example:
        >>> data = qm.simulate([0.6, 0, 0, 0.8], shots=1000, seed=1)
        >>> 0.96 in qm.expectation(data, "XX", seed=1)
        True
    """
    return Observable(observable).mean(Estimates(require_data(data), level, seed))


class Observable:
    """One that is read once, for the data of any number of runs."""

    def __init__(self, given: object) -> None:
        self._given = parsed_observable(given)
        self._quantities: dict[object, Quantity] = {}

    @cached_property
    def _terms(self) -> PauliSum:
        return PauliSum.of(self._given)

    def mean(self, estimates: Estimates) -> Interval:
        """The interval by the best route, with its doubts told."""
        data, remedy = estimates.data, "use fidelity, or bootstrap for any function of the channel"
        data.space.require_state("expectation", remedy)
        if isinstance(self._given, SparsePauliOp):
            _require_width(self._given, data)
            return self._of_paulis(estimates)
        what = "an observable that is no Pauli or SparsePauliOp"
        numeric_array(array_of(in_qiskits_terms(self._given)), what)
        require_fit_memory(data)
        if data.dims not in self._quantities:
            self._quantities[data.dims] = mean_of(self._given, data)
        quantity = self._quantities[data.dims]
        return _as_planned(data, quantity, estimates.level) or estimates.of(quantity)

    def _on(self, qubits: list[int], part: TomographyData) -> Quantity:
        if (key := tuple(qubits)) not in self._quantities:
            self._quantities[key] = mean_of(self._terms.matrix_on(qubits), part)
        return self._quantities[key]

    def _of_paulis(self, whole: Estimates) -> Interval:
        data, level, terms, every = (
            whole.data,
            whole.level,
            self._terms,
            [*range(len(whole.data.dims))],
        )
        if any(isinstance(each, DrawnSettings) for each in data.provenance.designs) and (
            planned := _as_planned(data, self._on(every, data), level)
        ):
            return planned
        part, qubits = whole, every
        if len(every) > MOST_FITTED and len(terms.qubits) <= MOST_FITTED:
            with suppress(TomographyError):  # Not all data have marginals.
                part, qubits = whole.marginal(terms.qubits or [0]), terms.qubits or [0]
        is_fitted = len(qubits) <= MOST_FITTED and not is_mostly_planned(data)
        if is_fitted and is_determined(part.data, quantity := self._on(qubits, part.data)):
            return part.of(quantity)
        if (shots := LocalShots.of(data)) is not None:
            try:
                return told(data, mean_of_sum(shots, terms, level), *terms.bounds)
            except Uncovered:
                # Tilted settings may determine a sum, and not its terms.
                is_open = len(qubits) > MOST_FITTED and len(terms.qubits) <= MOST_DENSE_QUBITS
                if not (is_open and shots.is_tilted.any()):
                    raise
                part, qubits = whole.marginal(terms.qubits), terms.qubits
                if not is_determined(part.data, self._on(qubits, part.data)):
                    raise
        require_fit_memory(part.data)
        return part.of(self._on(qubits, part.data))


def _as_planned(data: TomographyData, quantity: Quantity, level: float) -> Interval | None:
    if not (designs := designs_for(quantity.observable, data)) or not (
        shots := LocalShots.of(data)
    ):
        return None
    found = mean_of_matrix(shots, quantity.observable, designs, quantity.name, level)
    return told(data, found, *quantity.bounds)


def mean_of(observable: object, data: TomographyData) -> Quantity:
    """The quantity that `expectation` estimates."""
    matrix = as_matrix(parsed_observable(observable, data), data.measurement.dimension)
    spectrum = np.linalg.eigvalsh(matrix).tolist()
    return Quantity(matrix, "mean of this observable", bounds=(spectrum[0], spectrum[-1]))


def parsed_observable(observable: Any, data: TomographyData | None = None) -> Any:
    """Any sum of Paulis as a `SparsePauliOp`, and anything else as it is."""
    if isinstance(observable, str):
        label = observable.strip().replace(" ", "")
        sign, letters = (label[0], label[1:]) if label.startswith(("+", "-")) else ("", label)
        if letters.startswith("i") and letters[1:].isupper():
            raise TomographyError(NOT_HERMITIAN)
        parse_labels([letters], "IXYZ")
        observable = Pauli(sign + letters.upper())
    if type(observable).__name__ == "SparseObservable":
        observable = SparsePauliOp.from_sparse_observable(observable)
    if isinstance(observable, Pauli | SparsePauliOp):
        observable = SparsePauliOp(observable)
        if data is not None:
            _require_width(observable, data)
    return observable


def _require_width(observable: SparsePauliOp, data: TomographyData) -> None:
    if observable.num_qubits != data.num_qubits:
        remedy = "write a letter for each qubit, I included" if data.num_qubits else "give a matrix"
        raise TomographyError(
            f"the observable is of {observable.num_qubits} qubits, but the data have the "
            f"dimensions {data.dims}: {remedy}"
        )


def as_matrix(observable: Any, d: int) -> Array:
    """A checked Hermitian matrix of this dimension."""
    if isinstance(observable, SparsePauliOp):
        observable = observable.to_matrix(force_serial=True)
    matrix = numeric_array(array_of(in_qiskits_terms(observable)), "observable").astype(complex)
    if matrix.shape != (d, d):
        raise TomographyError(
            f"observable has shape {matrix.shape}, but the data need ({d}, {d}): give a Pauli "
            "label or a matrix. For a ket, use fidelity"
        )
    if abs(matrix - dagger(matrix)).max() > HERMITIAN_TOLERANCE * abs(matrix).max():
        raise TomographyError(NOT_HERMITIAN)
    return hermitian_part(matrix)
