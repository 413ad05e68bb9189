"""Each measurement within the results, with all that is known of it from any source."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qiskit.circuit import Clbit, QuantumCircuit

from ...errors import TomographyError
from ..backends.circuits import register_positions
from ..inspection import detailed_fingerprint
from .alignment import aligned, mismatch
from .descriptions import Label, labels_in
from .experiments import ExperimentFacts, experiment_facts
from .shots import Reading, widened

_THEIR_REGISTER = "c_tomo"


@dataclass(frozen=True)
class Row:
    """One setting or calibration, with its shots.

    Attributes:
        label: What its metadata say.
        reading: The shots of its circuit.
        circuit: That circuit, if it was given.
        facts: What its experiment, if it came with one, knows of it.
        variant: Where two rows have different ones, their states may differ.
    """

    label: Label
    reading: Reading
    circuit: QuantumCircuit | None
    facts: ExperimentFacts
    variant: object

    @property
    def columns(self) -> list[int]:
        """Where in the reading each qubit's outcome lies."""
        named = self.reading.registers.get(_THEIR_REGISTER, ())
        if self.reading.by_register and not self.registers and len(named) == len(self.label.clbits):
            return list(named)  # A saved file may have lost the order of its registers.
        return [self.column_of(clbit) for clbit in self.label.clbits]

    @property
    def registers(self) -> Mapping[str, Sequence[int]]:
        """The clbits of each register, where the circuit, the metadata or the experiment tell."""
        if self.circuit is not None:
            return register_positions(self.circuit)
        share = self.label.share
        return self.label.registers or {
            name: [clbit if share is None else share[clbit] for clbit in clbits]
            for name, clbits in self.facts.registers.items()
        }

    def column_of(self, clbit: int) -> int:
        """Where in the reading a clbit lies."""
        reading = self.reading
        if reading.by_register and self.registers:
            for name, clbits in self.registers.items():
                if clbit in clbits and len(reading.registers.get(name, ())) == len(clbits):
                    return reading.registers[name][list(clbits).index(clbit)]
        elif 0 <= clbit < (reading.padded_width or reading.bits.shape[1]):
            return clbit
        raise TomographyError(
            f"the result does not hold clbit {clbit}, so it does not match the circuits. Pass the "
            "circuits that were run; a sampler keeps only bits that are in a register"
        )

    @property
    def is_placed(self) -> bool:
        """Whether its circuit is at hand, and laid out on a device."""
        return self.circuit is not None and self.circuit.layout is not None

    def measured_qubits(self) -> tuple[int, ...] | None:
        """The physical qubits, as far as they are known. Routing can change them by setting."""
        if self.facts.qubits and not self.is_placed:
            return self.facts.qubits
        return self.label.wires if self.circuit is None else self.measured_wires(self.circuit)

    def measured_wires(self, circuit: QuantumCircuit) -> tuple[int, ...]:
        """The wires of its circuit on which it is measured."""
        wanted = [circuit.clbits[clbit] for clbit in self.label.clbits]
        found: dict[Clbit, int] = {}
        for instruction in reversed(circuit.data):
            if instruction.name == "measure" and instruction.clbits[0] in wanted:
                wire = circuit.find_bit(instruction.qubits[0]).index
                found.setdefault(instruction.clbits[0], wire)
                if len(found) == len(wanted):
                    return tuple(found[clbit] for clbit in wanted)
        raise TomographyError(f"circuit {circuit.name!r} has lost its measurements: make it again")


def labelled(readings: Sequence[Reading], circuits: Sequence[QuantumCircuit | None]) -> list[Row]:
    """The measurements in the readings, each checked against its circuit if that is given."""
    rows: list[Row] = []
    known: dict[Any, ExperimentFacts] = {}
    seen: Counter[Any] = Counter()
    for position, (reading, circuit) in enumerate(zip(aligned(readings, circuits), circuits)):
        for label in _labels(reading, circuit, position):
            if (key := (id(reading.experiment), label.source)) not in known:
                experiment = reading.experiment if label.theirs else None
                known[key] = experiment_facts(experiment, label.source)
            variant: object = label.variant or known[key].variant
            if label.has_parameters and circuit is not None and not circuit.parameters:
                variant = detailed_fingerprint(circuit)
            elif label.has_parameters and reading.job is not None:
                # The values are lost, but a job seldom runs one setting twice at the same value.
                seen[reading.job, label] += 1
                variant = seen[reading.job, label]
            shots = widened(reading, max(label.clbits) + 1)
            rows.append(Row(label, shots, circuit, known[key], variant))
    return rows


def _labels(reading: Reading, circuit: QuantumCircuit | None, position: int) -> list[Label]:
    stored = labels_in(reading.metadata, position)
    given = [] if circuit is None else labels_in(circuit.metadata, position)
    if circuit is not None and stored and given and stored != given:
        raise mismatch(position, circuit)
    if not (given or stored):
        raise TomographyError(
            f"result {position} does not say what was measured: pass the circuits that "
            "tomography_circuits made, or label the counts yourself with from_counts"
        )
    return given or stored
