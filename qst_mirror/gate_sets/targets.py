"""The gates that were meant, by name: as the user gives them, or as pyGSTi's labels stand for."""

import itertools
import math
import re
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import Gate, Instruction, QuantumCircuit, library
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from ..errors import TomographyError
from ..spaces.given_circuits import as_circuit
from ..spaces.given_states import in_qiskits_terms
from ..spaces.names import named_gate
from ..support.arrays import Array, dagger
from ..support.checks import array_of, numeric_array

MOST_QUBITS = 2
#: Each has 240 parameters on two qubits, and the fit's cost grows with the cube of their sum.
MOST_NAMES = 64
# Entries that were typed with four digits should still count as a unitary's.
_TYPED = 1e-3
_TURNS = {
    "pi": math.pi,
    "pi2": math.pi / 2,
    "mpi2": -math.pi / 2,
    "pi4": math.pi / 4,
    "": math.pi / 2,
}
_AXES = {"x": library.RXGate, "y": library.RYGate, "z": library.RZGate}
_STANDARD: dict[str, Gate] = {
    **{f"G{x}{size}": gate(angle) for x, gate in _AXES.items() for size, angle in _TURNS.items()},
    **{
        f"G{k}": named_gate(x, "")
        for k, x in {
            "i": "id",
            "idle": "id",
            "h": "h",
            "p": "s",
            "pdag": "sdg",
            "t": "t",
            "tdag": "tdg",
        }.items()
    },
    **{
        f"G{k}": named_gate(x, "")
        for k, x in {"cphase": "cz", "cnot": "cx", "swap": "swap"}.items()
    },
    "Gn": library.RVGate(math.pi * 3**0.5 / 4, 0, -math.pi / 4),
    "Gzz": library.RZZGate(math.pi / 2),
    "Gxx": library.RXXGate(math.pi / 2),
}
# The older names of one-qubit gates on two qubits, with qubit 0 first. Gxx and Gzz now entangle.
_OLDER: dict[str, list[str]] = {"Gi": [], "Gidle": []} | {
    f"G{a}{b}": [f"G{x}:{k}" for k, x in enumerate((a, b)) if x != "i"]
    for a, b in itertools.product("ixyz", repeat=2)
    if f"G{a}{b}" not in _STANDARD
}


class Targets:
    """Turns labels into gates on all the qubits, and numbers them in the order in which they come.

    Args:
        gates: As the user gave them; `None` for pyGSTi's standard ones.
        num_qubits: By default, as many as the gates need.

    Attributes:
        circuits: Those of the gates that have been asked for, by name.
    """

    def __init__(self, gates: Any, num_qubits: int | None = None) -> None:
        self._is_standard = gates is None
        self._given = {
            k: _as_gates(x, k) for k, x in _by_name(_STANDARD if gates is None else gates).items()
        }
        # A circuit or matrix on all qubits may bear the name of one, for a gate with crosstalk.
        self._are_whole = {
            k for k, x in (gates or {}).items() if not isinstance(x, str | Instruction)
        }
        widths = [
            max(x.num_qubits, *(k + 1 for k in _numbers_in(name)), 1)
            for name, x in self._given.items()
        ]
        self.num_qubits = max(widths) if num_qubits is None else num_qubits
        if self.num_qubits > MOST_QUBITS:
            raise TomographyError(
                f"gate sets are of one or two qubits, and this is of {self.num_qubits}: give the "
                "gates on qubits 0 and 1, and choose the device's with qubits="
            )
        self.circuits: dict[str, QuantumCircuit] = {}
        self._numbers: dict[tuple[tuple[str, ...], tuple[str, ...]], int] = {}

    @property
    def given_names(self) -> list[str]:
        """The names that the user has given."""
        return [] if self._is_standard else [*self._given]

    @property
    def unitaries(self) -> Array:
        """Those of `circuits`."""
        d = 2**self.num_qubits
        return np.reshape([unitary_of(x, name) for name, x in self.circuits.items()], (-1, d, d))

    def number_of(self, layer: tuple[str, ...], lines: tuple[str, ...] = ()) -> int:
        """The gate that applies these labels at once. `lines` names the qubits from 0 on."""
        if (layer, lines) not in self._numbers:
            name = layer[0] if len(layer) == 1 else f"[{''.join(sorted(layer))}]"
            if (written := f"[{''.join(layer)}]") in self._given:
                name = written
            circuit = self._together([name] if name in self._given else layer, lines)
            if self.circuits.setdefault(name, circuit) != circuit:
                raise TomographyError(
                    f"the sequences put {name} on different qubits: list their lines alike"
                )
            if len(self.circuits) > MOST_NAMES:
                raise TomographyError(
                    f"a gate set has at most {MOST_NAMES} gates: fit fewer at a time"
                )
            self._numbers[layer, lines] = [*self.circuits].index(name)
        return self._numbers[layer, lines]

    def _together(self, labels: Sequence[str], lines: tuple[str, ...]) -> QuantumCircuit:
        circuit, taken = QuantumCircuit(self.num_qubits), set[int]()
        for label in labels:
            gate, qubits = self._placed(label, lines)
            if taken & {*qubits}:
                raise TomographyError(
                    f"the layer {reprlib.repr([*labels])} has two gates on one qubit: write them "
                    "one after the other"
                )
            taken |= {*qubits}
            circuit.compose(gate, qubits, inplace=True)
        if not circuit.data:
            circuit.id(circuit.qubits)
        return circuit

    def _placed(self, label: str, lines: tuple[str, ...]) -> tuple[QuantumCircuit, list[int]]:
        n = self.num_qubits
        if self._is_standard and n == 2 and label in _OLDER:
            return self._together(_OLDER[label], ()), [0, 1]
        base, *own = label.split(":")
        if (gate := self._given.get(label, self._given.get(base))) is None:
            known = (
                "it is none of pyGSTi's standard gates"
                if self._is_standard
                else f"gates has only {[*self._given][:8]}"
            )
            raise TomographyError(
                f"the sequences use the gate {label!r}, but {known}: give it in gates= (--gates)"
            )
        if self._is_standard and label == "Gxx":
            raise TomographyError(
                "Gxx is an entangling gate in newer files, and Gx on both qubits in older ones: "
                "give the targets in gates="
            )
        are_qubits = all(each.removeprefix("Q").isdecimal() for each in own)
        is_placed = n > 1 and (len(own) == n or (are_qubits and label not in self._are_whole))
        if gate.num_qubits == n and (not own or (label in self._given and not is_placed)):
            return gate, [*range(n)]
        known_lines = lines or tuple(map(str, range(n)))
        own = own if lines else [each.removeprefix("Q") for each in own]
        is_each_once = len({*own}) == len(own) == gate.num_qubits
        if not is_each_once or not {*own} <= {*known_lines} or len({*known_lines}) != n:
            raise TomographyError(
                f"the gate {label!r} is on {gate.num_qubits} of the {n} qubits {[*known_lines]}, "
                "and its name does not say which: give it as a circuit on all, or name it as in "
                f"'{base}{':0:1'[: 2 * gate.num_qubits]}'"
            )
        return gate, [*map(known_lines.index, own)]


