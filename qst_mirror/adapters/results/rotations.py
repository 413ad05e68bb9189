"""Checks on circuits of qiskit-experiments, whose metadata do not say what they measure."""

from collections.abc import Sequence

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit, Qubit
from qiskit.quantum_info import Operator

from ...errors import TomographyError, warn
from ...kernels.pauli import PROJECTORS
from ...support.arrays import Array
from ..inspection import finally_measured
from .bases import PAULI_ORDER
from .labelling import LabelledShots


def check_pauli_basis(settings: Sequence[LabelledShots], *, is_stated: bool) -> None:
    """Refuse circuits that visibly measure in another basis, and warn where it cannot be seen."""
    checked: set[tuple[int, int]] = set()
    is_seen = True
    for entry in settings:
        indices = entry.description.setting or ()
        if checked.issuperset(enumerate(indices)):
            continue
        checked.update(enumerate(indices))
        effects = _visible_effects(entry)
        is_seen &= bool(effects) or entry.description.is_pauli or entry.facts.is_at_hand
        if not set(indices) <= {0, 1, 2} or any(
            not np.allclose(effect, PROJECTORS[PAULI_ORDER[index], 0], atol=1e-6)
            for index, effect in zip(indices, effects)
        ):
            raise TomographyError(
                "these circuits of qiskit-experiments do not measure in the Pauli basis: pass "
                "their MeasurementBasis as basis="
            )
    if not (is_seen or is_stated):
        warn(
            "these results of qiskit-experiments do not show their measurement basis, and are "
            "taken as Pauli's. If so, pass basis='pauli' (--basis pauli); if not, pass their "
            "MeasurementBasis as basis="
        )


def check_preparation(entry: LabelledShots) -> None:
    """Warn of a preparation that ends in a measurement, unless the state is conditioned on it."""
    if not entry.description.conditioning and (entry.facts.ends_measured or _ends_measured(entry)):
        warn(
            "the experiment's circuit already ends in a measurement, so these are counts of the "
            "dephased state: run it with circuit.remove_final_measurements(inplace=False)"
        )


def _ends_measured(entry: LabelledShots) -> bool:
    if (circuit := entry.circuit) is None:
        return False
    for wire in entry.measured_wires(circuit):
        barriers = _barriers(circuit, wire)
        if len(barriers) > 1 and wire in finally_measured(circuit, circuit.data[: barriers[-2]]):
            return True
    return False


def _visible_effects(entry: LabelledShots) -> list[Array]:
    """Each qubit's effect of outcome 0, if only one-qubit gates lie between the last barriers."""
    if (circuit := entry.circuit) is None:
        return []
    effects = []
    for wire in entry.measured_wires(circuit):
        if len(barriers := _barriers(circuit, wire)) < 2:
            return []
        rotation = _rotation(circuit.data[barriers[-2] + 1 : barriers[-1]], circuit.qubits[wire])
        if rotation is None:
            return []
        effects.append(np.outer(rotation[0].conj(), rotation[0]))
    return effects


def visible_inputs(entry: LabelledShots) -> list[Array]:
    """The states at the first barrier, in any order, if only one-qubit gates lead to them."""
    items = [] if entry.circuit is None else entry.circuit.data
    first = next((k for k, item in enumerate(items) if item.name == "barrier"), None)
    if first is None or len(items[first].qubits) != len(entry.description.given):
        return []
    rotations = [_rotation(items[:first], qubit) for qubit in items[first].qubits]
    kets = [rotation[:, 0] for rotation in rotations if rotation is not None]
    return [np.outer(ket, ket.conj()) for ket in kets] if len(kets) == len(rotations) else []


def _rotation(items: Sequence[CircuitInstruction], qubit: Qubit) -> Array | None:
    """What the instructions do to a qubit, if they are one-qubit gates."""
    rotation = np.eye(2)
    for item in items:
        if qubit in item.qubits and item.name != "delay":
            if not _is_rotation(item):
                return None
            rotation = Operator(item.operation).data @ rotation
    return rotation


def _barriers(circuit: QuantumCircuit, wire: int) -> list[int]:
    qubit = circuit.qubits[wire]
    return [
        k for k, item in enumerate(circuit.data) if item.name == "barrier" and qubit in item.qubits
    ]


def _is_rotation(item: CircuitInstruction) -> bool:
    operation = item.operation
    return operation.num_qubits == 1 and (
        isinstance(operation, Gate) or operation.definition is not None
    )
