"""Putting circuits into a backend's gates and onto its qubits, without merging or dropping any."""

from collections.abc import Hashable, Sequence
from numbers import Real
from typing import Any, NamedTuple

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.exceptions import QiskitError
from qiskit.transpiler import PassManager, StagedPassManager, generate_preset_pass_manager

from ...errors import TomographyError
from ...spaces.given_circuits import busy_wires, detailed_fingerprint, end_wires, wires_of
from .circuits import relabelled
from .keeping import KeepIdles, fenced, warn_of_lost_gates
from .providers import Provider


class Placed(NamedTuple):
    """A circuit for a backend, and the physical qubits on which each given wire begins and ends."""

    circuit: QuantumCircuit
    first: list[int]
    last: list[int]


class _Recipe(NamedTuple):
    """How to transpile.

    Attributes:
        width: The wires to keep where they are; `None` to choose qubits for them.
        begins_in_zero: Whether synthesis may borrow an idle qubit as an ancilla that is in 0.
        optimises: Whether to merge gates, which only those that we add may be.
        scheduling: The plugin for that stage.
    """

    width: int | None
    begins_in_zero: bool = False
    optimises: bool = False
    scheduling: str = "default"


class Placer:
    """Transpiles for a backend, through its own plugins. Without a backend it changes nothing."""

    def __init__(
        self, provider: Provider | None, circuits: Sequence[QuantumCircuit], seed: int
    ) -> None:
        self._provider, self._seed = provider, seed
        # Aer builds its target anew whenever it is asked, which takes long if it has many qubits.
        target = (
            None
            if provider is None
            else provider.target_for([c for c in circuits if isinstance(c, QuantumCircuit)])
        )
        self._target: Any = target
        # A simulator without a coupling map takes any wires, and drops the idle ones itself.
        self._is_coupled = target is not None and target.build_coupling_map() is not None
        self._skips_identity = provider is not None and not provider.runs_identity
        self._translated: dict[Any, QuantumCircuit] = {}
        self._managers: dict[_Recipe, StagedPassManager] = {}

    def place(self, circuit: QuantumCircuit, *, is_process: bool = False) -> Placed:
        """The circuit for the backend. The qubits of a process may begin in any state."""
        unmoved = list(range(circuit.num_qubits))
        if self._provider is None:
            return Placed(circuit, unmoved, unmoved)
        is_native = self._is_native(circuit, unmoved)
        if is_native and (circuit.layout is not None or not self._is_coupled):
            return Placed(circuit, unmoved, unmoved)
        # A fresh circuit has no layout, so the new one is relative to the given one's wires.
        # Qiskit 2.1 leaves an idle qubit out of a layout unless it is in a register.
        qubits = QuantumRegister(circuit.num_qubits)
        bare = QuantumCircuit(qubits, circuit.clbits, *circuit.cregs, name=circuit.name)
        bare.compose(circuit, inplace=True)
        fits = circuit.num_qubits <= self._target.num_qubits
        stays = not self._is_coupled or (fits and (is_native or circuit.layout is not None))
        recipe = _Recipe(circuit.num_qubits if stays else None, begins_in_zero=not is_process)
        placed = self._transpile(bare, recipe)
        return Placed(placed, *end_wires(placed))

    def translate(
        self, gates: QuantumCircuit, qubits: Sequence[int], *, is_given: bool = False
    ) -> QuantumCircuit:
        """A small circuit in the gates that these physical qubits offer.

        One that we made is kept short, and one that the user has given is kept as it is.
        """
        if self._provider is None or self._is_native(gates, qubits):
            return gates
        key = (self._kind_of(qubits), detailed_fingerprint(gates), is_given)
        if key not in self._translated:
            wide = QuantumCircuit(max(qubits) + 1).compose(gates, qubits)
            placed = self._transpile(wide, _Recipe(wide.num_qubits, optimises=not is_given))
            first, last = end_wires(placed)
            if first != last or not busy_wires(placed) <= set(qubits):
                raise TomographyError(
                    "a gate or an entangled input needs routing on physical qubits "
                    f"{list(qubits)}: use neighbours or product inputs, or transpile the circuits "
                    "yourself and use from_qiskit"
                )
            self._translated[key] = QuantumCircuit(len(qubits))
            for item in placed.data:
                places = [qubits.index(wire) for wire in wires_of(placed, item)]
                self._translated[key].append(item.operation, places)
        return self._translated[key]

    def schedule(self, circuits: list[QuantumCircuit]) -> list[QuantumCircuit]:
        """Whole circuits after the backend's scheduling plugin, if it has one.

        Such a plugin may drop a last Z rotation, so it must not see a preparation by itself.
        """
        plugin = self._plugin("scheduling")
        if self._provider is not None and self._provider.needs_a_gate:
            circuits = [*map(self._with_a_gate, circuits)]
        if self._provider is None or plugin is None or plugin == "default":
            return circuits
        scheduled = []
        for circuit in circuits:
            guarded = fenced(circuit) if self._provider.may_merge_gates else circuit
            result = self._transpile(guarded, _Recipe(circuit.num_qubits, scheduling=plugin))
            warn_of_lost_gates(circuit, result)
            scheduled.append(relabelled(result, circuit))
        return scheduled

    def _with_a_gate(self, circuit: QuantumCircuit) -> QuantumCircuit:
        if not circuit.count_ops().keys() <= {"barrier", "measure"}:
            return circuit
        nothing, wires = QuantumCircuit(1), wires_of(circuit, circuit.data[-1])
        nothing.rz(0, 0)
        return circuit.compose(self.translate(nothing, wires, is_given=True), wires, front=True)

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
        device = self._provider and self._provider.device
        return getattr(device, f"get_{stage}_stage_plugin", lambda: None)()

    def _transpile(self, circuit: QuantumCircuit, recipe: _Recipe) -> QuantumCircuit:
        try:
            if circuit.num_qubits > (self._target.num_qubits or circuit.num_qubits):
                raise QiskitError(f"it has {circuit.num_qubits} qubits, and the backend fewer")
            if recipe not in self._managers:
                self._managers[recipe] = self._manager(recipe)
            result = self._managers[recipe].run(circuit)
        except QiskitError as error:
            raise TomographyError(f"the circuit cannot run on this backend: {error}") from error
        result.global_phase = 0  # No measurement shows it, and Braket warns of it.
        return result

    def _manager(self, recipe: _Recipe) -> StagedPassManager:
        stays = recipe.width is not None and self._is_coupled
        options = {
            "target": self._target,
            "initial_layout": list(range(recipe.width or 0)) if stays else None,
            "translation_method": self._plugin("translation"),
            "scheduling_method": recipe.scheduling,
            "qubits_initially_zero": recipe.begins_in_zero,
            "seed_transpiler": self._seed,
        }
        manager = generate_preset_pass_manager(int(recipe.optimises), **options)
        if recipe.width is None:
            # Level 1 chooses and routes well, and it is its other stages that cancel gates.
            chooser = generate_preset_pass_manager(1, **options)
            manager.layout, manager.routing = chooser.layout, chooser.routing
        runs_identity = "id" in self._target.operation_names and not self._skips_identity
        manager.pre_translation = PassManager(
            [KeepIdles(self._target, runs_identity=runs_identity)]
        )
        return manager

    def _is_native(self, circuit: QuantumCircuit, wires: Any) -> bool:
        """Whether the backend runs each instruction as it is, with qubit k on `wires[k]`."""
        for instruction in circuit.data:
            qubits = tuple(wires[wire] for wire in wires_of(circuit, instruction))
            has_angles = instruction.is_standard_gate() and all(
                isinstance(value, Real) for value in instruction.params
            )
            blocks = instruction.operation.blocks if instruction.is_control_flow() else ()
            is_offered = instruction.name == "barrier" or self._target.instruction_supported(
                instruction.name,
                qubits if self._is_coupled else None,
                parameters=instruction.params if has_angles and instruction.params else None,
            )
            is_skipped = instruction.name == "id" and self._skips_identity
            if is_skipped or not is_offered or not all(self._is_native(b, qubits) for b in blocks):
                return False
        return True
