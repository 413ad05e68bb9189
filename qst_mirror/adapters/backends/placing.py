"""Putting circuits into a backend's gates and onto its qubits, while changing them least."""

from collections.abc import Hashable, Sequence
from numbers import Real
from typing import Any, NamedTuple

from qiskit import QuantumCircuit, transpile
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2

from ...data.channels import end_wires
from ...data.states import busy_wires
from ...errors import TomographyError
from ..inspection import detailed_fingerprint


class Placed(NamedTuple):
    """A circuit for a backend, and the physical qubits on which each given wire begins and ends."""

    circuit: QuantumCircuit
    first: list[int]
    last: list[int]


class Placer:
    """Transpiles for a backend, through its own plugins. Without a backend it changes nothing."""

    def __init__(self, backend: BackendV2 | None, seed: int) -> None:
        self._backend, self._seed = backend, seed
        # Aer builds its target anew whenever it is asked, which takes long if it has many qubits.
        target = None if backend is None else backend.target
        self._target: Any = target
        # A simulator without a coupling map takes any wires, and drops the idle ones itself.
        self._is_coupled = target is not None and target.build_coupling_map() is not None
        self._translated: dict[Any, QuantumCircuit] = {}

    def place(self, circuit: QuantumCircuit, *, is_process: bool = False) -> Placed:
        """The circuit for the backend. The qubits of a process may begin in any state."""
        unmoved = list(range(circuit.num_qubits))
        if self._backend is None:
            return Placed(circuit, unmoved, unmoved)
        is_native = self._is_native(circuit, unmoved)
        if is_native and (circuit.layout is not None or not self._is_coupled):
            return Placed(circuit, unmoved, unmoved)
        # A fresh circuit has no layout, so the new one is relative to the given one's wires.
        bare = QuantumCircuit(circuit.qubits, circuit.clbits, *circuit.cregs, name=circuit.name)
        bare.compose(circuit, inplace=True)
        fits = circuit.num_qubits <= self._target.num_qubits
        # Synthesis may otherwise borrow an idle qubit as an ancilla that it takes to be in 0.
        options = {"qubits_initially_zero": not is_process}
        if not self._is_coupled or (fits and (is_native or circuit.layout is not None)):
            placed = self._in_place(bare, optimization_level=0, **options)
        else:
            placed = self._transpile(bare, optimization_level=1, **options)
        return Placed(placed, *end_wires(placed))

    def translate(self, gates: QuantumCircuit, qubits: Sequence[int]) -> QuantumCircuit:
        """A small circuit in the gates that these physical qubits offer."""
        if self._backend is None or self._is_native(gates, qubits):
            return gates
        if (key := (self._kind_of(qubits), detailed_fingerprint(gates))) not in self._translated:
            wide = QuantumCircuit(max(qubits) + 1).compose(gates, qubits)
            placed = self._in_place(wide, optimization_level=1)
            first, last = end_wires(placed)
            if first != last or not busy_wires(placed) <= set(qubits):
                raise TomographyError(
                    f"an entangled input needs routing on physical qubits {list(qubits)}: use "
                    "product inputs, or transpile process_circuits yourself and use from_qiskit"
                )
            self._translated[key] = QuantumCircuit(len(qubits))
            for item in placed.data:
                places = [qubits.index(placed.find_bit(qubit).index) for qubit in item.qubits]
                self._translated[key].append(item.operation, places)
        return self._translated[key]

    def schedule(self, circuits: list[QuantumCircuit]) -> list[QuantumCircuit]:
        """Whole circuits after the backend's scheduling plugin, if it has one.

        Such a plugin may drop a last Z rotation, so it must not see a preparation by itself.
        """
        plugin = self._plugin("scheduling")
        if plugin in (None, "default"):
            return circuits
        return [self._in_place(c, optimization_level=0, scheduling_method=plugin) for c in circuits]

    def _kind_of(self, qubits: Sequence[int]) -> Hashable:
        """Single qubits that offer the same gates share one translation."""
        if len(qubits) > 1:
            return tuple(qubits)
        place = tuple(qubits) if self._is_coupled else None
        return frozenset(
            name
            for name in self._target.operation_names
            if self._target.instruction_supported(name, place)
        )

    def _plugin(self, stage: str) -> str | None:
        return getattr(self._backend, f"get_{stage}_stage_plugin", lambda: None)()

    def _in_place(self, circuit: QuantumCircuit, **options: Any) -> QuantumCircuit:
        layout = list(range(circuit.num_qubits)) if self._is_coupled else None
        return self._transpile(circuit, initial_layout=layout, **options)

    def _transpile(self, circuit: QuantumCircuit, **options: Any) -> QuantumCircuit:
        options = {"scheduling_method": "default", "seed_transpiler": self._seed, **options}
        try:
            return transpile(
                circuit,
                target=self._target,
                translation_method=self._plugin("translation"),
                **options,
            )
        except QiskitError as error:
            raise TomographyError(f"the circuit cannot run on this backend: {error}") from error

    def _is_native(self, circuit: QuantumCircuit, wires: Any) -> bool:
        """Whether the backend runs each instruction as it is, with qubit k on `wires[k]`."""
        for instruction in circuit.data:
            qubits = tuple(wires[circuit.find_bit(qubit).index] for qubit in instruction.qubits)
            has_angles = instruction.is_standard_gate() and all(
                isinstance(value, Real) for value in instruction.params
            )
            blocks = instruction.operation.blocks if instruction.is_control_flow() else ()
            is_offered = instruction.name == "barrier" or self._target.instruction_supported(
                instruction.name,
                qubits if self._is_coupled else None,
                parameters=instruction.params if has_angles and instruction.params else None,
            )
            if not (is_offered and all(self._is_native(block, qubits) for block in blocks)):
                return False
        return True
