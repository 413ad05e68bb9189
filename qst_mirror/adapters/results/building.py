"""Step 5, build: `TomographyData` from the groups and their readout matrices."""

import operator
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from ...data import TomographyData
from ...data.container import from_runs
from ...data.excitation import Populations
from ...data.given_readout import Readout, readout_model
from ...data.pauli_tables import pauli_data
from ...data.process_rows import Rows, instrument_of_rows, process_of_rows
from ...data.provenance import Provenance
from ...data.repeats import DEFAULT_ADVICE, Advice, scatter_of
from ...data.wide import ShotRows, WideData, is_wide, wide_data
from ...errors import TomographyError, warn
from ...support.arrays import Array, distinct_matrices
from ...support.memory import require_state_memory, require_table_memory
from .bases import PAULI_ORDER, basis_data
from .branching import branching_of
from .grouping import SettingGroup, split
from .labelling import LabelledShots
from .postselection import Postselection, kept_rows
from .preparations import RunInputs, inputs_of
from .rotations import check_pauli_basis, check_preparation

# Fewer twirls say too little of their scatter. More are compared in so many runs of them.
_LEAST_TWIRLS, _MOST_COMPARED = 16, 64
_CHOOSE = "take the k-th repeat of every setting with index=k"
_OF_VARIANTS = f"They come from different circuits, or values of a parameter: {_CHOOSE}"
_OF_RANDOMISATIONS = (
    "They lie along an axis that was taken for randomisations. If it is a sweep, give index= a "
    "number for it and slice(None) for the randomisations, as in index=(2, slice(None))"
)


def build(
    groups: list[SettingGroup],
    readouts: list[Readout],
    postselect: Postselection,
    excited: Populations | None,
    basis: Any = None,
    preparation_basis: Any = None,
    lossy: bool | None = None,
) -> TomographyData:
    """The pooled data of all groups."""
    entries = [entry for group in groups for entry in group.settings]
    n, is_process = len(entries[0].description.clbits), entries[0].description.given is not None
    settings, rows = sum(e.shots.repeats for e in entries), sum(len(e.shots.bits) for e in entries)
    is_pauli = isinstance(basis, str) or not (basis or any(entry.facts.basis for entry in entries))
    as_shots = is_pauli and not is_process and is_wide(n, settings, rows)
    if not as_shots:
        require_state_memory(n)
        require_table_memory(settings, n)
    _check_bases(entries, basis, preparation_basis)
    stated = basis if preparation_basis is None and isinstance(basis, str) else preparation_basis
    runs = split(entries, lambda entry: id(entry.shots.experiment)) if is_process else []
    inputs = {id(run[0].shots.experiment): inputs_of(run, stated, excited) for run in runs}
    parts, advice, branching = [], _advice(entries), branching_of(entries, postselect, lossy)
    for group, matrices in zip(groups, readouts):
        its_inputs = inputs.get(id(group.settings[0].shots.experiment))
        if as_shots or group.settings[0].description.angles:
            held = _wide_data_of(group.settings, postselect)
            data = held if held is None or as_shots else held.compacted()
        else:
            table = np.vstack([*map(branching.tally, group.settings)])
            data = _data_of(group.settings, table, basis, its_inputs, advice, branching.names)
        if data is not None:
            if matrices is not None and not is_pauli and basis is not None:
                _doubt_noisy_basis(data)
            wired = data.with_provenance(Provenance(wiring=group.settings[0].wiring))
            parts.append(_calibrated(wired, matrices, its_inputs))
    if not parts:
        raise TomographyError(
            f"no shot has postselect={postselect!r}: choose values that occurred"
            if postselect
            else "there are no counts: run the circuits with at least one shot"
        )
    pooled = reduce(operator.add, parts)
    if _has_variants(entries) and not pooled.provenance.conflict:
        warn(f"repeats of a setting are added up, but may be of different states. {_OF_VARIANTS}")
    twirls = _of_twirls(entries, {} if branching.names else postselect, as_shots)
    return branching.finish(pooled.with_provenance(Provenance(branching.conflict) | twirls))


def _of_twirls(
    entries: list[LabelledShots], postselect: Postselection, as_shots: bool
) -> Provenance:
    """How far the twirls of each circuit differ, where its shots can be told by twirl."""
    found = Provenance()
    for entry in (each for each in entries if each.shots.are_dependent):
        shots, twirls = entry.shots, entry.shots.randomisations or 0
        if (
            as_shots
            or twirls < _LEAST_TWIRLS
            or len(shots.counts) % twirls
            or shots.counts.max() > 1
        ):
            found |= Provenance(has_dependent_shots=True)
        elif shots.repeats == 1:  # Otherwise they are compared as repeats already.
            rows = _by_twirl(entry, postselect, twirls)
            scatter = scatter_of(rows, np.zeros(len(rows), dtype=int), rows.sum(axis=0)[None])
            found |= Provenance(scatter=scatter)
    return found


