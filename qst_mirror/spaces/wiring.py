"""`Wiring`: which qubits of a circuit the data are of, and in which order."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from qiskit import QuantumCircuit

from ..errors import warn
from ..support.arrays import Array
from .given_circuits import detailed_fingerprint, end_wires
from .lines import line_of

_LISTS = ("outputs", "inputs", "measured", "prepared", "averaged", "clbits", "line")

# Two readings of a target that differ by less than this give the same figures.
_ALIKE = 1e-6


class Wiring(NamedTuple):
    """Qubits are numbered as they were before any layout, with the transpiler's ancillas last.

    Attributes:
        outputs: The circuit's qubit that is qubit k of the data.
        inputs: The same for the inputs of a process.
        width: How many qubits the circuit has of its own; 0 if that is not known.
        fingerprint: That of the circuit, if it is known.
        measured: The physical qubit of each output, if those are known.
        prepared: The same for each input. Routing can make them differ from `measured`.
        averaged: For the marginal of a process, the qubits whose inputs are averaged over.
        clbits: For an instrument, those that hold its outcome.
        line: The data's qubits in the order that the gates link them, unless that is their own.
    """

    outputs: tuple[int, ...]
    inputs: tuple[int, ...] = ()
    width: int = 0
    fingerprint: str = ""
    measured: tuple[int, ...] = ()
    prepared: tuple[int, ...] = ()
    averaged: tuple[int, ...] = ()
    clbits: tuple[int, ...] = ()
    line: tuple[int, ...] = ()

    @classmethod
    def of(
        cls, circuit: QuantumCircuit, outputs: Sequence[int], inputs: Sequence[int] = ()
    ) -> "Wiring":
        """From the wires of a circuit that are measured and prepared."""
        first, last = end_wires(circuit, ancillas=True)
        return cls(
            tuple(map(last.index, outputs)),
            tuple(map(first.index, inputs)),
            len(end_wires(circuit)[1]),
            detailed_fingerprint(circuit, with_values=not circuit.parameters),
            line=() if inputs else line_of(circuit, outputs),
        )

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "Wiring":
        """The inverse of `as_plain`. IBM's service may have turned the integers into floats."""
        lists = {name: tuple(map(int, plain.get(name, ()))) for name in _LISTS}
        if any(min(each, default=0) < 0 or len({*each}) < len(each) for each in lists.values()):
            raise ValueError("the measured qubits are not distinct positions in a circuit")
        outputs, inputs, measured, prepared, *others = lists.values()
        if len(measured) not in (0, len(outputs)) or len(prepared) not in (0, len(inputs)):
            raise ValueError("the physical qubits are not those of the circuit's")
        if sorted(lists["line"]) not in ([], [*range(len(outputs))]):
            raise ValueError("the line is not one of the measured qubits")
        return cls(
            outputs,
            inputs,
            int(plain["width"]),
            str(plain["fingerprint"]),
            measured,
            prepared,
            *others,
        )

    def as_plain(self) -> dict[str, Any]:
        """Lists, integers and text, for a circuit's metadata or a saved file."""
        return self._asdict() | {name: [*getattr(self, name)] for name in _LISTS}

    def of_marginal(self, kept: Sequence[int]) -> "Wiring":
        """The wiring of the data in which `kept[k]` becomes qubit k."""
        sides = (self.outputs, self.inputs, self.measured, self.prepared)
        outputs, inputs, measured, prepared = (tuple(s[k] for k in kept if s) for s in sides)
        averaged = (*self.averaged, *(qubit for qubit in self.inputs if qubit not in inputs))
        part = Wiring(outputs, inputs, self.width, self.fingerprint, measured, prepared, averaged)
        line = [[*kept].index(k) for k in self.line or sorted(kept) if k in kept]
        return part._replace(line=tuple(line) if line != sorted(line) else ())

    def pooled_with(self, other: "Wiring") -> "Wiring":
        """The wiring of the sum of two runs, which may have lain on different physical qubits."""
        is_in_place = (self.measured, self.prepared) == (other.measured, other.prepared)
        return self if is_in_place else self._replace(measured=(), prepared=())

    def wires_in(self, circuit: QuantumCircuit) -> tuple[list[int], list[int]] | None:
        """The measured and the prepared wires of a circuit that stands for the measured one.

        Another circuit stands for it if it is as wide, and too wide to be of the data's own qubits.
        """
        if len(end_wires(circuit)[1]) != self.width:
            return None
        inputs = self.inputs + self.averaged
        (first, last), highest = end_wires(circuit, ancillas=True), max(self.outputs + inputs)
        is_wider = {len(self.outputs), len(self.inputs or self.outputs)} != {self.width}
        is_same = self.fingerprint in (
            detailed_fingerprint(circuit, with_values=choice) for choice in (True, False)
        )
        if (is_same and highest < len(last)) or (is_wider and highest < self.width):
            return [last[k] for k in self.outputs], [first[k] for k in inputs]
        return None


def doubt_order(
    state: Array,
    name: str,
    dims: tuple[int, ...],
    wiring: Wiring,
    distance: Callable[[Array], float],
) -> None:
    """Warn of a target that comes closer if its qubits are taken in the circuit's order."""
    outputs, inputs = wiring.outputs, wiring.inputs
    ranks = [sorted(outputs).index(qubit) for qubit in outputs]
    ranks += range(len(outputs), len(dims) - len(inputs))  # An instrument's outcome stays.
    ranks += [len(dims) - len(inputs) + sorted(inputs).index(qubit) for qubit in inputs]
    if ranks == sorted(ranks) or dims != tuple(dims[rank] for rank in ranks):
        return
    axes = [len(dims) - 1 - rank for rank in reversed(ranks)]
    other = state.reshape(dims[::-1] * 2).transpose(axes + [len(dims) + k for k in axes])
    other = other.reshape(state.shape)
    if abs(other - state).max() > _ALIKE and distance(other) < distance(state):
        after = f", after inputs to {[*inputs]}" * (inputs not in ((), outputs))
        remedy = ", or give the very circuit that was measured" * bool(wiring.fingerprint)
        warn(
            f"the data are of the qubits {[*outputs]} in that order{after}, so qubit 0 of {name} "
            f"is taken for qubit {outputs[0]}. It would come closer with them in ascending order: "
            f"if it was written so, reorder its qubits{remedy}"
        )
