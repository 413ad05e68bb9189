"""The circuits of process tomography: a known input, the process, and a Pauli setting."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from qiskit import transpile
from qiskit.circuit import Clbit, Instruction, QuantumCircuit
from qiskit.circuit.library import StatePreparation
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from ...data.given_inputs import parse_inputs, usual_inputs
from ...data.given_settings import parse_settings
from ...data.plans import Plan
from ...errors import TomographyError, warn
from ...spaces.given_circuits import as_circuit, end_wires
from ...spaces.given_instruments import written_clbits
from ...spaces.given_states import as_state
from ...spaces.wiring import Wiring
from ...support.arrays import Array
from ...support.memory import require_process_memory
from ..inspection import METADATA_KEY
from .circuits import (
    Translate,
    describe,
    one_qubit_gates,
    positions_in,
    qubits_to_measure,
    require_circuit_memory,
    setting_circuits,
    untranslated,
)

_GATES_OF_LETTER = {
    "0": (),
    "1": ("x",),
    "+": ("h",),
    "-": ("x", "h"),
    "r": ("h", "s"),
    "l": ("h", "sdg"),
}
# Only rounding may keep an input from being pure.
_PURE_ABOVE = 1 - 1e-9


class Wires(NamedTuple):
    """The positions in a circuit that are measured, and those that are prepared."""

    outputs: list[int]
    inputs: list[int]


def process_circuits(
    circuit: QuantumCircuit | Instruction,
    qubits: Sequence[int] | None = None,
    *,
    inputs: int | Sequence[Any] | None = None,
    settings: Sequence[str] | None = None,
    input_qubits: Sequence[int] | None = None,
    clbits: Sequence[int] | None = None,
) -> list[QuantumCircuit]:
    """Copies of a circuit that each begin with a known input and end in one Pauli setting.

    Their metadata say which, so `from_qiskit` reads their results as `ProcessData`.

    Args:
        circuit: The process: a gate, or a circuit, which may measure, reset and feed forward.
        qubits: The qubits of the output, as in `tomography_circuits`. Any others begin in 0.
        inputs: 4, the default, for all products of ``0 1 + r``, or 6 to add ``- l``; or a list of
            such labels, with the first input qubit rightmost, or of any pure states.
        settings: As in `tomography_circuits`.
        input_qubits: The qubits of the input, if they differ from `qubits`, even in number.
        clbits: Those that the circuit measures its outcome into, if it is to be read as an
            instrument. They stand in ascending order, with the lowest rightmost.

    Example:
        >>> [c.name for c in qm.process_circuits(QuantumCircuit(1, name="idle"), settings=["X"])]
        ['idle_0_X', 'idle_1_X', 'idle_+_X', 'idle_r_X']
    """
    circuit = as_circuit(circuit)
    wires, wiring = process_wires(circuit, qubits, input_qubits, clbits)
    by_input = circuits_by_input(circuit, wires, wiring, inputs, settings)
    return [each for _, circuits in by_input for each in circuits]


def process_wires(
    circuit: QuantumCircuit, qubits: Any, input_qubits: Any, clbits: Any = None
) -> tuple[Wires, Wiring]:
    """The checked wires. By default, those on which the circuit's own qubits end and begin."""
    outputs = qubits_to_measure(circuit, qubits, may_be_measured=clbits is not None)
    first, last = end_wires(circuit)
    if input_qubits is None and qubits is not None and first != last:
        warn(
            f"routing moved this circuit's qubits from wires {first} to {last}, but the inputs go "
            f"to {outputs}: pass input_qubits= as well"
        )
    default = first if qubits is None else outputs
    inputs = default if input_qubits is None else positions_in(circuit, input_qubits)
    outcome = () if clbits is None else _outcome_bits(circuit, clbits)
    require_process_memory(2 ** len(inputs), 2 ** (len(outputs) + len(outcome)))
    return Wires(outputs, inputs), Wiring.of(circuit, outputs, inputs)._replace(clbits=outcome)


def _outcome_bits(circuit: QuantumCircuit, given: Any) -> tuple[int, ...]:
    if not (written := written_clbits(circuit)):
        raise TomographyError(
            "the circuit measures nothing, so it has no outcome: use measure_process"
        )
    positions = {bit: index for index, bit in enumerate(circuit.clbits)}
    listed = [
        positions.get(c, c) if isinstance(c, Clbit) else c
        for c in (given if np.iterable(given) else [given])
    ]
    if not listed or listed != [clbit for clbit in written if clbit in listed]:
        raise TomographyError(
            f"clbits must be some of those that the circuit measures into, {written}, in that order"
        )
    return tuple(map(int, listed))


