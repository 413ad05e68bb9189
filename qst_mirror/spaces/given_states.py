"""States as users give them: names, circuits, Qiskit's state classes, kets and matrices."""

import math
from typing import Any

import numpy as np
from qiskit.circuit import Instruction, QuantumCircuit
from qiskit.quantum_info import Choi, Clifford, StabilizerState, SuperOp
from qiskit.quantum_info.operators.channel.quantum_channel import QuantumChannel

from ..errors import TomographyError
from ..support.arrays import Array, dagger, hermitian_part
from ..support.checks import array_of, numeric_array
from ..support.memory import require_state_memory
from .given_circuits import end_wires, reduced_state
from .names import named_ket

# Entries that were typed with six digits should still count as a state's.
_TOLERANCE = 1e-6
_QUTIP_CHANNELS = ("super", "choi")


def as_state(state: object, name: str, dims: tuple[int, ...] | None = None) -> Array:
    """A checked density matrix of trace 1, of the dimension of `dims` if that is given."""
    state = in_qiskits_terms(state)
    if isinstance(state, str):
        state = named_ket(state, name, dims)
    if isinstance(state, StabilizerState | Clifford):
        state = getattr(state, "clifford", state).to_circuit()
    if isinstance(state, QuantumCircuit):
        state = _prepared_by(state, name, dims)
    if isinstance(state, QuantumChannel | Instruction):
        raise TomographyError(
            f"{name} is a process, but a state is wanted: give a ket, a density matrix or a "
            "circuit that prepares one"
        )
    array = numeric_array(array_of(state), name).astype(complex)
    array = array[:, 0] if array.shape[1:] == (1,) else array  # A ket as a column.
    if array.shape not in ((array.size,), (math.isqrt(array.size),) * 2) or array.size < 2:
        raise TomographyError(f"{name} has shape {array.shape}: give a ket or a square matrix")
    if dims is not None and len(array) != math.prod(dims):
        raise TomographyError(
            f"{name} has dimension {len(array)}, but the data have {math.prod(dims)}: give a state "
            "of the measured system only"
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


def in_qiskits_terms(value: Any) -> Any:
    """The estimate of a fit, or what an object of QuTiP stands for; anything else as it is."""
    if hasattr(value, "space") and hasattr(value, "state"):
        return value.space.estimate(value.state.data)
    if parts := getattr(value, "parts_with_a_matrix", None):
        raise TomographyError(f"a {type(value).__name__} is no one matrix: give {parts}")
    if not (str(type(value).__module__).startswith("qutip") and hasattr(value, "full")):
        return value
    if not value.issuper:
        return value.full().conj().T if value.isbra else value.full()
    if value.superrep not in _QUTIP_CHANNELS:
        raise TomographyError(
            "a superoperator must be in QuTiP's usual form: pass qutip.to_super of it"
        )
    # Both libraries stack columns. A Choi matrix lists its input first, and the other its output.
    first, second = value.dims[0]
    if value.superrep == "choi":
        return Choi(value.full(), math.prod(first), math.prod(second))
    return SuperOp(value.full())


def _prepared_by(circuit: QuantumCircuit, name: str, dims: tuple[int, ...] | None) -> Array:
    """The circuit's state; for a transpiled one, that of its original qubits."""
    _, wires = end_wires(circuit)
    if dims is not None and math.prod(dims) == 2**circuit.num_qubits:
        # Every wire of a device may have been measured.
        wires = wires if len(wires) == circuit.num_qubits else [*range(circuit.num_qubits)]
    return reduced_state(circuit, name, wires)
