"""States and gates by name."""

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Statevector

from ..errors import TomographyError
from ..support.arrays import Array
from ..support.memory import require_state_memory

_PAIRS = {
    "phi+": (1, 0, 0, 1),
    "phi-": (1, 0, 0, -1),
    "psi+": (0, 1, 1, 0),
    "psi-": (0, 1, -1, 0),
    "singlet": (0, 1, -1, 0),
}
# R and L are left out, since laboratories differ on which is which.
_POLARIZATIONS = str.maketrans("HVDA", "01+-")


class UnknownName(TomographyError):
    """The text names no state or gate that suits the data."""


def named_ket(text: str, name: str, dims: tuple[int, ...] | None) -> Array:
    """The ket that a name or a label stands for. Without `dims`, it must tell its own size."""
    if dims is not None and set(dims) != {2}:
        raise UnknownName(f"{name} {text!r}: names are for qubits, so give a ket or a matrix")
    word, label = text.strip().lower(), text.strip().translate(_POLARIZATIONS)
    n = None if dims is None else len(dims)
    if word in _PAIRS and n in (None, 2):
        return np.array(_PAIRS[word]) / np.sqrt(2)
    if word == "bell" or (word in ("ghz", "w") and n):
        ket = np.zeros(2 ** (n := n or 2))
        ket[[1 << qubit for qubit in range(n)] if word == "w" else [0, -1]] = 1
        return ket / np.linalg.norm(ket)
    if label and not label.strip("01+-rl") and n in (None, len(label)):
        require_state_memory(len(label))
        return Statevector.from_label(label).data
    words = ["ghz", "w"] * (n is not None) + ["bell", *_PAIRS] * (n in (None, 2))
    raise UnknownName(
        f"{name} {text!r} names no state{f' of {n} qubits' if n else ' of a known size'}: use "
        f"{', '.join(words)}, a label with one of 0 1 + - r l or H V D A for each qubit, or a ket"
    )


def named_circuit(text: str, num_qubits: int | None) -> QuantumCircuit | None:
    """The Clifford circuit for "ghz" or a label, at any width."""
    label = text.strip().translate(_POLARIZATIONS)
    if label.lower() == "ghz" and num_qubits:
        circuit = QuantumCircuit(num_qubits)
        circuit.h(0)
        for qubit in range(1, num_qubits):
            circuit.cx(0, qubit)
        return circuit
    if not label or label.strip("01+-rl"):
        return None
    circuit = QuantumCircuit(len(label))
    for qubit, letter in enumerate(reversed(label)):
        for gate, letters in (("x", "1-l"), ("h", "+-rl"), ("s", "rl")):
            if letter in letters:
                getattr(circuit, gate)(qubit)
    return circuit


def named_gate(text: str, name: str) -> Gate:
    """One of Qiskit's standard gates that has no parameter."""
    gate = get_standard_gate_name_mapping().get(text.strip().lower())
    if gate is not None and gate.params:
        raise UnknownName(
            f"{name} {text!r} is not the name of a gate without parameters: give the gate itself, "
            "such as RZGate(np.pi / 2), or its matrix"
        )
    if not isinstance(gate, Gate):
        raise UnknownName(
            f"{name} {text!r} is not the name of a gate: use one such as cz, cx, sx or id"
        )
    return gate