def every_gate(gates: Any) -> Targets:
    """The targets with all given names numbered."""
    targets = Targets(_by_name(gates))
    for name in targets.given_names:
        targets.number_of((name,))
    return targets


def unitary_of(circuit: QuantumCircuit, name: str) -> Array:
    """The checked unitary of a gate."""
    try:
        return Operator(circuit).data
    except (QiskitError, TypeError) as error:
        raise TomographyError(
            f"the gate {name!r} has no unitary ({error}): bind its parameters, and leave out "
            "measurements, resets and noise"
        ) from error


def checked_unitaries(unitaries: Array) -> Array:
    """Targets that were stored, as (gates, d, d)."""
    is_shaped = unitaries.ndim == 3 and unitaries.shape[1:] in ((2, 2), (4, 4))
    if not (is_shaped and np.allclose(unitaries @ dagger(unitaries), np.eye(unitaries.shape[1]))):
        raise ValueError("the targets of a gate set are no unitaries")
    return unitaries.astype(complex)


def _by_name(gates: Any) -> Mapping[str, Any]:
    if (
        not isinstance(gates, Mapping)
        or not gates
        or not all(isinstance(k, str) and k for k in gates)
    ):
        raise TomographyError(
            "gates must map names to gates, circuits or unitaries, as in "
            "{'sx': SXGate(), 'rz': RZGate(pi / 2)}"
        )
    return gates


def _numbers_in(name: str) -> Sequence[int]:
    return [*map(int, re.findall(r":(\d{1,4})(?=:|$)", name))]


def _as_gates(value: Any, name: str) -> QuantumCircuit:
    value = named_gate(value, f"the gate {name!r},") if isinstance(value, str) else value
    if isinstance(value, QuantumCircuit | Instruction):
        if (circuit := as_circuit(value)).num_qubits <= MOST_QUBITS:
            unitary_of(circuit, name)
        bare = QuantumCircuit(circuit.num_qubits)
        for item in circuit.data if circuit.num_qubits <= MOST_QUBITS else ():
            bare.append(item.operation, [circuit.find_bit(qubit).index for qubit in item.qubits])
        return bare
    matrix = numeric_array(array_of(in_qiskits_terms(value)), f"the gate {name!r}")
    if (
        matrix.shape not in ((2, 2), (4, 4))
        or abs(matrix @ dagger(matrix) - np.eye(len(matrix))).max() > _TYPED
    ):
        raise TomographyError(
            f"the gate {name!r} is no unitary on one or two qubits: give a 2x2 or 4x4 one"
        )
    left, _, right = np.linalg.svd(matrix)
    return as_circuit(library.UnitaryGate(left @ right))
