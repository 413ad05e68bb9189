"""Instruments and detectors as users give them: by outcome, as a Pauli label or as a circuit.

Each becomes an array with every branch's share of the Choi state.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from qiskit.circuit import CircuitInstruction, ClassicalRegister, Clbit, Instruction, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Choi, DensityMatrix, Operator, partial_trace

from ..errors import TomographyError
from ..kernels.pauli import PAULIS
from ..optimize.constraints import Constraint
from ..support.arrays import Array, tensor
from ..support.checks import array_of, numeric_array
from ..support.memory import require_state_memory
from .given_channels import as_channel, choi_of
from .given_circuits import as_circuit, end_wires, past_of
from .given_states import in_qiskits_terms

#: The states after each history, by the clbits that it has left at 1. Their traces are its chances.
_Histories: TypeAlias = dict[frozenset[int], DensityMatrix]


def digit_strings(dims: Sequence[int]) -> tuple[str, ...]:
    """The names of the basis states, with site 0 rightmost."""
    return tuple(map("".join, itertools.product(*(map(str, range(size)) for size in dims[::-1]))))


def written_clbits(circuit: QuantumCircuit) -> list[int]:
    """The positions of the clbits that a circuit's instructions use."""
    return sorted({circuit.find_bit(bit).index for item in circuit.data for bit in item.clbits})


