"""`mle_fitter`: a fitter that keeps the contract of qiskit-experiments."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ..adapters.results.bases import PAULI_ORDER, basis_data, input_states
from ..data.container import TomographyData
from ..data.pauli_tables import pauli_data
from ..data.process_rows import Rows, instrument_of_rows, process_of_rows
from ..fitting.checked import fit
from ..support.arrays import Array
from .branches import Family, Side, families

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


#: A branch's matrix, whose trace is read as its probability, and what its fit reports.
_Fitted: TypeAlias = tuple[Array, dict[str, Any]]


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
    """A fitter for the state and process tomography of qiskit-experiments.

    Use it as ``experiment.analysis.set_options(fitter=qm.mle_fitter)``. Any ``fitter_options`` go
    to `fit`. The result's ``fitter_metadata`` reports ``converged``, ``status``, ``gap``,
    ``log_likelihood``, ``iterations``, ``model_warning`` and ``complete``, as lists for conditional
    tomography. The branches of a conditional process are fitted together, and sum to a channel.
    """
    started, counts = time.perf_counter(), np.asarray(outcome_data)
    inputs = (
        np.asarray(preparation_data)
        if np.size(preparation_data)
        else np.zeros((counts.shape[1], 0), dtype=int)
    )
    prepared = Side.of(
        preparation_basis, inputs, preparation_qubits, conditional_preparation_indices
    )
    measured = Side.of(
        measurement_basis,
        np.asarray(measurement_data),
        measurement_qubits,
        conditional_measurement_indices,
    )
    fit_family = _fit_channels if prepared.others else _fit_states
    branches = {}
    for family in families(counts, prepared, measured):
        fitted = fit_family(family, prepared, measured, {"progress": False, **options})
        for (circuit_outcome, outcome), each in zip(np.ndindex(family.counts.shape[:2]), fitted):
            branches[circuit_outcome, family.preparation, family.basis, outcome] = each
    keys = sorted(branches)
    matrices, reports = zip(*map(branches.__getitem__, keys))

    metadata: dict[str, Any] = {
        "fitter": "mle_fitter",
        "fitter_time": time.perf_counter() - started,
    }
    metadata |= {"input_dims": prepared.dims, "output_dims": measured.dims}
    if len(keys) == 1 and not (prepared.given or measured.given):
        return matrices[0], metadata | reports[0]
    metadata |= {name: [report[name] for report in reports] for name in _REPORTED}
    circuit_outcomes, preparations, bases, outcomes = map(list, zip(*keys))
    if len(counts) > 1:
        metadata["conditional_circuit_outcome"] = circuit_outcomes
    if prepared.given:
        metadata["conditional_preparation_index"] = preparations
    if measured.given:
        metadata["conditional_measurement_index"] = bases
        metadata["conditional_measurement_outcome"] = outcomes
    return list(matrices), metadata


def _fit_states(
    family: Family, prepared: Side, measured: Side, options: dict[str, Any]
) -> Iterator[_Fitted]:
    """The branches of a state are independent, and each has its share of the shots."""
    for table in family.counts.reshape(-1, *family.counts.shape[2:]):
        state, report = np.eye(math.prod(measured.dims)), dict.fromkeys(_REPORTED)
        if measured.others and table.any():
            state, report = _fit(_output_data(measured, family.settings, table), options)
        yield float(table.sum() / family.counts.sum()) * state, report


def _fit_channels(
    family: Family, prepared: Side, measured: Side, options: dict[str, Any]
) -> Iterator[_Fitted]:
    """How likely a branch is depends on the input, so only their sum preserves the trace."""
    distinct, input_of = np.unique(family.inputs, axis=0, return_inverse=True)
    states, dims = input_states(prepared.basis, prepared.other_qubits, distinct)
    tables = family.counts.reshape(-1, *family.counts.shape[2:])
    rows = Rows(input_of.ravel(), family.settings, np.hstack([*tables]))
    data_of = partial(_output_data, measured)
    if len(tables) == 1:
        data = process_of_rows(states, dims, rows, data_of)
    else:  # In the tomography of a detector, nothing is left to measure.
        names = [*map(str, range(len(tables)))]
        data = instrument_of_rows(states, dims, rows, data_of if measured.others else None, names)
    state, report = _fit(data, options)
    for branch in data.space.constraint.blocks(state):
        yield math.prod(dims) * branch, report


def _output_data(measured: Side, settings: Array, table: Array) -> TomographyData:
    if measured.basis is None:
        return pauli_data(PAULI_ORDER[settings], table)
    return basis_data(measured.basis, measured.other_qubits, settings, table)


def _fit(data: TomographyData, options: dict[str, Any]) -> _Fitted:
    result = fit(data, **options)
    facts = {name: getattr(result, name) for name in _REPORTED[:-1]}
    return result.state.data, facts | {"status": str(result.status), "complete": data.is_complete}
