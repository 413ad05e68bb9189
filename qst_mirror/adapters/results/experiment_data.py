"""What an `ExperimentData` of qiskit-experiments knows beyond its counts."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...spaces.given_circuits import detailed_fingerprint
from ...spaces.wiring import Wiring
from ..inspection import finally_measured, register_positions
from .bases import is_ideal_pauli


class ExperimentFacts(NamedTuple):
    """What is known of one experiment, or of one component of it.

    Attributes:
        qubits: The measured physical qubits.
        is_at_hand: Whether the experiment itself is there, from which the rest is taken.
        basis: Its measurement basis, unless that is Pauli's.
        registers: The clbits of each register of its preparation.
        variant: Differs between experiments on different circuits or qubits.
        ends_measured: Whether its preparation ends by measuring one of those qubits.
        input_qubits: For a process, the prepared physical qubits.
        input_basis: Its preparation basis.
        wiring: Which qubits of its circuit are measured and prepared.
    """

    qubits: tuple[int, ...] | None = None
    is_at_hand: bool = False
    basis: Any = None
    registers: Mapping[str, Sequence[int]] = {}
    variant: object = None
    ends_measured: bool = False
    input_qubits: tuple[int, ...] | None = None
    input_basis: Any = None
    wiring: Wiring | None = None


def experiment_facts(experiment_data: Any, path: Sequence[int]) -> ExperimentFacts:
    """The facts of the component at `path`; none where there is no `ExperimentData`."""
    if experiment_data is None:
        return ExperimentFacts()
    metadata, experiment = experiment_data.metadata, experiment_data.experiment
    for index in path:
        components = metadata.get("component_metadata")
        metadata = components[index] if components else {}
        is_composite = hasattr(experiment, "component_experiment")
        experiment = experiment.component_experiment(index) if is_composite else None
    qubits = tuple(metadata.get("m_qubits") or metadata.get("physical_qubits") or ()) or None
    input_qubits = tuple(metadata.get("p_qubits") or ()) or None
    # The analysis's basis may already hold a calibration; the circuits' basis is the ideal one.
    if (basis := getattr(experiment, "_meas_circ_basis", None)) is None:
        wiring = _wiring_of(metadata.get("physical_qubits") or (), qubits, input_qubits or ())
        return ExperimentFacts(qubits, input_qubits=input_qubits, wiring=wiring)
    circuit, indices = experiment._circuit, experiment._meas_indices
    return ExperimentFacts(
        qubits=qubits,
        is_at_hand=True,
        basis=None if is_ideal_pauli(basis, qubits or indices) else basis,
        registers=register_positions(circuit),
        variant=(detailed_fingerprint(circuit), indices, input_qubits),
        ends_measured=not finally_measured(circuit).isdisjoint(indices),
        input_qubits=input_qubits,
        input_basis=experiment._prep_circ_basis,
        wiring=Wiring.of(circuit, indices, experiment._prep_indices or ()),
    )


def _wiring_of(
    physical: Sequence[int], measured: Sequence[int] | None, prepared: Sequence[int]
) -> Wiring | None:
    """The circuit's qubit k lies on `physical[k]`."""
    if measured is None or not {*measured, *prepared} <= {*physical}:
        return None
    outputs, inputs = (tuple(map([*physical].index, side)) for side in (measured, prepared))
    return Wiring(outputs, inputs, len(physical))
