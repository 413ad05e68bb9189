"""`TomographyData` from groups of rows and their readout matrices."""

import operator
from functools import reduce
from typing import Any

import numpy as np

from ...data import TomographyData
from ...data.product import pauli_data
from ...data.repeats import DEFAULT_ADVICE, Advice
from ...errors import TomographyError, warn
from ...support.arrays import Array
from ...support.memory import require_state_memory, require_table_memory
from .bases import PAULI_ORDER, basis_data
from .grouping import Group, split
from .labelling import Row
from .postselection import Postselection, tally
from .rotations import check_pauli_basis, check_preparation

_CHOOSE = "take the k-th repeat of every setting with index=k"
_OF_VARIANTS = f"They come from different circuits, or values of a parameter: {_CHOOSE}"
_OF_RANDOMISATIONS = (
    "They lie along an axis that was taken for randomisations. If it is a sweep, give index= a "
    "number for it and slice(None) for the randomisations, as in index=(2, slice(None))"
)


def build(
    groups: list[Group], readouts: list[Array | None], postselect: Postselection, basis: Any
) -> TomographyData:
    """The pooled data of all groups."""
    rows = [row for group in groups for row in group.settings]
    n = len(rows[0].label.clbits)
    require_state_memory(n)
    require_table_memory(sum(row.reading.repeats for row in rows), n)
    _check_bases(rows, basis)
    parts, advice = [], _advice(rows)
    for group, matrices in zip(groups, readouts):
        table = np.vstack([tally(row, postselect) for row in group.settings])
        if table.any():
            data = _data_of(group.settings, table, basis, advice)
            if matrices is not None and basis is not None:
                _doubt_noisy_basis(data)
            parts.append(data if matrices is None else data.with_readout(matrices))
    if not parts:
        raise TomographyError(
            f"no shot has postselect={postselect!r}: choose values that occurred"
            if postselect
            else "there are no counts: run the circuits with at least one shot"
        )
    pooled = reduce(operator.add, parts)
    if _has_variants(rows) and not pooled.conflict:
        warn(f"repeats of a setting are added up, but may be of different states. {_OF_VARIANTS}")
    return pooled


def _check_bases(rows: list[Row], basis: Any) -> None:
    theirs = [row for row in rows if row.label.theirs]
    if basis is not None and not theirs:
        raise TomographyError("basis= is for circuits of qiskit-experiments: leave it out")
    if isinstance(basis, str) and basis.lower() != "pauli":
        raise TomographyError(f"basis must be 'pauli' or a MeasurementBasis, not {basis!r}")
    for run in split(theirs, lambda row: id(row.reading.experiment)):
        check_preparation(run[0])
        if isinstance(basis, str) or (basis or run[0].facts.basis) is None:
            check_pauli_basis(run, is_stated=isinstance(basis, str))


def _data_of(rows: list[Row], table: Array, basis: Any, advice: Advice) -> TomographyData:
    first = rows[0]
    settings = np.repeat([r.label.setting for r in rows], [r.reading.repeats for r in rows], axis=0)
    twirled = first.reading.is_twirled
    if first.label.theirs:
        if own := first.facts.basis if basis is None or isinstance(basis, str) else basis:
            qubits = first.facts.qubits or range(settings.shape[1])
            return basis_data(own, qubits, settings, table, twirled)
        settings = PAULI_ORDER[settings]
    return pauli_data(settings, table, twirled=twirled, advice=advice)


def _doubt_noisy_basis(data: TomographyData) -> None:
    effect = data.measurement.effect(0)
    if not np.allclose(effect @ effect, effect):
        warn(
            "basis= already holds readout errors, and a calibration is applied on top of them: "
            "pass readout=False, or the ideal basis"
        )


def _advice(rows: list[Row]) -> Advice:
    if any(row.reading.repeats > 1 for row in rows):
        return Advice(_OF_RANDOMISATIONS)
    if any(row.label.has_parameters for row in rows) or _has_variants(rows):
        return Advice(_OF_VARIANTS, strict=True)
    return Advice(f"{DEFAULT_ADVICE.text}, or {_CHOOSE}")


def _has_variants(rows: list[Row]) -> bool:
    """Whether the metadata hint that repeats of a setting were prepared differently."""
    by_setting = split(rows, lambda row: row.label.setting)
    return any(len({row.variant for row in repeats} - {None}) > 1 for repeats in by_setting)