def as_branches(
    value: Any, name: str, outcomes: Sequence[str], inputs: Sequence[int], outputs: Sequence[int]
) -> Array:
    """Checked branches for these outcomes, between subsystems of these dimensions."""
    value, d_in, d_out = as_circuit(in_qiskits_terms(value)), math.prod(inputs), math.prod(outputs)
    if not (isinstance(value, Mapping) or all(map(str.isdecimal, outcomes))):
        raise TomographyError(
            f"the outcomes {[*outcomes[:8]]} have no order, so give {name} as a dictionary by them"
        )
    if isinstance(value, str):
        value = _projectors(value, name, len(outcomes), inputs)
    if isinstance(value, QuantumCircuit):
        first, last = end_wires(value)
        blocks = [*branches_of_circuit(value, name, len(outcomes), last * bool(outputs), first)]
    else:
        read = (lambda x: choi_of(x, name).data) if outputs else (lambda x: _transposed(x, name))
        blocks = [read(each) / d_in for each in _in_order(value, name, outcomes)]
    if {block.shape for block in blocks} != {(d_in * d_out,) * 2}:
        raise TomographyError(
            f"{name} does not take dimension {d_in} to {d_out} in each branch, as the data do: "
            "give that of the prepared and measured qubits only"
        )
    whole = Constraint(d_in, len(blocks)).joined(np.array(blocks))
    as_channel(Choi(d_in * whole, d_in, len(whole) // d_in), f"{name}, with all its outcomes,")
    return np.array(blocks)


def _transposed(effect: Any, name: str) -> Array:
    return numeric_array(array_of(in_qiskits_terms(effect)), name).T


def _in_order(value: Any, name: str, outcomes: Sequence[str]) -> list[Any]:
    if isinstance(value, Mapping):
        are_numbered = all(map(str.isdecimal, outcomes))
        for keys in (outcomes, range(len(outcomes) * are_numbered)):
            if keys and {*value} == {*keys}:
                return [value[key] for key in keys]
    elif (isinstance(value, list | tuple) or np.ndim(value) > 2) and len(value) == len(outcomes):
        return [*value]
    raise TomographyError(
        f"{name} must say what each of the outcomes {[*outcomes[:8]]} does: give a dictionary or a "
        "list of Kraus operators, or for a detector of effects; a circuit that measures; or a "
        "Pauli label such as 'Z'"
    )


def _projectors(label: str, name: str, count: int, dims: Sequence[int]) -> list[Array]:
    """Of each letter but I by itself, or for two outcomes of their product. Z also fits qudits."""
    letters = label.strip().upper()[::-1]
    if letters == "Z" * len(dims) and count == math.prod(dims):
        return [np.diag(row) for row in np.eye(count)]
    if set(dims) == {2} and len(letters) == len(dims) and not letters.strip("IXYZ"):
        paulis = [PAULIS["IXYZ".index(letter)] for letter in letters]
        if count == 2 and letters.strip("I"):
            return [(np.eye(2 ** len(dims)) + sign * tensor(paulis)) / 2 for sign in (1, -1)]
        if count == 2 ** len(letters.replace("I", "")):
            choices = [
                [PAULIS[0]] if letter == "I" else [(PAULIS[0] + s * p) / 2 for s in (1, -1)]
                for letter, p in zip(letters, paulis)
            ]
            return [tensor(factors[::-1]) for factors in itertools.product(*choices[::-1])]
    raise TomographyError(
        f"{name} {label!r} names no measurement with {count} outcomes: write one of I X Y Z for "
        f"each of the {len(dims)} qubits, or give a Kraus operator or an effect for each outcome"
    )


def branches_of_circuit(
    circuit: QuantumCircuit,
    name: str,
    count: int,
    outputs: Sequence[int],
    inputs: Sequence[int],
    clbits: Sequence[int] = (),
) -> Array:
    """Those between some wires, for the values of some clbits: by default, of all that it uses."""
    clbits = clbits or written_clbits(circuit)
    if 2 ** len(clbits) != count or max(clbits) >= circuit.num_clbits:
        raise TomographyError(
            f"the circuit given as {name} does not measure into the clbits that tell the data's "
            f"{count} outcomes: give the measured circuit, or Kraus operators for each outcome"
        )
    steps, live = past_of(circuit, outputs)
    wires = [*outputs, *sorted(live.union(inputs).difference(outputs))]
    require_state_memory(len(wires) + len(inputs) + len(written_clbits(circuit)) // 2 + 1)
    pairs = QuantumCircuit(len(wires) + len(inputs))
    for reference, wire in enumerate(inputs, len(wires)):
        pairs.h(reference)
        pairs.cx(reference, wires.index(wire))
    places = {circuit.qubits[wire]: place for place, wire in enumerate(wires)}
    places |= {bit: place for place, bit in enumerate(circuit.clbits)}
    try:
        histories = _run(steps, places, {frozenset(): DensityMatrix(pairs)})
    except (QiskitError, TypeError) as error:
        raise TomographyError(
            f"the circuit given as {name} cannot be followed ({error}): bind its parameters, or "
            "give Kraus operators for each outcome"
        ) from error
    blocks = np.zeros((count, *[2 ** (len(outputs) + len(inputs))] * 2), dtype=complex)
    for ones, state in histories.items():
        outcome = sum(1 << k for k, clbit in enumerate(clbits) if clbit in ones)
        blocks[outcome] += partial_trace(state, [*range(len(outputs), len(wires))]).data
    return blocks


def _run(
    steps: Iterable[CircuitInstruction], places: Mapping[Any, int], histories: _Histories
) -> _Histories:
    for step in steps:
        after: _Histories = {}
        for history in histories.items():
            for ones, state in _outcomes_of(step, places, *history):
                after[ones] = after[ones] + state if ones in after else state
        histories = after
    return histories


def _outcomes_of(
    step: CircuitInstruction, places: Mapping[Any, int], ones: frozenset[int], state: DensityMatrix
) -> Iterator[tuple[frozenset[int], DensityMatrix]]:
    operation: Instruction = step.operation
    qubits, clbits = ([places[bit] for bit in bits] for bits in (step.qubits, step.clbits))
    if step.name in ("barrier", "delay"):
        yield ones, state
    elif step.name.startswith("measure"):
        yield ones - {*clbits}, state.evolve(Operator.from_label("0"), qubits)
        yield ones | {*clbits}, state.evolve(Operator.from_label("1"), qubits)
    elif not (clbits or step.is_control_flow()):
        yield ones, state.evolve(operation, qubits)
    else:
        blocks = [operation.definition]
        if step.name == "if_else":
            blocks = [*operation.blocks[not _holds(operation.condition, places, ones) :][:1]]
        if None in blocks:
            raise TypeError(f"it has a {step.name}")
        histories = {ones: state}
        for block in blocks:
            inside = dict(zip([*block.qubits, *block.clbits], qubits + clbits))
            histories = _run(block.data, inside, histories)
        yield from histories.items()


def _holds(condition: Any, places: Mapping[Any, int], ones: frozenset[int]) -> bool:
    if not isinstance(condition, tuple):
        raise TypeError("it has a condition that is an expression")
    source: Clbit | ClassicalRegister = condition[0]
    bits = [source] if isinstance(source, Clbit) else source
    return bool(condition[1] == sum(1 << k for k, bit in enumerate(bits) if places[bit] in ones))
