"""Keeping the gates and idles that a backend's own transpiling would merge or drop."""

import math
from numbers import Real
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Delay, Qubit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.transpiler import TransformationPass
from qiskit.utils import apply_prefix

from ...errors import warn

# Devices do these by a change of frame, which takes no time and has no error.
_VIRTUAL = ("rz", "p", "barrier")
_PULSES = ("sx", "x", "r", "rx", "u")


class KeepIdles(TransformationPass):
    """Makes each idle one that the backend runs, or warns.

    An `id` that it would skip waits as long as a one-qubit gate takes. A delay is rounded up to
    the steps in which the device's clock starts an instruction.
    """

    def __init__(self, target: Any, *, runs_identity: bool) -> None:
        super().__init__()
        self._target, self._runs_identity = target, runs_identity

    def run(self, dag: Any) -> Any:
        return self._with_delays(dag, list(range(dag.num_qubits())))

    def _with_delays(self, dag: Any, wires: list[int]) -> Any:
        for node in dag.op_nodes():
            if node.name not in self._target.operation_names and _is_identity(node.op):
                idles = QuantumCircuit(len(node.qargs))
                idles.id(idles.qubits)
                dag.substitute_node_with_dag(node, circuit_to_dag(idles))
        while holders := [node for node in dag.op_nodes() if self._holds_identity(node.op)]:
            for node in holders:
                dag.substitute_node_with_dag(node, circuit_to_dag(node.op.definition))
        for node in dag.op_nodes():
            qubits = [wires[dag.find_bit(qubit).index] for qubit in node.qargs]
            if node.is_control_flow():
                inside = (self._with_delays(circuit_to_dag(b), qubits) for b in node.op.blocks)
                dag.substitute_node(node, node.op.replace_blocks([*map(dag_to_circuit, inside)]))
            elif node.name == "delay":
                dag.substitute_node(node, self._aligned(node.op))
            elif node.name != "id" or self._runs_identity:
                continue
            elif (wait := self._wait(qubits[0])) is not None:
                dag.substitute_node(node, wait)
            else:
                warn(
                    "this backend runs no idle gate and states no gate's duration, so the id gates "
                    "take no time on it: write each idle as a delay, if it has those"
                )
        return dag

    def _holds_identity(self, operation: Any) -> bool:
        """Whether it is made of other instructions, among which is an `id`."""
        is_opaque = (
            self._runs_identity
            or operation.params
            or operation.name in (*self._target.operation_names, "id")
        )
        definition = None if is_opaque else getattr(operation, "definition", None)
        return definition is not None and any(
            item.name == "id" or self._holds_identity(item.operation) for item in definition.data
        )

    def _wait(self, qubit: int) -> Delay | None:
        target = self._target
        if not target.instruction_supported("delay", (qubit,)):
            return None
        known = (target[name].get((qubit,)) for name in _PULSES if name in target.operation_names)
        seconds = next((each.duration for each in known if each and each.duration), None)
        if seconds is None:
            return None
        return self._aligned(
            Delay(round(seconds / target.dt)) if target.dt else Delay(seconds, "s")
        )

    def _aligned(self, delay: Delay) -> Delay:
        target, (length,) = self._target, delay.params
        step = math.lcm(target.pulse_alignment, target.acquire_alignment)
        if step == 1 or not target.dt or not isinstance(length, Real):
            return delay
        ticks = length if delay.unit == "dt" else apply_prefix(length, delay.unit) / target.dt
        return Delay(step * math.ceil(round(float(ticks)) / step))


def _is_identity(operation: Any) -> bool:
    """Whether it is an idle that is written as a Pauli string or as a matrix."""
    if operation.name == "pauli":
        return not operation.params[0].strip("I")
    matrix = operation.params[0] if operation.name == "unitary" else None
    return matrix is not None and np.array_equal(matrix, np.eye(len(matrix)))


def fenced(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with a barrier between any two neighbours that act on the same qubits."""
    result = circuit.copy_empty_like()
    latest: dict[Qubit, CircuitInstruction] = {}
    for item in circuit.data:
        before = [latest.get(qubit) for qubit in item.qubits]
        if item.name not in (*_VIRTUAL, "measure") and all(
            each is not None and each.name != "barrier" and {*each.qubits} == {*item.qubits}
            for each in before
        ):
            result.barrier(item.qubits)
        result.append(item)
        if item.name not in _VIRTUAL or item.name == "barrier":
            latest.update(dict.fromkeys(item.qubits, item))
    return result


def warn_of_lost_gates(given: QuantumCircuit, scheduled: QuantumCircuit) -> None:
    """Warn if a plugin has left fewer gates than it got."""
    if _physical_gates(scheduled) < _physical_gates(given):
        warn(
            "the backend's scheduling plugin has dropped or merged gates, so their errors go "
            "unmeasured. Plugins drop gates that amount to nothing: write a whole turn as two "
            "halves"
        )


def _physical_gates(circuit: QuantumCircuit) -> int:
    """A rotation by no angle is not one, and idles are told of by `KeepIdles`."""
    return sum(
        item.name not in (*_VIRTUAL, "id")
        and not (item.name in ("r", "rx", "ry") and item.params[0] == 0)
        for item in circuit.data
    )
