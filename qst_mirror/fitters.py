"""Fitters in the styles that Qiskit users know: a class, and qiskit-experiments' callable."""

import itertools
import math
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix

from .adapters import from_qiskit
from .adapters.results.bases import PAULI_ORDER, basis_data
from .data.product import pauli_data
from .data.readout import Readout
from .errors import TomographyError
from .fitting.checked import fit
from .fitting.running import DEFAULT_METHOD
from .results import FitResult
from .support.arrays import Array


class StateTomographyFitter:
    """Qiskit results in, a `DensityMatrix` out. The arguments are those of `from_qiskit`.

    Attributes:
        data: The counts with their effects.
        result: The `FitResult` of the latest `fit`, with its certificate.

    Example:
        >>> from qiskit_aer import AerSimulator
        >>> circuits = qm.tomography_circuits(QuantumCircuit(2))
        >>> qm.StateTomographyFitter(AerSimulator().run(circuits).result(), circuits).fit().dims()
        (2, 2)
    """

    def __init__(
        self,
        result: Any,
        circuits: Sequence[QuantumCircuit] | None = None,
        *,
        readout: Readout = None,
        **options: Any,
    ) -> None:
        self.data = from_qiskit(result, circuits, readout=readout, **options)
        self.result: FitResult | None = None

    def fit(self, method: str = DEFAULT_METHOD, **options: Any) -> DensityMatrix:
        """The state of greatest likelihood. The arguments are those of `qst_mirror.fit`."""
        self.result = fit(self.data, method, **options)
        return self.result.state


def mle_fitter(
    outcome_data: Array,
    shot_data: Array,
    measurement_data: Array,
    preparation_data: Array,
    *,
    measurement_basis: Any = None,
    measurement_qubits: Sequence[int] | None = None,
    conditional_measurement_indices: Sequence[int] | None = None,
    preparation_basis: Any = None,
    preparation_qubits: Sequence[int] | None = None,
    conditional_preparation_indices: Sequence[int] | None = None,
    **options: Any,
) -> tuple[Array | list[Array], dict[str, Any]]:
    """A fitter for the state tomography of qiskit-experiments.

    Use it as ``experiment.analysis.set_options(fitter=qm.mle_fitter)``. Any ``fitter_options`` go
    to `fit`. The state's ``fitter_metadata`` reports ``converged``, ``status``, ``gap``,
    ``log_likelihood``, ``iterations``, ``model_warning`` and ``complete``, as lists for conditional
    tomography.
    """
    started = time.perf_counter()
    if np.size(preparation_data) > 0:
        raise TomographyError(
            "these are process tomography data, and mle_fitter fits states only: use one of "
            "qiskit-experiments' own fitters, such as 'cvxpy_gaussian_lstsq'"
        )
    indices = np.asarray(measurement_data)
    qubits = tuple(range(indices.shape[1]) if measurement_qubits is None else measurement_qubits)
    given = list(conditional_measurement_indices or ())
    others = tuple(qubit for k, qubit in enumerate(qubits) if k not in given)
    if measurement_basis is None:
        shape, dims = (2,) * len(qubits), (2,) * len(others)
    else:
        shape = tuple(measurement_basis.outcome_shape(qubits))
        dims = tuple(int(d) for d in measurement_basis.matrix_shape(others)) if others else (1,)

    branches = list(_branches(np.asarray(outcome_data), indices, shape, given))
    states, reports = [], []
    for branch in branches:
        state, report = np.eye(math.prod(dims)), dict.fromkeys(_REPORTED)
        if others and branch.probability > 0:
            if measurement_basis is None:
                data = pauli_data(PAULI_ORDER[branch.indices], branch.table)
            else:
                data = basis_data(measurement_basis, others, branch.indices, branch.table)
            result = fit(data, **{"progress": False, **options})
            state, report = result.state.data, _report(result, data.is_complete)
        states.append(branch.probability * state)  # Its trace is read as the branch's probability.
        reports.append(report)

    metadata: dict[str, Any] = {"fitter": "mle_fitter", "input_dims": (1,), "output_dims": dims}
    metadata["fitter_time"] = time.perf_counter() - started
    if len(branches) == 1 and not given:
        return states[0], metadata | reports[0]
    metadata |= {name: [report[name] for report in reports] for name in _REPORTED}
    if len(outcome_data) > 1:
        metadata["conditional_circuit_outcome"] = [branch.circuit_outcome for branch in branches]
    if given:
        metadata["conditional_measurement_index"] = [branch.basis for branch in branches]
        metadata["conditional_measurement_outcome"] = [branch.outcome for branch in branches]
    return states, metadata


_REPORTED = (
    "method",
    "converged",
    "status",
    "gap",
    "log_likelihood",
    "iterations",
    "model_warning",
    "complete",
)


def _report(result: FitResult, is_complete: bool) -> dict[str, Any]:
    facts = {name: getattr(result, name) for name in _REPORTED[:-1]}
    return facts | {"status": str(result.status), "complete": is_complete}


class _Branch(NamedTuple):
    """The counts of the other qubits, given a circuit outcome and the conditioning qubits'."""

    circuit_outcome: int
    basis: tuple[int, ...]
    outcome: int
    probability: float
    indices: Array
    table: Array


def _branches(
    counts: Array, indices: Array, shape: tuple[int, ...], given: list[int]
) -> Iterator[_Branch]:
    n = len(shape)
    others = [k for k in range(n) if k not in given]
    axes = [n + 1 - k for k in [*given[::-1], *others[::-1]]]  # Qubit 0 is the fastest digit.
    split = counts.reshape(*counts.shape[:2], *shape[::-1]).transpose(0, 1, *axes)
    split = split.reshape(*counts.shape[:2], math.prod(shape[k] for k in given), -1)
    bases = sorted({tuple(row) for row in indices[:, given].tolist()})
    for circuit_outcome, basis in itertools.product(range(len(counts)), bases):
        rows = (indices[:, given] == basis).all(axis=1)
        total = split[:, rows].sum()
        if total == 0:
            raise TomographyError("there are no counts: check that the experiment's jobs finished")
        for outcome in range(split.shape[2]):
            table = split[circuit_outcome, rows, outcome]
            share = float(table.sum() / total)
            yield _Branch(circuit_outcome, basis, outcome, share, indices[rows][:, others], table)
