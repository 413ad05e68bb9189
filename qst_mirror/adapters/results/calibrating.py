"""Step 4, calibrate: each group's readout matrices, though routing may move the qubits."""

from typing import NamedTuple

import numpy as np

from ...data.calibration import calibrate
from ...data.correlations import CalibrationRun
from ...data.excitation import Excited, Populations, with_stated_reset
from ...data.given_readout import Readout, is_mitigator, readout_model
from ...errors import TomographyError, warn
from ...support.arrays import Array
from .grouping import SettingGroup, split
from .labelling import LabelledShots

# Matrices that differ by less than this may be exchanged without harm.
_ALIKE = 0.003
_UNSEEN_LAYOUT = "a result does not show where the transpiler put the qubits, so"
_PASS_CIRCUITS = "pass the circuits that were run"


def populations_of(groups: list[SettingGroup], excited: Excited) -> Populations | None:
    """The excited populations by physical qubit, if any were given."""
    if excited is None:
        return None
    populations, first = Populations(excited, [*map(_qubits_of, groups)]), groups[0].settings[0]
    if populations.is_keyed and first.circuit is None and first.facts.qubits is None:
        warn(f"{_UNSEEN_LAYOUT} excited= may be matched to the wrong ones: {_PASS_CIRCUITS}")
    return populations


def calibrate_groups(
    groups: list[SettingGroup], readout: Readout, excited: Populations | None
) -> list[Readout]:
    """Each group's matrices: from the caller, from its calibration circuits, or none."""
    found = _matrices(groups, readout)
    if excited is None:
        return found
    is_measured = readout is None or is_mitigator(readout)
    return [
        with_stated_reset(
            None if matrices is None else readout_model(matrices, (2,) * len(_qubits_of(group))),
            excited.of(_qubits_of(group)),
            _qubits_of(group),
            is_measured=is_measured,
            is_process=group.settings[0].description.given is not None,
        )
        for group, matrices in zip(groups, found)
    ]


def _qubits_of(group: SettingGroup) -> tuple[int, ...]:
    return group.qubits or tuple(range(len(group.settings[0].description.clbits)))


def _matrices(groups: list[SettingGroup], readout: Readout) -> list[Readout]:
    n = len(groups[0].settings[0].description.clbits)
    if readout is False:
        return [None] * len(groups)
    if readout is None:
        runs = {id(g.calibrations[0]): g.calibrations for g in groups if g.calibrations}
        known = {key: _calibrated(calibrations) for key, calibrations in runs.items()}
        return [
            _look_up(known[id(g.calibrations[0])], g) if g.calibrations else None for g in groups
        ]
    if is_mitigator(readout):
        return [readout_model(readout, (2,) * n, _mitigated(group, readout)) for group in groups]
    model = readout_model(readout, (2,) * n)
    places = list(dict.fromkeys(group.qubits for group in groups if group.qubits))
    if len(places) > 1 and (model.joint or (model.local != model.local[0]).any()):
        raise TomographyError(
            f"the settings measure different physical qubits after routing, {places[:2]}, "
            "so one list of matrices cannot be right: pass a LocalReadoutMitigator of those "
            "qubits, or use measure(..., mitigate=True)"
        )
    return [model] * len(groups)


def _mitigated(group: SettingGroup, mitigator: Readout) -> tuple[int, ...] | None:
    """The mitigator's qubits to use. A circuit that was not transpiled only numbers its wires."""
    is_virtual = not any(entry.is_placed for entry in group.settings)
    first = group.settings[0]
    if first.circuit is None and first.facts.qubits is None and len(mitigator.qubits) > 1:
        warn(f"{_UNSEEN_LAYOUT} the mitigator may be matched to the wrong ones: {_PASS_CIRCUITS}")
    is_by_position = is_virtual and not set(group.qubits or ()) <= set(mitigator.qubits)
    return None if is_by_position else group.qubits


class _Calibration(NamedTuple):
    """The matrices from one set of calibration circuits, and their qubits if those are known."""

    first: LabelledShots
    qubits: tuple[int, ...] | None
    matrices: Array


def _calibrated(entries: list[LabelledShots]) -> list[_Calibration]:
    calibrations = []
    for alike in split(entries, lambda entry: (entry.measured_qubits, entry.description.source)):
        first, qubits = alike[0], alike[0].measured_qubits
        names = qubits or range(len(first.description.clbits))
        matrices = calibrate([*map(_run_of, alike)], names, joint=first.description.is_joint)
        calibrations.append(_Calibration(first, qubits, matrices))
    return calibrations


def _run_of(entry: LabelledShots) -> CalibrationRun:
    prepared = np.array([int(bit) for bit in reversed(str(entry.description.prepared))])
    return CalibrationRun(prepared, entry.shots.bits[:, entry.columns], entry.shots.counts)


def _look_up(calibrations: list[_Calibration], group: SettingGroup) -> Readout:
    # A calibration of just these qubits comes last, and so counts.
    ordered = sorted(calibrations, key=lambda each: each.qubits == group.qubits)
    known = {q: matrices[k] for _, qubits, matrices in ordered for k, q in enumerate(qubits or ())}
    if group.qubits is not None and set(group.qubits) <= known.keys():
        return [known[qubit] for qubit in group.qubits]
    description = group.settings[0].description
    for first, qubits, matrices in calibrations:
        # A mitigated experiment calibrates all its qubits, and by default measures them in order.
        is_sibling = (
            description.theirs
            and first.description.theirs
            and first.description.source[:-1] == description.source[:-1]
        )
        if (
            is_sibling
            and qubits is group.qubits is None
            and len(matrices) == len(description.clbits)
        ):
            if np.ptp(matrices, axis=0).max() > _ALIKE:
                warn(
                    "the results do not say which qubits were measured, so the calibration is "
                    "applied in its own order. If the experiment had measurement_indices or was "
                    "routed, pass its circuits"
                )
            return matrices
    raise TomographyError(
        "the results hold calibration circuits, but not for qubits that the tomography is "
        "known to measure: pass the circuits that were run, or readout=, or readout=False to "
        "leave the readout errors in"
    )