def circuits_by_input(
    circuit: QuantumCircuit,
    wires: Wires,
    wiring: Wiring,
    inputs: Any,
    settings: Sequence[str] | None,
    translate: Translate = untranslated,
    tag: str = "",
) -> list[tuple[QuantumCircuit, list[QuantumCircuit]]]:
    """For each input, the process after its preparation, and that with each setting."""
    listed, n = _listed(inputs, len(wires.inputs)), len(wires.outputs)
    if isinstance(settings, Plan) or (
        settings is not None and parse_settings(settings, n).unitaries is not None
    ):
        raise TomographyError(
            "a process takes Pauli labels as settings: for a plan or other bases, measure the "
            "output of each input as a state, and join them with from_inputs"
        )
    require_circuit_memory(circuit, n, len(listed) * (3**n if settings is None else len(settings)))
    subject = describe(
        circuit,
        wires.outputs,
        wiring,
        f"{tag}{' branching' * bool(wiring.clbits)} from {wires.inputs}",
    )
    subject["input_qubits"] = wires.inputs
    by_input = []
    for number, given in enumerate(listed):
        preparation, stored, unitary = _preparation(given, number, wires.inputs, translate)
        preparation.barrier()
        prepared = circuit.copy(f"{circuit.name}_{stored if isinstance(stored, str) else number}")
        for item in reversed(preparation.data):
            places = [wires.inputs[preparation.find_bit(qubit).index] for qubit in item.qubits]
            prepared.data.insert(0, item.replace(qubits=[prepared.qubits[k] for k in places]))
        its_subject = subject | {"input": stored}
        circuits = setting_circuits(prepared, wires.outputs, settings, translate, its_subject)
        if unitary:  # It is large, and once is enough.
            circuits[0].metadata[METADATA_KEY]["input_unitary"] = unitary
        by_input.append((prepared, circuits))
    return by_input


def _listed(inputs: Any, n: int) -> list[Any]:
    if inputs is None or isinstance(inputs, Integral):
        usual = usual_inputs(4 if inputs is None else inputs, n)
        return [usual.label(k) for k in range(len(usual))]
    is_list = np.iterable(inputs) and not isinstance(inputs, str | QuantumCircuit)
    if not (listed := list(inputs) if is_list else []):
        raise TomographyError(
            f"inputs must be 4, 6, or a list of states or labels such as {'+' * n!r}"
        )
    _, dims = parse_inputs(listed)
    if math.prod(dims) != 2**n:
        raise TomographyError(
            f"the inputs have dimension {math.prod(dims)}, but {n} qubits are prepared: give a "
            "letter for each, or choose them with input_qubits="
        )
    return listed


def _preparation(
    given: Any, number: int, wires: list[int], translate: Translate
) -> tuple[QuantumCircuit, str | list[str], list[str]]:
    """The gates that prepare an input, and for the metadata its label or amplitudes.

    With the amplitudes of several qubits comes the gates' unitary, if they have one. It tells
    what becomes of a qubit that the reset left excited.
    """
    gates = QuantumCircuit(len(wires))
    if isinstance(given, str):
        label = given.replace(" ", "")
        for place, (letter, wire) in enumerate(zip(reversed(label), wires)):
            gates.compose(
                translate(one_qubit_gates(_GATES_OF_LETTER[letter]), [wire]), [place], inplace=True
            )
        return gates, label, []
    values, vectors = np.linalg.eigh(as_state(given, f"input {number}"))
    if values[-1] < _PURE_ABOVE:
        raise TomographyError(
            f"input {number} is mixed, and gates prepare pure states: prepare it in a circuit of "
            "your own, and join the outputs with from_inputs"
        )
    is_given = isinstance(given, QuantumCircuit) and given.layout is None and not given.num_clbits
    if is_given:
        gates.compose(given, inplace=True)
    else:  # Simulators take the decomposed form without transpiling.
        gates.append(StatePreparation(vectors[:, -1]), gates.qubits)
        gates = transpile(gates, basis_gates=["u", "cx"], optimization_level=1)
    unitary = []
    if len(wires) > 1:
        with suppress(QiskitError):
            unitary = _as_text(Operator(gates).data)
    return translate(gates, wires, is_given=is_given).copy(), _as_text(vectors[:, -1]), unitary


def _as_text(numbers: Array) -> list[str]:
    return [str(complex(entry)) for entry in numbers.ravel()]
