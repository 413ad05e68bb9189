"""Keeping the gates and idles that a backend's own transpiling would merge or drop."""

from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Delay, Qubit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.transpiler import TransformationPass

from ...errors import warn

# Devices do these by a change of frame, which takes no time and has no error.
_VIRTUAL = ("rz", "p", "barrier")
_PULSES = ("sx", "x", "r", "rx", "u")


class IdentityAsDelay(TransformationPass):
    """For a backend that does not run `id`: wait as long as a one-qubit gate takes, or warn."""

    def __init__(self, target: Any) -> None:
        super().__init__()
        self._target = target

    def run(self, dag: Any) -> Any:
        return self._with_delays(dag, list(range(dag.num_qubits())))

    def _with_delays(self, dag: Any, wires: list[int]) -> Any:
        while holders := [node for node in dag.op_nodes() if self._holds_identity(node.op)]:
            for node in holders:
                dag.substitute_node_with_dag(node, circuit_to_dag(node.op.definition))
        for node in dag.op_nodes():
            qubits = [wires[dag.find_bit(qubit).index] for qubit in node.qargs]
            if node.is_control_flow():
                inside = (self._with_delays(circuit_to_dag(b), qubits) for b in node.op.blocks)
                dag.substitute_node(node, node.op.replace_blocks([*map(dag_to_circuit, inside)]))
            elif node.name == "id" and (wait := self._wait(qubits[0])) is not None:
                dag.substitute_node(node, wait)
            elif node.name == "id":
                warn(
                    "this backend runs no idle gate and states no gate's duration, so the id gates "
                    "take no time on it: write each idle as a delay, if it has those"
                )
        return dag

    def _holds_identity(self, operation: Any) -> bool:
        """Whether it is made of other instructions, among which is an `id`."""
        is_opaque = operation.params or operation.name in (*self._target.operation_names, "id")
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
        return Delay(round(seconds / target.dt)) if target.dt else Delay(seconds, "s")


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
            "unmeasured: transpile tomography_circuits or process_circuits yourself, run them, and "
            "use from_qiskit"
        )


def _physical_gates(circuit: QuantumCircuit) -> int:
    """A rotation by no angle is not one."""
    return sum(
        item.name not in _VIRTUAL and not (item.name in ("r", "rx", "ry") and item.params[0] == 0)
        for item in circuit.data
    )
