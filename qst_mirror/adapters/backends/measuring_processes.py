"""`measure_process`, `measure_instrument` and `measure_detector`: runs with known inputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, overload

from qiskit import QuantumCircuit
from qiskit.circuit import Instruction

from ...data.container import ProcessData
from ...data.excitation import Excited
from ...data.given_settings import shots_for
from ...errors import warns_once
from ...spaces.given_circuits import as_circuit
from ...spaces.given_instruments import written_clbits
from ...support.arrays import Seed
from ...support.checks import qubit_list, require_switches
from ...support.limits import OUTCOME_BITS
from ..inspection import METADATA_KEY
from .experiments import Budget, Experiment, Reading, run_experiments
from .measuring import Device
from .placing import Placer
from .process_circuits import Wires, circuits_by_input, process_wires


@overload
def measure_process(
    circuit: Sequence[QuantumCircuit],
    backend: Device,
    *,
    shots: int = 1000,
    qubits: Sequence[int] | None = None,
    mitigate: bool | str = False,
    seed: Seed = None,
    inputs: int | Sequence[Any] | None = None,
    settings: Sequence[str] | None = None,
    input_qubits: Sequence[int] | None = None,
    postselect: Mapping[Any, Any] | None = None,
    calibration_shots: int | None = None,
    rounds: int = 1,
    max_circuits: int | None = None,
    max_shots: int | None = None,
    excited: Excited = None,
    lossy: bool | None = None,
) -> list[ProcessData]: ...
@overload
def measure_process(
    circuit: QuantumCircuit | Instruction,
    backend: Device,
    *,
    shots: int = 1000,
    qubits: Sequence[int] | None = None,
    mitigate: bool | str = False,
    seed: Seed = None,
    inputs: int | Sequence[Any] | None = None,
    settings: Sequence[str] | None = None,
    input_qubits: Sequence[int] | None = None,
    postselect: Mapping[Any, Any] | None = None,
    calibration_shots: int | None = None,
    rounds: int = 1,
    max_circuits: int | None = None,
    max_shots: int | None = None,
    excited: Excited = None,
    lossy: bool | None = None,
) -> ProcessData: ...
@warns_once
def measure_process(
    circuit: QuantumCircuit | Instruction | Sequence[QuantumCircuit],
    backend: Device,
    *,
    shots: int = 1000,
    qubits: Sequence[int] | None = None,
    mitigate: bool | str = False,
    seed: Seed = None,
    inputs: int | Sequence[Any] | None = None,
    settings: Sequence[str] | None = None,
    input_qubits: Sequence[int] | None = None,
    postselect: Mapping[Any, Any] | None = None,
    calibration_shots: int | None = None,
    rounds: int = 1,
    max_circuits: int | None = None,
    max_shots: int | None = None,
    excited: Excited = None,
    lossy: bool | None = None,
) -> ProcessData | list[ProcessData]:
    """Run the tomography of a gate or a circuit as a process, and wait for the counts.

    The process is transpiled once, so every input meets the same gates on the same qubits. Errors
    in preparing the inputs count against it, but for those of the reset: `excited` makes the inputs
    mixed, with or without a calibration. `qubits`, `inputs`, `settings` and `input_qubits` are
    those of `process_circuits`, `lossy` is that of `from_qiskit`, and the other arguments are those
    of `measure`.

    Returns:
        `ProcessData`, or for a list of circuits a list of them.

    Example:
        >>> from qiskit_aer import AerSimulator
        >>> qm.measure_process(QuantumCircuit(1), AerSimulator(), shots=100, seed=1)
        <ProcessData: a process on 1 qubit, 12 settings, 1,200 shots>
    """
    budget = Budget(
        shots_for(None, shots), mitigate, calibration_shots, rounds, max_circuits, max_shots
    )
    experiment = partial(
        _experiment, qubits=qubits, input_qubits=input_qubits, inputs=inputs, settings=settings
    )
    require_switches(lossy=lossy)
    reading = Reading(postselect, excited, lossy=lossy)
    return run_experiments(_as_circuits(circuit), experiment, backend, budget, reading, seed)


@warns_once
def measure_instrument(
    circuit: QuantumCircuit | Instruction | Sequence[QuantumCircuit],
    backend: Device,
    *,
    shots: int = 1000,
    qubits: Sequence[int] | None = None,
    clbits: Sequence[int] | None = None,
    mitigate: bool | str = False,
    seed: Seed = None,
    inputs: int | Sequence[Any] | None = None,
    settings: Sequence[str] | None = None,
    input_qubits: Sequence[int] | None = None,
    calibration_shots: int | None = None,
    rounds: int = 1,
    max_circuits: int | None = None,
    max_shots: int | None = None,
    excited: Excited = None,
) -> Any:
    """Run the tomography of a circuit that measures: what each outcome does, and how often.

    The outcome is the bit string of `clbits`, by default of all that the circuit measures into,
    with the lowest rightmost. `mitigate` corrects the readout of the outputs, and never that of the
    outcome, which is part of what is measured. The other arguments are those of `measure_process`.

    Returns:
        `ProcessData`, whose fit has ``branches``; or for a list of circuits a list of them.

    Example:
        >>> from qiskit.circuit import Measure
        >>> from qiskit_aer import AerSimulator
        >>> qm.measure_instrument(Measure(), AerSimulator(), shots=100, seed=1)
        <ProcessData: an instrument with 2 outcomes on 1 qubit, 12 settings, 1,200 shots>
    """

    def experiment(each: QuantumCircuit, placer: Placer, tag: str) -> Experiment:
        is_default = clbits is None and isinstance(each, QuantumCircuit)
        outcome = written_clbits(each) if is_default else () if clbits is None else clbits
        return _experiment(each, placer, tag, qubits, input_qubits, inputs, settings, outcome)

    budget = Budget(
        shots_for(None, shots), mitigate, calibration_shots, rounds, max_circuits, max_shots
    )
    reading = Reading(None, excited)
    return run_experiments(_as_circuits(circuit), experiment, backend, budget, reading, seed)


@warns_once
def measure_detector(
    backend: Device,
    qubits: Sequence[int],
    *,
    shots: int = 1000,
    seed: Seed = None,
    inputs: int | Sequence[Any] | None = None,
    rounds: int = 1,
    max_circuits: int | None = None,
    max_shots: int | None = None,
    excited: Excited = None,
) -> ProcessData:
    """Run the tomography of the readout of some physical qubits, with ``qubits[0]`` as qubit 0.

    The fit has ``effects``, and serves as ``readout=``. Errors in preparing the probes count
    against the readout, but for those that `excited` states. The other arguments are those of
    `measure_process`.

    Example:
        >>> from qiskit_aer import AerSimulator
        >>> qm.measure_detector(AerSimulator(), [2, 0], shots=100, seed=1)
        <ProcessData: a detector with 4 outcomes on 2 qubits, 16 settings, 1,600 shots>
    """
    chosen = qubit_list(qubits, OUTCOME_BITS)

    def experiment(idle: QuantumCircuit, placer: Placer, tag: str) -> Experiment:
        found = _experiment(idle, placer, " detector", chosen, None, inputs, ["Z" * len(chosen)])
        for each in found.circuits:
            each.metadata[METADATA_KEY]["detector"] = 1
        return found

    budget = Budget(shots_for(None, shots), False, None, rounds, max_circuits, max_shots)
    idle = QuantumCircuit(max(chosen) + 1, name="probe")
    return run_experiments(idle, experiment, backend, budget, Reading(None, excited), seed)


def _experiment(
    circuit: QuantumCircuit,
    placer: Placer,
    tag: str,
    qubits: Any,
    input_qubits: Any,
    inputs: Any,
    settings: Any,
    clbits: Any = None,
) -> Experiment:
    wanted, wiring = process_wires(circuit, qubits, input_qubits, clbits)
    placed = placer.place(circuit, is_process=True)
    wires = Wires(
        [placed.last[k] for k in wanted.outputs], [placed.first[k] for k in wanted.inputs]
    )
    by_input = circuits_by_input(
        placed.circuit, wires, wiring, inputs, settings, placer.translate, tag
    )
    circuits = [each for _, circuits in by_input for each in circuits]
    return Experiment([prepared for prepared, _ in by_input], wires.outputs, circuits)


def _as_circuits(given: Any) -> Any:
    return [*map(as_circuit, given)] if isinstance(given, list | tuple) else as_circuit(given)
