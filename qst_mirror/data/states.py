"""States as users give them: circuits, Qiskit's state classes, kets and matrices."""

import math

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import DensityMatrix, Statevector, partial_trace

from ..errors import TomographyError
from ..support.arrays import Array, dagger, hermitian_part
from ..support.checks import array_of, numeric_array
from ..support.memory import require_state_memory

_TOLERANCE = 1e-6


def as_state(state: object, name: str, dims: tuple[int, ...] | None = None) -> Array:
    """A checked density matrix of trace 1, of the dimension of `dims` if that is given."""
    if isinstance(state, QuantumCircuit):
        state = _prepared_by(state, name, dims)
    array = numeric_array(array_of(state), name).astype(complex)
    if array.shape not in ((array.size,), (math.isqrt(array.size),) * 2) or array.size < 2:
        raise TomographyError(f"{name} has shape {array.shape}: give a ket or a square matrix")
    if dims is not None and len(array) != math.prod(dims):
        raise TomographyError(
            f"{name} has dimension {len(array)}, but the data have {math.prod(dims)}: give a state "
            "of the measured qubits only"
        )
    if array.ndim == 1:
        require_state_memory((len(array) - 1).bit_length())
        matrix = np.outer(array, array.conj())
    else:
        matrix = hermitian_part(array)
        if abs(array - dagger(array)).max() > _TOLERANCE:
            raise TomographyError(f"{name} is not Hermitian: give a density matrix or a ket")
        if (lowest := np.linalg.eigvalsh(matrix)[0]) < -_TOLERANCE:
            raise TomographyError(f"{name} has the eigenvalue {lowest:.3g}: give a positive matrix")
    trace = np.trace(matrix).real
    if abs(trace - 1) > 1e-3:
        raise TomographyError(f"{name} has total probability {trace:.6g}: normalise it to 1")
    return matrix / trace


def _prepared_by(circuit: QuantumCircuit, name: str, dims: tuple[int, ...] | None) -> Array:
    """The circuit's state; for a transpiled one, that of its original qubits."""
    if circuit.layout is None:
        return _simulated(circuit, name).data
    wanted = circuit.layout.final_index_layout()
    if dims is not None and math.prod(dims) == 2**circuit.num_qubits > 2 ** len(wanted):
        return _simulated(circuit, name).data  # Every wire of the device was measured.
    wires = [*wanted, *sorted(busy_wires(circuit).difference(wanted))]
    compact = QuantumCircuit([circuit.qubits[wire] for wire in wires], circuit.clbits)
    for instruction in working_instructions(circuit):
        compact.append(instruction)
    return partial_trace(_simulated(compact, name), list(range(len(wanted), len(wires)))).data


def _simulated(circuit: QuantumCircuit, name: str) -> Statevector | DensityMatrix:
    require_state_memory(circuit.num_qubits)
    try:
        # A Statevector would draw one branch of such a reset at random.
        is_mixed = resets_entangled_qubit(circuit) or "kraus" in circuit.count_ops()
        return DensityMatrix(circuit) if is_mixed else Statevector(circuit)
    except (QiskitError, TypeError) as error:
        raise TomographyError(
            f"the circuit given as {name} prepares no definite state ({error}): remove its "
            "measurements and bind its parameters"
        ) from error


def resets_entangled_qubit(circuit: QuantumCircuit, entangled: set[int] | None = None) -> bool:
    """Whether a reset, at any depth of nesting, meets a qubit that may be entangled."""
    entangled = set(entangled or ())
    for instruction in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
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


def working_instructions(circuit: QuantumCircuit) -> list[CircuitInstruction]:
    """The instructions that do something other than wait."""
    return [item for item in circuit.data if item.name not in ("barrier", "delay")]


def busy_wires(circuit: QuantumCircuit) -> set[int]:
    """The wires on which something other than waiting happens."""
    working = working_instructions(circuit)
    return {circuit.find_bit(qubit).index for item in working for qubit in item.qubits}