def _by_twirl(entry: LabelledShots, postselect: Postselection, twirls: int) -> Array:
    """A table of counts by outcome, with a row for each of some runs of whole twirls."""
    twirl_of, bits, counts = kept_rows(
        replace(entry, shots=replace(entry.shots, repeats=twirls)), postselect
    )
    runs, n = min(twirls, _MOST_COMPARED), bits.shape[1]
    places = (twirl_of * runs // twirls << n) + bits @ (1 << np.arange(n))
    return np.bincount(places, counts, runs << n).reshape(runs, -1)


def _calibrated(data: TomographyData, readout: Readout, inputs: RunInputs | None) -> TomographyData:
    if inputs is None or inputs.excited is None:
        return data if readout is None else data.with_readout(readout)
    measurement = data.measurement.with_excited_inputs(inputs.excited)
    if readout is not None:
        measurement = measurement.with_readout(readout_model(readout, data.space.output_dims))
    return from_runs([(measurement, data.compact_counts)], data.provenance)


def _check_bases(entries: list[LabelledShots], basis: Any, preparation_basis: Any) -> None:
    theirs = [entry for entry in entries if entry.description.theirs]
    if preparation_basis is not None:
        if not theirs or theirs[0].description.given is None:
            raise TomographyError(
                "preparation_basis= is for process circuits of qiskit-experiments: leave it out"
            )
        if preparation_basis != "pauli" and not hasattr(preparation_basis, "matrix"):
            raise TomographyError("preparation_basis must be 'pauli' or a PreparationBasis")
    if basis is not None and not theirs:
        raise TomographyError("basis= is for circuits of qiskit-experiments: leave it out")
    if isinstance(basis, str) and basis.lower() != "pauli":
        raise TomographyError(f"basis must be 'pauli' or a MeasurementBasis, not {basis!r}")
    for run in split(theirs, lambda entry: id(entry.shots.experiment)):
        check_preparation(run[0])
        if isinstance(basis, str) or (basis or run[0].facts.basis) is None:
            check_pauli_basis(run, is_stated=isinstance(basis, str))


def _data_of(
    entries: list[LabelledShots],
    table: Array,
    basis: Any,
    inputs: RunInputs | None,
    advice: Advice,
    branches: Sequence[str],
) -> TomographyData | None:
    if not table.any():
        return None
    first, repeats = entries[0], [entry.shots.repeats for entry in entries]
    twirled = first.shots.is_twirled

    def of_output(settings: Array, table: Array) -> TomographyData:
        if first.description.theirs:
            if own := first.facts.basis if basis is None or isinstance(basis, str) else basis:
                qubits = first.facts.qubits or range(settings.shape[1])
                return basis_data(own, qubits, settings, table, twirled)
            settings = PAULI_ORDER[settings]
        return pauli_data(settings, table, twirled=twirled, advice=advice)

    settings = np.repeat([entry.description.setting for entry in entries], repeats, axis=0)
    if inputs is None:
        return of_output(settings, table)
    numbers = np.repeat([inputs.numbers[entry.description.given] for entry in entries], repeats)
    rows = Rows(numbers, settings, table)
    if branches:
        return instrument_of_rows(inputs.states, inputs.dims, rows, of_output, branches, advice)
    return process_of_rows(inputs.states, inputs.dims, rows, of_output, advice)


def _wide_data_of(entries: list[LabelledShots], postselect: Postselection) -> WideData | None:
    _, bits, counts = zip(*(kept_rows(entry, postselect) for entry in entries))
    setting_of = np.repeat(np.arange(len(entries)), [*map(len, counts)])
    rows = ShotRows(setting_of, np.vstack(bits), np.concatenate(counts))
    settings = np.array([entry.description.setting for entry in entries])
    settings = PAULI_ORDER[settings] if entries[0].description.theirs else settings
    unitaries = None
    if entries[0].description.angles:
        every = np.array([entry.description.unitaries for entry in entries])
        unitaries, numbers = distinct_matrices(every.reshape(-1, 2, 2))
        settings = numbers.reshape(settings.shape)
    twirled = entries[0].shots.is_twirled
    return wide_data(settings, rows, unitaries, twirled=twirled) if rows.counts.any() else None


def _doubt_noisy_basis(data: TomographyData) -> None:
    measurement, _ = data.runs()[0]
    while measurement.inputs is not None:
        (measurement,) = measurement.parts
    effect = measurement.effect(0)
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
    by_setting = split(entries, lambda entry: entry.description.question)
    return any(len({entry.variant for entry in repeats} - {None}) > 1 for repeats in by_setting)
