"""What a circuit does to its wires, and what tells it from other circuits."""

import hashlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, Instruction, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import DensityMatrix, Statevector, partial_trace

from ..errors import TomographyError
from ..support.arrays import Array
from ..support.memory import require_memory, require_state_memory

# Qiskit holds a few copies of a ket while it applies a gate.
_BYTES_PER_AMPLITUDE = 64


def as_circuit(process: Any) -> Any:
    """A circuit for a gate or another instruction; anything else as it is."""
    if not isinstance(process, Instruction):
        return process
    circuit = QuantumCircuit(process.num_qubits, process.num_clbits, name=process.name)
    circuit.append(process, circuit.qubits, circuit.clbits)
    return circuit


def end_wires(circuit: QuantumCircuit, *, ancillas: bool = False) -> tuple[list[int], list[int]]:
    """The wires on which a circuit's own qubits begin, and those on which they end.

    With `ancillas`, the other wires follow.
    """
    if (layout := circuit.layout) is None:
        return list(range(circuit.num_qubits)), list(range(circuit.num_qubits))
    last = layout.final_index_layout(filter_ancillas=not ancillas)
    # Qiskit 2.1 fails to filter the first wires itself if the circuit has an idle qubit.
    first = layout.initial_index_layout(filter_ancillas=False)[: len(last)]
    added_since = range(len(last), circuit.num_qubits) if ancillas else ()
    return [*first, *added_since], [*last, *added_since]


def reduced_state(
    circuit: QuantumCircuit, name: str, outputs: Sequence[int], inputs: Sequence[int] = ()
) -> Array:
    """The state on some wires. Halves of Bell pairs go into `inputs`, and the others come last."""
    steps, live = past_of(circuit, outputs)
    wires = [*outputs, *sorted(live.union(inputs).difference(outputs))]
    require_state_memory(len(outputs) + len(inputs))
    whole = QuantumCircuit(len(wires) + len(inputs), circuit.num_clbits)
    for reference, wire in enumerate(inputs, len(wires)):
        whole.h(reference)
        whole.cx(reference, wires.index(wire))
    for item in steps:
        clbits = [circuit.find_bit(bit).index for bit in item.clbits]
        whole.append(item.operation, [*map(wires.index, wires_of(circuit, item))], clbits)
    state = _simulated(
        whole, name, "is no definite channel" if inputs else "prepares no definite state"
    )
    return partial_trace(state, [*range(len(outputs), len(wires))]).data


def past_of(
    circuit: QuantumCircuit, wires: Sequence[int]
) -> tuple[list[CircuitInstruction], set[int]]:
    """The instructions that bear on these wires, and all the wires that those act on."""
    steps, live = [], set(wires)
    for item in reversed(working_instructions(circuit)):
        # Shots may have been postselected on a measurement, wherever it is.
        if item.clbits or not live.isdisjoint(wires_of(circuit, item)):
            steps.append(item)
            live.update(wires_of(circuit, item))
    return steps[::-1], live


def _simulated(circuit: QuantumCircuit, name: str, fault: str) -> Statevector | DensityMatrix:
    # A Statevector would draw one branch of a reset at random.
    is_noisy = not {"kraus", "quantum_channel"}.isdisjoint(circuit.count_ops())
    is_mixed = is_noisy or resets_entangled_qubit(circuit)
    require_memory(
        _BYTES_PER_AMPLITUDE * (4 if is_mixed else 2) ** circuit.num_qubits,
        f"simulating the {circuit.num_qubits} qubits that the circuit given as {name} involves",
        "Give it as a ket or a matrix of the measured qubits",
    )
    try:
        return DensityMatrix(circuit) if is_mixed else Statevector(circuit)
    except (QiskitError, TypeError) as error:
        raise TomographyError(
            f"the circuit given as {name} {fault} ({error}): remove its "
            "measurements and bind its parameters, or for a postselected branch give its matrix"
        ) from error


def resets_entangled_qubit(circuit: QuantumCircuit, entangled: set[int] | None = None) -> bool:
    """Whether a reset, at any depth of nesting, meets a qubit that may be entangled."""
    entangled = set(entangled or ())
    for instruction in circuit.data:
        qubits = wires_of(circuit, instruction)
        if instruction.name in ("reset", "initialize"):
            if entangled.intersection(qubits):
                return True
        elif not (instruction.is_standard_gate() or isinstance(instruction.operation, Gate)):
            inside = getattr(instruction.operation, "definition", None)
            met = {k for k, qubit in enumerate(qubits) if qubit in entangled}
            if inside is not None and resets_entangled_qubit(inside, met):
                return True
        if len(qubits) > 1 and instruction.name != "barrier":
            entangled.update(qubits)
    return False


def wires_of(circuit: QuantumCircuit, instruction: CircuitInstruction) -> list[int]:
    """The wires that one of a circuit's instructions acts on."""
    return [circuit.find_bit(qubit).index for qubit in instruction.qubits]


def working_instructions(circuit: QuantumCircuit) -> list[CircuitInstruction]:
    """The instructions that do something other than wait."""
    return [item for item in circuit.data if item.name not in ("barrier", "delay")]


def busy_wires(circuit: QuantumCircuit) -> set[int]:
    """The wires on which something other than waiting happens."""
    return {wire for item in working_instructions(circuit) for wire in wires_of(circuit, item)}


def detailed_fingerprint(circuit: QuantumCircuit, *, with_values: bool = True) -> str:
    """Tells circuits apart, also by their blocks, definitions and large matrices."""
    return hashlib.sha256(b"".join(_details(circuit, with_values))).hexdigest()[:12]


def _details(circuit: QuantumCircuit, with_values: bool) -> Iterator[bytes]:
    for instruction in circuit.data:
        bits = [circuit.find_bit(bit).index for bit in (*instruction.qubits, *instruction.clbits)]
        inside = []
        if instruction.is_control_flow():
            inside = instruction.operation.blocks
        elif not instruction.is_standard_gate() and not instruction.params:
            inside = [getattr(instruction.operation, "definition", None)]
        if inside and None not in inside:
            yield str(bits).encode()
            yield from (part for block in inside for part in _details(block, with_values))
        else:
            yield f"{instruction.name if instruction.is_standard_gate() else ''}{bits}".encode()
            for value in instruction.params if with_values else ():
                yield value.tobytes() if isinstance(value, np.ndarray) else str(value).encode()
