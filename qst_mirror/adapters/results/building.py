"""Step 5, build: `TomographyData` from the groups and their readout matrices."""

import operator
from functools import reduce
from typing import Any

import numpy as np

from ...data import TomographyData
from ...data.container import Caveats
from ...data.product import pauli_data
from ...data.readout import Readout
from ...data.repeats import DEFAULT_ADVICE, Advice
from ...errors import TomographyError, warn
from ...support.arrays import Array
from ...support.memory import require_state_memory, require_table_memory
from .bases import PAULI_ORDER, basis_data
from .grouping import SettingGroup, split
from .labelling import LabelledShots
from .postselection import Postselection, tally
from .rotations import check_pauli_basis, check_preparation

_CHOOSE = "take the k-th repeat of every setting with index=k"
_OF_VARIANTS = f"They come from different circuits, or values of a parameter: {_CHOOSE}"
_OF_RANDOMISATIONS = (
    "They lie along an axis that was taken for randomisations. If it is a sweep, give index= a "
    "number for it and slice(None) for the randomisations, as in index=(2, slice(None))"
)


def build(
    groups: list[SettingGroup], readouts: list[Readout], postselect: Postselection, basis: Any
) -> TomographyData:
    """The pooled data of all groups."""
    entries = [entry for group in groups for entry in group.settings]
    n = len(entries[0].description.clbits)
    require_state_memory(n)
    require_table_memory(sum(entry.shots.repeats for entry in entries), n)
    _check_bases(entries, basis)
    parts, advice = [], _advice(entries)
    for group, matrices in zip(groups, readouts):
        table = np.vstack([tally(entry, postselect) for entry in group.settings])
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
    if _has_variants(entries) and not pooled.caveats.conflict:
        warn(f"repeats of a setting are added up, but may be of different states. {_OF_VARIANTS}")
    if any(entry.shots.are_dependent for entry in entries):
        caveats = pooled.caveats | Caveats(has_dependent_shots=True)
        return TomographyData(pooled.measurement, pooled.compact_counts, caveats)
    return pooled


def _check_bases(entries: list[LabelledShots], basis: Any) -> None:
    theirs = [entry for entry in entries if entry.description.theirs]
    if basis is not None and not theirs:
        raise TomographyError("basis= is for circuits of qiskit-experiments: leave it out")
    if isinstance(basis, str) and basis.lower() != "pauli":
        raise TomographyError(f"basis must be 'pauli' or a MeasurementBasis, not {basis!r}")
    for run in split(theirs, lambda entry: id(entry.shots.experiment)):
        check_preparation(run[0])
        if isinstance(basis, str) or (basis or run[0].facts.basis) is None:
            check_pauli_basis(run, is_stated=isinstance(basis, str))


def _data_of(
    entries: list[LabelledShots], table: Array, basis: Any, advice: Advice
) -> TomographyData:
    first = entries[0]
    settings = np.repeat(
        [r.description.setting for r in entries], [r.shots.repeats for r in entries], axis=0
    )
    twirled = first.shots.is_twirled
    if first.description.theirs:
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


def _advice(entries: list[LabelledShots]) -> Advice:
    if any(entry.shots.repeats > 1 for entry in entries):
        return Advice(_OF_RANDOMISATIONS)
    if any(entry.description.has_parameters for entry in entries) or _has_variants(entries):
        return Advice(_OF_VARIANTS, strict=True)
    return Advice(f"{DEFAULT_ADVICE.text}, or {_CHOOSE}")


def _has_variants(entries: list[LabelledShots]) -> bool:
    """Whether the metadata hint that repeats of a setting were prepared differently."""
    by_setting = split(entries, lambda entry: entry.description.setting)
    return any(len({entry.variant for entry in repeats} - {None}) > 1 for repeats in by_setting)
