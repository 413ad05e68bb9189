"""The circuits of gate set tomography, and running them."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

from qiskit import QuantumCircuit

from ...data.given_settings import shots_for
from ...errors import TomographyError, warns_once
from ...gate_sets.data import GateSetData
from ...gate_sets.design import sequences_for
from ...gate_sets.parsing import MOST_GATES
from ...gate_sets.targets import Targets, every_gate
from ...gate_sets.words import Word, expanded, length_of, text_of
from ...support.arrays import Seed
from ...support.checks import qubit_list, random_numbers, whole_number
from ...support.limits import OUTCOME_BITS
from ...support.memory import require_memory
from ...support.text_tables import counted
from ..inspection import METADATA_KEY
from .circuits import BYTES_PER_INSTRUCTION, Translate, description_of, untranslated, with_register
from .experiments import Budget, Experiment, Reading, run_experiments
from .measuring import Device
from .placing import Placer

# The targets are large, so only the circuits of so few gates carry them.
_CARRY_TARGETS = 2


def gate_set_circuits(gates: Mapping[str, Any], *, max_length: int = 16) -> list[QuantumCircuit]:
    """The circuits that characterise these gates, the initial state and the readout together.

    Each repeats a short *germ* between two *fiducials*, which are made of the same gates. The germs
    amplify every parameter that is not gauge. Gates that cannot do that are refused, with one to
    add. Their metadata say what they are, so `from_qiskit` reads their results.

    A barrier follows each gate. Transpile them with ``optimization_level=0`` and one
    ``initial_layout``, or use `measure_gate_set`.

    Args:
        gates: Name, then a gate, circuit, unitary or the name of a gate, on one or two qubits. One
            that acts on fewer qubits than the others is placed by its name, as in ``"sx:1"``.
        max_length: The most gates in a germ's repeats, though each germ runs at least once.
            Error bars shrink with it, until errors are about 1 / max_length.

    Example:
        >>> from qiskit.circuit.library import RZGate
        >>> 100 < len(qm.gate_set_circuits({"sx": "sx", "rz": RZGate(np.pi / 2)})) < 300
        True
    """
    targets = every_gate(gates)
    wires = [*range(targets.num_qubits)]
    return _circuits(targets, _words(targets, max_length), wires, untranslated)


@warns_once
def measure_gate_set(
    gates: Mapping[str, Any],
    backend: Device,
    *,
    qubits: Sequence[int] | None = None,
    max_length: int = 16,
    shots: int = 1000,
    seed: Seed = None,
    rounds: int = 1,
    max_circuits: int | None = None,
    max_shots: int | None = None,
) -> GateSetData:
    """Run `gate_set_circuits` on some physical `qubits`, by default the first, for `fit_gate_set`.

    Each gate is translated once and by itself, so it is the same wherever it stands, and none is
    merged or cancelled. The circuits run in a random order, so that drift does not go with their
    length. The other arguments are those of `measure`.
    """
    targets, rng = every_gate(gates), random_numbers(seed)
    wires = qubit_list(range(targets.num_qubits) if qubits is None else qubits, OUTCOME_BITS)
    if len(wires) != targets.num_qubits:
        raise TomographyError(
            f"the gates are on {counted(targets.num_qubits, 'qubit')}, but qubits= names "
            f"{len(wires)}: give one for each"
        )
    budget = Budget(shots_for(None, shots), False, None, rounds, max_circuits, max_shots)
    together = QuantumCircuit(max(wires) + 1)
    for gate in targets.circuits.values():
        together.compose(gate, wires, inplace=True)

    def experiment(all_gates: QuantumCircuit, placer: Placer, tag: str) -> Experiment:
        circuits = _circuits(targets, _words(targets, max_length), wires, placer.translate)
        return Experiment([all_gates], wires, [circuits[k] for k in rng.permutation(len(circuits))])

    return run_experiments(together, experiment, backend, budget, Reading(None, None), seed)


def _words(targets: Targets, max_length: int) -> list[Word]:
    longest = whole_number(max_length, "max_length", most=MOST_GATES // 2)
    words = sequences_for(targets.unitaries, longest)
    size = sum(map(length_of, words)) * (1 + max(len(x.data) for x in targets.circuits.values()))
    require_memory(BYTES_PER_INSTRUCTION * size, "these circuits", "Lower max_length")
    return words


def _circuits(
    targets: Targets, words: list[Word], wires: list[int], translate: Translate
) -> list[QuantumCircuit]:
    template, register = with_register(QuantumCircuit(max(wires) + 1), len(wires))
    steps = []
    for gate in targets.circuits.values():
        step = template.compose(translate(gate, wires, is_given=True), wires)
        step.barrier(wires)
        steps.append([*step.data])
    table = [[str(complex(x)) for x in unitary.ravel()] for unitary in targets.unitaries.round(15)]
    names = [*targets.circuits]
    source = "gate set " + hashlib.sha256(str((names, table, wires)).encode()).hexdigest()[:12]
    shared = description_of(template, register) | {"basis": "Z" * len(wires), "qubits": wires}
    circuits = []
    for number, word in enumerate(words):
        circuit = template.copy(f"sequence_{number}")
        for gate_number in expanded(word):
            for item in steps[gate_number]:
                circuit._append(item)  # Checking it again would be most of the time.
        circuit.measure(wires, register)
        own = {"preparation": source, "sequence": text_of(word)}
        carried = (
            {"gate_names": names, "gate_targets": table}
            if length_of(word) <= _CARRY_TARGETS
            else {}
        )
        circuit.metadata = {METADATA_KEY: shared | own | carried}
        circuits.append(circuit)
    return circuits
