"""A state as the user gives it, in the forms that need no density matrix."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, StabilizerState, Statevector

from ..errors import TomographyError
from ..kernels.binary import echelon
from ..kernels.parities import IDLE, letters_at
from ..kernels.pauli import to_pauli
from ..support.arrays import Array, inner
from ..support.checks import array_of, numeric_array
from ..support.memory import fits_in_memory
from .given_circuits import end_wires, working_instructions
from .names import named_circuit
from .stabilisers import Stabilisers
from .wiring import Wiring

#: Up to so many qubits, a target may be held as a matrix.
MOST_DENSE_QUBITS = 12
# Only rounding may keep a target from being pure, since an estimate would else be biased.
_PURE_ABOVE = 1 - 1e-9
# A ket that was typed with six digits is still the state that it stands for.
_TOLERANCE = 1e-5


class Cat(NamedTuple):
    """The state |bits> + exp(i phase) |all of them flipped>, of which GHZ states are one kind."""

    bits: Array
    phase: float


def is_pure(state: Array) -> bool:
    """Whether a density matrix is."""
    return inner(state, state) > _PURE_ABOVE


def ket_of(state: Array) -> Array:
    """The ket of a pure density matrix."""
    largest = state.diagonal().real.argmax()
    return state[:, largest] / np.sqrt(state[largest, largest].real)


def given_stabilisers(
    value: Any, num_qubits: int | None = None, wiring: Wiring | None = None
) -> Stabilisers | None:
    """Those of a name or a Clifford circuit, if it is a pure state of so many qubits."""
    value = named_circuit(value, num_qubits) if isinstance(value, str) else value
    value = value.clifford if isinstance(value, StabilizerState) else value
    found = None
    if isinstance(value, Clifford):
        found = Stabilisers.of_clifford(value)
    elif isinstance(value, QuantumCircuit):
        wires = measured_wires(value, num_qubits, wiring)
        with suppress(QiskitError, TypeError):
            found = Stabilisers.of_clifford(Clifford(without_first_resets(value))).on(wires)
    if found is None or len(found) < found.num_qubits or num_qubits not in (None, len(found)):
        return None
    return found


def measured_wires(
    circuit: QuantumCircuit, num_qubits: int | None, wiring: Wiring | None
) -> list[int]:
    """The wire of a target circuit that each of the data's qubits stands for."""
    if wiring is not None and (measured := wiring.wires_in(circuit)) is not None:
        return measured[0]
    wires = end_wires(circuit)[1]
    # Every wire of a device may have been measured.
    return [*range(circuit.num_qubits)] if num_qubits == circuit.num_qubits != len(wires) else wires


def without_first_resets(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit without what only waits, and without resets that come before any gate."""
    bare, used = circuit.copy_empty_like(), set()
    for item in working_instructions(circuit):
        if item.name != "reset" or item.qubits[0] in used:
            bare.append(item)
            used.update(item.qubits)
    return bare


def given_ket(value: Any, name: str) -> Array | None:
    """The ket of a vector, or of a circuit of gates that is small enough to simulate."""
    if isinstance(value, QuantumCircuit):
        gates = QuantumCircuit(value.qubits)
        if value.layout is None and fits_in_memory(64 * 2**value.num_qubits):
            with suppress(QiskitError, TypeError):
                for item in without_first_resets(value).data:
                    gates.append(item)
                return Statevector(gates.to_gate().definition).data
        return None
    if not isinstance(value := array_of(value), np.ndarray | list | tuple):
        return None
    ket = numeric_array(value, name).astype(complex)
    if ket.ndim != 1 or len(ket).bit_count() != 1:
        return None
    if abs((total := inner(ket, ket)) - 1) > 1e-3:
        raise TomographyError(f"{name} has total probability {total:.6g}: normalise it to 1")
    return ket / np.sqrt(total)


def stabilisers_of(state: Array) -> Stabilisers | None:
    """Those of a density matrix of qubits, if they determine it."""
    means, n = to_pauli(state), len(state).bit_length() - 1
    places = np.flatnonzero(abs(means) > _TOLERANCE)
    if len(places) != len(state) or abs(means[places]).min() < 1 - _TOLERANCE:
        return None
    letters = letters_at(places, n)
    bits = np.hstack([letters < 2, (letters == 1) | (letters == 2)])
    independent = echelon(bits.T, len(bits))[1]
    return Stabilisers(bits[independent], means[places[independent]] < 0).canonical()


def cat_of_ket(ket: Array) -> Cat | None:
    """The ket as a `Cat`, if it is one."""
    n, places = len(ket).bit_length() - 1, np.flatnonzero(abs(ket) > _TOLERANCE)
    if len(places) != 2 or places.sum() != len(ket) - 1 or np.ptp(abs(ket[places])) > _TOLERANCE:
        return None
    return Cat(places[0] >> np.arange(n) & 1 == 1, np.angle(ket[places[1]] / ket[places[0]]))


def cat_of_stabilisers(group: Stabilisers) -> Cat | None:
    """Canonical generators as a `Cat`, if they are X or Y on all qubits and each Z_k Z_last."""
    flipping, pairs = group.letters[0], group.letters[1:]
    if (flipping >= 2).any() or not np.isin(pairs, (2, IDLE)).all():
        return None
    bits = np.append(group.are_negative[1:], False)
    # It must take the one string to the other, and Y takes 0 to i times 1.
    turns = 2 * group.are_negative[0] + (1 - 2 * bits)[flipping == 1].sum()
    return Cat(bits, np.pi / 2 * (turns % 4))
