"""`from_qiskit`: results and their circuits become `TomographyData`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qiskit import QuantumCircuit

from ...data.excitation import Excited
from ...data.given_readout import Readout
from ...errors import TomographyError, warns_once
from ...support.checks import require_switches, whole_number
from .building import build
from .calibrating import calibrate_groups, populations_of
from .decoding import count_jobs, decode
from .grouping import group_settings
from .kerneled import build_from_signals, holds_signals
from .labelling import label_shots
from .sequences import build_from_sequences, holds_sequences
from .shots import SweepIndex, with_stated_shots


@warns_once
def from_qiskit(
    result: Any,
    circuits: Sequence[QuantumCircuit] | None = None,
    *,
    readout: Readout = None,
    postselect: Mapping[Any, Any] | None = None,
    index: SweepIndex = None,
    component: int | None = None,
    basis: Any = None,
    preparation_basis: Any = None,
    excited: Excited = None,
    shots: int | None = None,
    lossy: bool | None = None,
) -> Any:
    """Data from the results of `tomography_circuits`, or of qiskit-experiments' own circuits.

    Those of `process_circuits`, or of their process tomography, give `ProcessData`, which is
    of an instrument if they condition on clbits and `postselect` picks no branch. Kerneled
    results are read as by `from_signals`, or if they are averaged as by `from_means`. Those of
    `gate_set_circuits` give `GateSetData`.

    Args:
        result: A `Result`, `PrimitiveResult`, job or `ExperimentData`, or a list of them.
        circuits: The circuits that were run, in order. They are needed only where the result has
            lost their metadata, or to tell a mitigator which physical qubits were measured.
        readout: As in `TomographyData.with_readout`, by qubit of the state. By default,
            calibration circuits among the results are used; `False` ignores them. For IQ points,
            it is the calibration of `from_signals`.
        postselect: Keep only shots with these values, by register name or clbit number, as in
            ``{"flag": "01"}`` or ``{0: 1}``.
        index: The point to take from a parameter sweep, with ``slice(None)`` for an axis of
            randomisations. Where each point was run as circuits of its own, the repeat to take.
        component: Which state to take, counting from 0, where the results hold several.
        basis: The `MeasurementBasis` of a qiskit-experiments run, or ``"pauli"``. An
            `ExperimentData` that still has its experiment brings its own.
        preparation_basis: The same for the `PreparationBasis` of a process.
        excited: As in `measure`. It corrects a calibration that is among the results, or that
            `readout` gives as counts or as a mitigator, and makes the inputs of a process mixed.
        shots: Those behind each averaged IQ point, where the result does not say.
        lossy: Whether a postselected process may lose some inputs more often than others. By
            default it is taken to, with a warning, if the shots clearly show that.

    Example:
        >>> from qiskit.primitives import StatevectorSampler
        >>> circuits = qm.tomography_circuits(QuantumCircuit(1))
        >>> qm.from_qiskit(StatevectorSampler().run(circuits, shots=10))
        <TomographyData: 1 qubit, 3 settings, 30 shots>
    """
    require_switches(lossy=lossy)
    decoded = decode(result, index)
    if shots is not None:
        decoded = [with_stated_shots(each, whole_number(shots, "shots")) for each in decoded]
        if any(not each.is_averaged or each.counts[0] != shots for each in decoded):
            raise TomographyError("shots= is for averages that do not tell their own: leave it out")
    labelled = label_shots(decoded, circuits, jobs=count_jobs(result))
    groups = group_settings(labelled, component, index)
    if holds_sequences(groups):
        options = {"readout": readout, "postselect": postselect, "excited": excited, "lossy": lossy}
        return build_from_sequences(
            groups, basis=basis, preparation_basis=preparation_basis, **options
        )
    populations = populations_of(groups, excited)
    if holds_signals(groups):
        unusable = {
            "postselect": postselect,
            "lossy": lossy or None,
            "basis": basis,
            "preparation_basis": preparation_basis,
        }
        return build_from_signals(groups, readout, populations, **unusable)
    readouts = calibrate_groups(groups, readout, populations)
    return build(groups, readouts, postselect, populations, basis, preparation_basis, lossy)
