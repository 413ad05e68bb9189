"""What can be told of a circuit by looking at it."""

import hashlib
from collections.abc import Sequence

from qiskit.circuit import CircuitInstruction, Clbit, QuantumCircuit

#: Where in its metadata a circuit of ours says what it measures.
METADATA_KEY = "qst_mirror"


def fingerprint(circuit: QuantumCircuit, qubits: list[int]) -> str:
    """Tells different preparations apart. Saved results hold it, so it must never change."""
    digest = hashlib.sha256(str(qubits).encode())
    for instruction in circuit.data:
        # The names of other operations are often numbered afresh each time that they are built.
        name = instruction.name if instruction.is_standard_gate() else ""
        places = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        values = [] if instruction.is_control_flow() else instruction.params
        digest.update(f"{name}{places}{[str(value) for value in values]}".encode())
    return digest.hexdigest()[:12]


def finally_measured(
    circuit: QuantumCircuit, instructions: Sequence[CircuitInstruction] | None = None
) -> set[int]:
    """The qubits whose last operation is a measurement that no later operation depends on."""
    measured: set[int] = set()
    busy: set[int] = set()
    read: set[Clbit] = set()
    for instruction in reversed(circuit.data if instructions is None else instructions):
        if instruction.name in ("barrier", "delay"):
            continue
        qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        if instruction.is_control_flow():
            read.update(instruction.clbits)
        elif instruction.clbits and read.isdisjoint(instruction.clbits):
            inside = instruction.operation.definition
            ending = range(len(qubits)) if inside is None else finally_measured(inside)
            measured.update({qubits[k] for k in ending} - busy)
        busy.update(qubits)
    return measured


def register_positions(circuit: QuantumCircuit) -> dict[str, list[int]]:
    """Each classical register's bits, by their position in the circuit."""
    return {r.name: [circuit.find_bit(bit).index for bit in r] for r in circuit.cregs}
