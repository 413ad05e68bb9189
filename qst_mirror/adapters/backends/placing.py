"""Putting circuits into a backend's gates and onto its qubits, while changing them least."""

from numbers import Real
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2

from ...errors import TomographyError


class Placer:
    """Transpiles for a backend, through its own plugins. Without a backend it changes nothing."""

    def __init__(self, backend: BackendV2 | None, seed: int) -> None:
        self._backend, self._seed = backend, seed
        # A simulator without a coupling map takes any wires, and drops the idle ones itself.
        self._is_coupled = backend is not None and backend.target.build_coupling_map() is not None
        self._rotations: dict[Any, QuantumCircuit] = {}

    def place(self, circuit: QuantumCircuit, wanted: list[int]) -> tuple[QuantumCircuit, list[int]]:
        """The preparation for the backend, and the physical qubits that the wanted ones end on."""
        if self._backend is None:
            return circuit, wanted
        is_native = self._is_native(circuit, range(circuit.num_qubits))
        if is_native and (circuit.layout is not None or not self._is_coupled):
            return circuit, wanted
        # A fresh circuit has no layout, so the new one is relative to the wires in `wanted`.
        bare = QuantumCircuit(circuit.qubits, circuit.clbits, *circuit.cregs, name=circuit.name)
        bare.compose(circuit, inplace=True)
        fits = circuit.num_qubits <= self._backend.num_qubits
        if not self._is_coupled or (fits and (is_native or circuit.layout is not None)):
            placed = self._in_place(bare, optimization_level=0)
        else:
            placed = self._transpile(bare, optimization_level=1)
        if placed.layout is None:
            return placed, wanted
        final = placed.layout.final_index_layout()
        return placed, [final[qubit] for qubit in wanted]

    def translate(self, gates: QuantumCircuit, qubit: int) -> QuantumCircuit:
        """A one-qubit circuit in the gates that a physical qubit offers."""
        if self._backend is None or self._is_native(gates, [qubit]):
            return gates
        if (key := (qubit, *gates.count_ops())) not in self._rotations:
            wide = QuantumCircuit(qubit + 1).compose(gates, [qubit])
            placed = self._in_place(wide, optimization_level=1)
            self._rotations[key] = QuantumCircuit(1)
            for instruction in placed.data:
                self._rotations[key].append(instruction.operation, [0])
        return self._rotations[key]

    def schedule(self, circuits: list[QuantumCircuit]) -> list[QuantumCircuit]:
        """Whole circuits after the backend's scheduling plugin, if it has one.

        Such a plugin may drop a last Z rotation, so it must not see a preparation by itself.
        """
        plugin = getattr(self._backend, "get_scheduling_stage_plugin", lambda: None)()
        if plugin in (None, "default"):
            return circuits
        return [self._in_place(c, optimization_level=0, scheduling_method=plugin) for c in circuits]

    def _in_place(self, circuit: QuantumCircuit, **options: Any) -> QuantumCircuit:
        layout = list(range(circuit.num_qubits)) if self._is_coupled else None
        return self._transpile(circuit, initial_layout=layout, **options)

    def _transpile(self, circuit: QuantumCircuit, **options: Any) -> QuantumCircuit:
        options = {"scheduling_method": "default", "seed_transpiler": self._seed, **options}
        try:
            return transpile(circuit, backend=self._backend, **options)
        except QiskitError as error:
            raise TomographyError(f"the circuit cannot run on this backend: {error}") from error

    def _is_native(self, circuit: QuantumCircuit, wires: Any) -> bool:
        """Whether the backend runs each instruction as it is, with qubit k on `wires[k]`."""
        assert self._backend is not None
        for instruction in circuit.data:
            qubits = tuple(wires[circuit.find_bit(qubit).index] for qubit in instruction.qubits)
            has_angles = instruction.is_standard_gate() and all(
                isinstance(value, Real) for value in instruction.params
            )
            blocks = instruction.operation.blocks if instruction.is_control_flow() else ()
            is_offered = (
                instruction.name == "barrier"
                or self._backend.target.instruction_supported(
                    instruction.name,
                    qubits if self._is_coupled else None,
                    parameters=instruction.params if has_angles and instruction.params else None,
                )
            )
            if not (is_offered and all(self._is_native(block, qubits) for block in blocks)):
                return False
        return True
