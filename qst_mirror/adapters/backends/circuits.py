"""Tomography and calibration circuits, which are labelled in their metadata."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import ClassicalRegister, QuantumCircuit, Qubit

from ...data.given_settings import Settings, parse_settings
from ...data.pauli_labels import all_settings, setting_label
from ...data.plans import Plan
from ...errors import TomographyError, warn
from ...spaces.given_circuits import busy_wires, detailed_fingerprint
from ...spaces.wiring import Wiring
from ...support.arrays import Array
from ...support.checks import qubit_list
from ...support.memory import require_memory
from ..inspection import (
    METADATA_KEY,
    finally_measured,
    fingerprint,
    register_positions,
)

_REGISTER = "tomo"
_GATES_BEFORE_READOUT = (("h",), ("sdg", "h"), ())
BYTES_PER_INSTRUCTION = 100


class Translate(Protocol):
    """Rewrites a circuit in the gates that some qubits offer. One that `is_given` keeps its own."""

    def __call__(
        self, gates: QuantumCircuit, qubits: Sequence[int], *, is_given: bool = False
    ) -> QuantumCircuit: ...


def untranslated(
    gates: QuantumCircuit, qubits: Sequence[int], *, is_given: bool = False
) -> QuantumCircuit:
    """The `Translate` for no backend."""
    return gates


def tomography_circuits(
    circuit: QuantumCircuit,
    qubits: Sequence[int] | None = None,
    *,
    settings: Sequence[str] | ArrayLike | Plan | None = None,
    calibrate: bool | str = False,
) -> list[QuantumCircuit]:
    """Copies of a circuit that each end by measuring in one setting.

    The outcomes go to a new register, and each copy's metadata says what it measures. Transpiling
    keeps both, so `from_qiskit` can read the results however the circuits were routed.

    Args:
        circuit: Prepares the state. It may have registers and mid-circuit measurements of its own.
        qubits: Positions in `circuit` to measure; ``qubits[k]`` becomes qubit k of the state. By
            default all, or for a transpiled circuit, wherever its original qubits ended up.
        settings: Labels such as ``"XZ"``, with ``qubits[0]`` rightmost, or the other forms that
            `measure` takes. By default all 3**n. For a plan, run circuit k at ``plan.shots[k]``,
            and give the data to `Plan.data`.
        calibrate: Add circuits that calibrate the readout, as `measure` does for ``mitigate=``.
            Transpile them all with one `initial_layout`, so that they meet the same qubits.

    Example:
        >>> [c.name for c in qm.tomography_circuits(QuantumCircuit(1, name="zero"))]
        ['zero_X', 'zero_Y', 'zero_Z']
    """
    wires = qubits_to_measure(circuit, qubits)
    subject = describe(circuit, wires, Wiring.of(circuit, wires))
    circuits = setting_circuits(circuit, wires, settings, untranslated, subject)
    if np.ndim(calibrate) or calibrate not in (True, False, "joint"):
        raise TomographyError(f'calibrate must be True, False or "joint", not {calibrate!r}')
    if calibrate:
        require_circuit_memory(
            QuantumCircuit(), len(wires), 2 ** (len(wires) if calibrate == "joint" else 1)
        )
        circuits += calibration_circuits(
            circuit.num_qubits, wires, untranslated, joint=calibrate == "joint"
        )
    return circuits


def qubits_to_measure(
    circuit: QuantumCircuit, qubits: Any, *, may_be_measured: bool = False
) -> list[int]:
    """The checked positions of the wanted qubits."""
    if not isinstance(circuit, QuantumCircuit):
        raise TomographyError(
            f"expected a QuantumCircuit, not {type(circuit).__name__}: for a state, use simulate"
        )
    if qubits is None:
        layout = circuit.layout
        qubits = range(circuit.num_qubits) if layout is None else layout.final_index_layout()
    chosen = positions_in(circuit, qubits)
    if not may_be_measured and (measured := sorted(finally_measured(circuit) & {*chosen})):
        raise TomographyError(
            f"the circuit already ends in a measurement of qubits {measured}, which destroys the "
            "state: pass circuit.remove_final_measurements(inplace=False), or to study that "
            "measurement itself, use measure_instrument"
        )
    if circuit.layout is not None:
        final = circuit.layout.final_index_layout()
        if idle := sorted(set(chosen) - set(final) - busy_wires(circuit)):
            warn(
                f"qubits names wires of the laid-out circuit, and {idle} are idle. Its own qubits "
                f"end on {final}: choose among those, or leave qubits out"
            )
    return chosen


def positions_in(circuit: QuantumCircuit, qubits: Any) -> list[int]:
    """The checked positions of qubits that are given by number or as `Qubit`s."""
    positions = {qubit: index for index, qubit in enumerate(circuit.qubits)}
    listed = list(qubits) if np.iterable(qubits) else [qubits]
    return qubit_list(
        [positions.get(q, q) if isinstance(q, Qubit) else q for q in listed], circuit.num_qubits
    )


def setting_circuits(
    circuit: QuantumCircuit,
    qubits: list[int],
    settings: Any,
    translate: Translate,
    subject: dict[str, Any],
) -> list[QuantumCircuit]:
    """One circuit for each setting. `subject` is what `describe` says."""
    n = len(qubits)
    given = None if settings is None else parse_settings(settings, n)
    require_circuit_memory(circuit, n, 3**n if given is None else len(given.bases))
    bases, unitaries = given or Settings(all_settings(n))
    template, register = with_register(circuit, n)
    template.barrier(qubits)
    angles = [] if unitaries is None else [*map(_angles_of, unitaries)]
    choices = [*map(_turn, angles)] or [*map(one_qubit_gates, _GATES_BEFORE_READOUT)]
    rotation = cache(lambda basis, qubit: translate(choices[basis], [qubit]))
    shared = description_of(template, register) | subject
    circuits = []
    for number, setting in enumerate(bases.tolist()):
        label = number if angles else setting_label(setting)
        copy = template.copy(f"{circuit.name}_{label}")
        for qubit, basis in zip(qubits, setting):
            copy.compose(rotation(basis, qubit), [qubit], inplace=True)
        copy.measure(qubits, register)
        told = {"angles": [angles[basis] for basis in setting]} if angles else {"basis": label}
        copy.metadata = {**circuit.metadata, METADATA_KEY: shared | told}
        circuits.append(copy)
    return circuits


def _angles_of(unitary: Array) -> list[float]:
    """Those of a `UGate` that measures along the same axis. Its last turn, about Z, is left out."""
    first, second = unitary[0]
    azimuth = np.angle(-second * first.conjugate()) if first * second else 0
    return [2 * math.atan2(abs(second), abs(first)), float(azimuth)]


def _turn(angles: list[float]) -> QuantumCircuit:
    circuit = QuantumCircuit(1)
    circuit.u(angles[0], 0, angles[1], 0)
    return circuit


def describe(
    circuit: QuantumCircuit, qubits: list[int], wiring: Wiring, tag: str = ""
) -> dict[str, Any]:
    """The metadata of what is measured. A `tag` keeps apart preparations that look the same.

    The `wiring` is that of the circuit as the user gave it, before we placed it.
    """
    return {
        "qubits": qubits,
        "preparation": fingerprint(circuit, qubits) + tag,
        "variant": detailed_fingerprint(circuit),
        "parameters": circuit.num_parameters,
        "wiring": wiring.as_plain(),
    }


def relabelled(rebuilt: QuantumCircuit, original: QuantumCircuit) -> QuantumCircuit:
    """A circuit with the name and metadata that a plugin may have dropped, for its own clbits."""
    ours = original.metadata[METADATA_KEY] | {"registers": register_positions(rebuilt)}
    if len(ours["registers"].get(ours["register"], ())) != len(ours["qubits"]):
        raise TomographyError(
            "the backend's scheduling plugin drops the register of the outcomes: transpile "
            "tomography_circuits yourself, run them, and give the counts to from_counts"
        )
    rebuilt.name, rebuilt.metadata = original.name, original.metadata | {METADATA_KEY: ours}
    return rebuilt


def require_circuit_memory(circuit: QuantumCircuit, num_qubits: int, count: int) -> None:
    """Refuse more copies of a circuit than would fit."""
    size = count * (len(circuit.data) + 4 * num_qubits + 20) * BYTES_PER_INSTRUCTION
    remedy = "Pass settings=qm.plan(...) for one figure, or qm.covering_settings(n) for pairs"
    require_memory(
        size,
        f"a list of {f'{count:,}' if count < 10**12 else 'all'} circuits on {num_qubits} qubits",
        remedy,
    )


def calibration_circuits(
    width: int, qubits: list[int], translate: Translate, *, joint: bool = False
) -> list[QuantumCircuit]:
    """Circuits that read out these qubits after all zeros and all ones, or after every string."""
    n, circuits = len(qubits), []
    flips = [translate(one_qubit_gates(["x"]), [qubit]) for qubit in qubits]
    for prepared in (f"{k:0{n}b}" for k in (range(2**n) if joint else (0, 2**n - 1))):
        circuit, register = with_register(QuantumCircuit(width), n)
        for qubit, flip, bit in zip(qubits, flips, reversed(prepared)):
            if bit == "1":
                circuit.compose(flip, [qubit], inplace=True)
        circuit.measure(qubits, register)
        circuit.name = f"calibration_{prepared if joint else prepared[0]}"
        subject = {"prepared": prepared, "qubits": qubits, "joint": int(joint)}
        circuit.metadata = {METADATA_KEY: description_of(circuit, register) | subject}
        circuits.append(circuit)
    return circuits


def with_register(circuit: QuantumCircuit, size: int) -> tuple[QuantumCircuit, ClassicalRegister]:
    """A copy with a new register for the outcomes."""
    taken, name = {register.name for register in [*circuit.qregs, *circuit.cregs]}, _REGISTER
    while name in taken:
        name += "_"
    copy, register = circuit.copy(), ClassicalRegister(size, name)
    copy.add_register(register)
    return copy, register


def description_of(circuit: QuantumCircuit, register: ClassicalRegister) -> dict[str, Any]:
    """Only plain strings, ints and lists: nothing else survives the trip through IBM's service."""
    return {"register": register.name, "registers": register_positions(circuit)}


def one_qubit_gates(names: Sequence[str]) -> QuantumCircuit:
    """The circuit of these gates."""
    circuit = QuantumCircuit(1)
    for name in names:
        getattr(circuit, name)(0)
    return circuit
