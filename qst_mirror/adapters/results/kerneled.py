"""Steps 4 and 5 for results that hold IQ points in place of bits."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from ...data.averaged_signals import from_averages
from ...data.container import TomographyData
from ...data.excitation import Populations
from ...data.processes import KnownInput, process_data
from ...data.provenance import Provenance
from ...data.signals import Detector, prepared_states
from ...errors import TomographyError
from ...kernels.pauli import ROTATIONS
from ...support.arrays import Array
from ...support.checks import numeric_array
from .bases import PAULI_ORDER
from .grouping import SettingGroup, split
from .labelling import LabelledShots
from .preparations import inputs_of
from .rotations import check_pauli_basis

# The digits that were prepared, the points, and the shots that each point is the average of.
_Calibrated = list[tuple[tuple[int, ...], Array, float]]


def holds_signals(groups: list[SettingGroup]) -> bool:
    """Whether the results are kerneled, as all or none must be."""
    entries = [entry for group in groups for entry in group.settings + group.calibrations]
    kinds = {None if entry.shots.signals is None else entry.shots.is_averaged for entry in entries}
    if len(kinds) > 1:
        raise TomographyError(
            "the results mix bits, single IQ points and averages: read each kind by itself"
        )
    return kinds != {None}


def build_from_signals(
    groups: list[SettingGroup], readout: Any, excited: Populations | None, **unusable: Any
) -> TomographyData:
    """The pooled data. `unusable` are the options that only bits can obey."""
    for name, value in unusable.items():
        if value not in (None, {}) and not (name.endswith("basis") and isinstance(value, str)):
            raise TomographyError(
                f"{name}= needs classified bits, and these are IQ points: drop it"
            )
    stated = (unusable.get("basis"), unusable.get("preparation_basis"))
    return reduce(operator.add, (_of_group(group, readout, excited, *stated) for group in groups))


def _of_group(
    group: SettingGroup,
    readout: Any,
    excited: Populations | None,
    basis: str | None,
    inputs_basis: str | None,
) -> TomographyData:
    if {basis, inputs_basis} - {None, "pauli"}:
        raise TomographyError("the only basis that can be named is 'pauli'")
    first = group.settings[0]
    if np.isnan(first.shots.counts).any():
        raise TomographyError("the results hold averages, but not their shots: pass shots=")
    if first.description.is_of_readout or (
        first.description.conditioning and not first.description.theirs
    ):
        raise TomographyError(
            "the outcomes of a detector or an instrument must be classified bits, and these are IQ "
            "points: run its circuits with meas_level=2"
        )
    if first.description.theirs:
        if first.facts.basis is not None or first.description.conditioning:
            raise TomographyError(
                "IQ points of a conditional experiment or of other bases than Pauli's are not "
                "read: give the wanted shots to from_signals, with their unitaries"
            )
        check_pauli_basis(group.settings, is_stated=basis is not None)
    qubits = group.qubits or range(len(first.description.clbits))
    calibration, populations = (
        _calibration(group, readout),
        None if excited is None else excited.of(qubits),
    )
    by_input = split(group.settings, lambda entry: entry.description.given)
    data_of = _reader(first.shots.is_averaged, calibration, populations, len(by_input[0]))
    wired = Provenance(wiring=first.wiring)
    if first.description.given is None:
        return data_of(group.settings).with_provenance(wired)
    inputs = inputs_of(group.settings, inputs_basis or basis, excited)
    states = (inputs.states[inputs.numbers[each[0].description.given]] for each in by_input)
    data = process_data([*map(KnownInput, states, map(data_of, by_input))], inputs.dims)
    measurement = data.measurement
    if inputs.excited is not None:
        measurement = measurement.with_excited_inputs(inputs.excited)
    return type(data)(measurement, data.compact_counts, wired | data.provenance)


def _reader(
    is_averaged: bool, calibration: _Calibrated, excited: Array | None, settings: int
) -> Callable[[list[LabelledShots]], TomographyData]:
    if not is_averaged:
        detector = Detector([entry[:2] for entry in calibration], 2, settings, excited)
        return lambda entries: detector.data(_settings(entries), [*map(_points, entries)])
    averages = [(state, points.mean(axis=0), len(points) * k) for state, points, k in calibration]

    def of_averages(entries: list[LabelledShots]) -> TomographyData:
        turns, shots = _settings(entries), np.array([entry.shots.counts.sum() for entry in entries])
        points = np.array([_points(entry).mean(axis=0) for entry in entries])
        return from_averages(
            turns if turns.ndim > 2 else ROTATIONS[turns], points, shots, averages, excited
        )

    return of_averages


def _points(entry: LabelledShots) -> Array:
    assert entry.shots.signals is not None
    return entry.shots.signals[:, entry.columns]


def _settings(entries: list[LabelledShots]) -> Array:
    if entries[0].description.angles:
        return np.array([entry.description.unitaries for entry in entries])
    letters = np.array([entry.description.setting for entry in entries])
    return PAULI_ORDER[letters] if entries[0].description.theirs else letters


def _calibration(group: SettingGroup, readout: Any) -> _Calibrated:
    first, found = group.settings[0], []
    n = len(first.description.clbits)
    if readout is not None:
        if not hasattr(readout, "items") or not all(isinstance(key, str) for key in readout):
            raise TomographyError(
                "IQ points need the points of known states as readout=, as in "
                f"{{'{'0' * n}': array, '{'1' * n}': array}}, or calibration circuits"
            )
        for state, given in prepared_states(readout, n, 2):
            points = numeric_array(given, "readout")
            if points.size % n or not points.size or (points.ndim > 1 and points.shape[1:] != (n,)):
                raise TomographyError(
                    f"readout has shape {points.shape}: give complex (shots, {n})"
                )
            points = points.reshape(-1, n).astype(complex)
            found.append((state, points, first.shots.counts[0] if len(points) == 1 else 1))
        return found
    for entry in group.calibrations:
        own = entry.measured_qubits
        if group.qubits is None or own is None:
            places = [*range(n)] if len(entry.description.clbits) == n else None
        else:
            places = [*map(own.index, group.qubits)] if {*group.qubits} <= {*own} else None
        if places is not None:
            bits = str(entry.description.prepared)[::-1]
            state = tuple(int(bits[place]) for place in places)
            found.append((state, _points(entry)[:, places], entry.shots.counts[0]))
    if not found:
        raise TomographyError(
            "the results hold IQ points, but no calibration of the measured qubits that tells what "
            "they mean: run tomography_circuits(..., calibrate=True), or give the points of known "
            f"states as readout={{'{'0' * n}': array, '{'1' * n}': array}}"
        )
    return found
