"""Step 2, label: each measurement in the shots, with all that any source knows of it."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qiskit.circuit import Clbit, QuantumCircuit

from ...errors import TomographyError
from ...spaces.given_circuits import detailed_fingerprint
from ...spaces.wiring import Wiring
from ..inspection import register_positions
from .alignment import aligned, circuits_for, mismatch
from .descriptions import Description, descriptions_in
from .experiment_data import ExperimentFacts, experiment_facts
from .shots import CircuitShots, widened

_THEIR_REGISTER = "c_tomo"


@dataclass(frozen=True)
class LabelledShots:
    """One setting or calibration, with its shots.

    Attributes:
        description: What its metadata say.
        shots: Those of its whole circuit.
        circuit: That circuit, if it was given.
        facts: What its experiment, if it came with one, knows of it.
        variant: Where two repeats have different ones, their states may differ.
    """

    description: Description
    shots: CircuitShots
    circuit: QuantumCircuit | None
    facts: ExperimentFacts
    variant: object

    @property
    def columns(self) -> list[int]:
        """The column of each qubit's outcome."""
        named = self.shots.registers.get(_THEIR_REGISTER, ())
        if (
            self.shots.by_register
            and not self.registers
            and len(named) == len(self.description.clbits)
        ):
            return list(named)  # A saved file may have lost the order of its registers.
        return [self.column_of(clbit) for clbit in self.description.clbits]

    @property
    def registers(self) -> Mapping[str, Sequence[int]]:
        """The clbits of each register, where the circuit, the metadata or the experiment tell."""
        if self.circuit is not None:
            return register_positions(self.circuit)
        share = self.description.share
        return self.description.registers or {
            name: [clbit if share is None else share[clbit] for clbit in clbits]
            for name, clbits in self.facts.registers.items()
        }

    def column_of(self, clbit: int) -> int:
        """The column of a clbit."""
        shots = self.shots
        if shots.by_register and self.registers:
            for name, clbits in self.registers.items():
                if clbit in clbits and len(shots.registers.get(name, ())) == len(clbits):
                    return shots.registers[name][list(clbits).index(clbit)]
        elif 0 <= clbit < (shots.padded_width or shots.bits.shape[1]):
            return clbit
        raise TomographyError(
            f"the result does not hold clbit {clbit}, so it does not match the circuits. Pass the "
            "circuits that were run; a sampler keeps only bits that are in a register"
        )

    @property
    def is_placed(self) -> bool:
        """Whether its circuit is at hand, and laid out on a device."""
        return self.circuit is not None and self.circuit.layout is not None

    @cached_property
    def measured_qubits(self) -> tuple[int, ...] | None:
        """The physical qubits, as far as they are known. Routing can change them by setting."""
        if self.facts.qubits and not self.is_placed:
            return self.facts.qubits
        return self.description.wires if self.circuit is None else self.measured_wires(self.circuit)

    @property
    def prepared_qubits(self) -> tuple[int, ...] | None:
        """For a process, the physical qubits of its input, as far as they are known."""
        wires = self.description.input_wires
        if wires is None:
            return self.facts.input_qubits
        if (
            self.circuit is None
            or not self.is_placed
            or self.measured_qubits == self.description.wires
        ):
            return wires
        return tuple(self.circuit.layout.initial_index_layout()[wire] for wire in wires)

    @property
    def wiring(self) -> Wiring | None:
        """Which qubits of the user's circuit it is of. Older metadata give only their order."""
        description = self.description
        known = description.wiring or self.facts.wiring
        if known is None and (wires := description.wires) is not None:
            known = Wiring(wires, _older_inputs(description))
        measured, prepared = self.measured_qubits or (), self.prepared_qubits or ()
        clbits = description.own_conditioning
        return known and known._replace(measured=measured, prepared=prepared, clbits=clbits)

    def measured_wires(self, circuit: QuantumCircuit) -> tuple[int, ...]:
        """The wires of its circuit on which it is measured."""
        wanted = [circuit.clbits[clbit] for clbit in self.description.clbits]
        found: dict[Clbit, int] = {}
        for instruction in reversed(circuit.data):
            if instruction.name == "measure" and instruction.clbits[0] in wanted:
                wire = circuit.find_bit(instruction.qubits[0]).index
                found.setdefault(instruction.clbits[0], wire)
                if len(found) == len(wanted):
                    return tuple(found[clbit] for clbit in wanted)
        raise TomographyError(f"circuit {circuit.name!r} has lost its measurements: make it again")


def _older_inputs(description: Description) -> tuple[int, ...]:
    """The name of a process's preparation ends in its input wires, as in "... from [1, 0]"."""
    _, has_inputs, wires = str(description.source).partition(" from ")
    return tuple(map(int, re.findall(r"\d+", wires))) if has_inputs else ()


def label_shots(decoded: Sequence[CircuitShots], given: Any, jobs: int = 1) -> list[LabelledShots]:
    """The measurements in the shots, each checked against its circuit if that is given."""
    circuits = circuits_for(decoded, given, jobs)
    entries: list[LabelledShots] = []
    known: dict[Any, ExperimentFacts] = {}
    seen: Counter[Any] = Counter()
    for position, (shots, circuit) in enumerate(zip(aligned(decoded, circuits), circuits)):
        for description in _descriptions(shots, circuit, position):
            if (key := (id(shots.experiment), description.source)) not in known:
                experiment = shots.experiment if description.theirs else None
                known[key] = experiment_facts(experiment, description.source)
            variant: object = description.variant or known[key].variant
            if description.has_parameters and circuit is not None and not circuit.parameters:
                variant = detailed_fingerprint(circuit)
            elif description.has_parameters and shots.job is not None:
                # The values are lost, but a job seldom runs one setting twice at the same value.
                seen[shots.job, description] += 1
                variant = seen[shots.job, description]
            whole = widened(shots, max(description.clbits) + 1)
            entries.append(LabelledShots(description, whole, circuit, known[key], variant))
    return entries


def _descriptions(
    shots: CircuitShots, circuit: QuantumCircuit | None, position: int
) -> list[Description]:
    stored = descriptions_in(shots.metadata, position)
    given = [] if circuit is None else descriptions_in(circuit.metadata, position)
    if circuit is not None and stored and given and stored != given:
        raise mismatch(position, circuit)
    if not (given or stored):
        raise TomographyError(
            f"result {position} does not say what was measured: pass the circuits that "
            "tomography_circuits made, or label the counts yourself with from_counts"
        )
    return given or stored
