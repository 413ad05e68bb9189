"""`measure`: transpile, run, and read back."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from ...errors import TomographyError
from ...support.arrays import Seed
from ...support.checks import whole_number
from ..results.building import build
from ..results.calibrating import calibrate_groups
from ..results.decoding import decode
from ..results.grouping import group_settings
from ..results.labelling import label_shots
from ..results.postselection import Postselection, tally
from ..results.shots import shots_of_counts
from .circuits import calibration_circuits, qubits_to_measure, setting_circuits
from .jobs import Batch, Run, plan
from .placing import Placer
from .runners import Runner, new_seed

# A calibration's error reaches every setting alike, so its shots must keep pace with their sum.
_CALIBRATION_SHARE = 0.5


def measure(
    circuit: QuantumCircuit | Sequence[QuantumCircuit],
    backend: BackendV2 | BaseSamplerV2,
    *,
    shots: int = 1000,
    qubits: Sequence[int] | None = None,
    settings: Sequence[str] | None = None,
    mitigate: bool = False,
    seed: Seed = None,
    postselect: Mapping[Any, Any] | None = None,
    calibration_shots: int | None = None,
    rounds: int = 1,
    max_circuits: int | None = None,
) -> Any:
    """Run the tomography of a circuit's state, and wait for the counts.

    The preparation is transpiled once, so every setting measures the same physical qubits. Only a
    circuit that has yet to be fitted to a device is optimised.

    If a job fails or its result cannot be read, the error keeps all that was measured: see
    `TomographyError`.

    Args:
        circuit: Prepares the state. A list of circuits, such as the points of a sweep, is run
            together under one calibration.
        backend: A backend or a V2 sampler.
        shots: The shots of each setting, in all.
        qubits: The qubits to measure, as in `tomography_circuits`.
        settings: The Pauli labels to measure; by default all.
        mitigate: Calibrate the readout of the measured physical qubits in the same job, and put
            it into the likelihood.
        seed: Seeds the transpiler and a simulator. A sampler of Aer that has a seed keeps it.
        postselect: Keep only some shots, as in `from_qiskit`.
        calibration_shots: The shots for each of all zeros and all ones; it implies `mitigate`. By
            default half as many as one state's settings have together, which makes the
            calibration the smaller part of a fidelity's error.
        rounds: Go through the settings this many times, forwards and backwards in turn, with a
            share of the shots each time. Slow drift then reaches all settings alike.
        max_circuits: The most circuits in one job. The backend's own limits apply in any case.

    Returns:
        `TomographyData`, or for a list of circuits a list of them.

    Example:
        >>> from qiskit_aer import AerSimulator
        >>> qm.measure(QuantumCircuit(2), AerSimulator(), shots=100, seed=1)
        <TomographyData: 2 qubits, 9 settings, 900 shots>
    """
    shots, rounds = whole_number(shots, "shots"), whole_number(rounds, "rounds")
    if rounds > shots:
        raise TomographyError(f"{shots} shots cannot fill {rounds} rounds: lower rounds")
    most = math.inf if max_circuits is None else whole_number(max_circuits, "max_circuits")
    if calibration_shots is not None:
        calibration_shots = whole_number(calibration_shots, "calibration_shots")
    is_list = isinstance(circuit, list | tuple)
    given = list(circuit) if is_list else [circuit]
    if not given:
        raise TomographyError("the list of circuits is empty: pass at least one")
    wanted = [qubits_to_measure(_bound(each), qubits) for each in given]

    rng = np.random.default_rng(seed)
    runner = Runner(backend, seed, rng)
    placer = Placer(runner.device, new_seed(rng))
    for each in given:
        runner.require_able(each)
    placed = [placer.place(*pair) for pair in zip(given, wanted)]
    by_state = [
        setting_circuits(*pair, settings, placer.translate, tag=f"-{number}" if is_list else "")
        for number, pair in enumerate(placed)
    ]
    for first, *_ in by_state:
        _check_postselection(first, postselect)
    batches = [Batch(placer.schedule([each for state in by_state for each in state]), shots)]
    if mitigate or calibration_shots:
        default = math.ceil(_CALIBRATION_SHARE * max(map(len, by_state))) * shots
        # Copies at the settings' own shots go into their job, and any remainder into another.
        copies, remainder = divmod(calibration_shots or default, shots)
        calibration = _calibration(placed, placer)
        batches += [Batch(calibration * copies, shots), Batch(calibration, remainder)]

    most_shots = runner.most_shots([preparation for preparation, _ in placed])
    rounds = max(rounds, math.ceil(shots / most_shots))
    run = Run(plan(batches, rounds, lambda each: min(most, runner.most_circuits(each))))
    options = ", component=k" * is_list + ", postselect=..." * (postselect is not None)
    with run.kept_on_failure(options):
        run.finish(runner.submit)
        entries = label_shots(decode(run.results, None), run.circuits)
        states = [group_settings(entries, number, None) for number in range(len(given))]
        readouts = iter(calibrate_groups([group for groups in states for group in groups], None))
        data = [
            build(groups, [next(readouts) for _ in groups], postselect, None) for groups in states
        ]
    return data if is_list else data[0]


def _bound(circuit: Any) -> Any:
    if isinstance(circuit, QuantumCircuit) and circuit.parameters:
        raise TomographyError(
            f"the circuit has the unbound parameter {circuit.parameters[0]}, and each value is "
            "another state: bind it with assign_parameters, and pass a list for a sweep"
        )
    return circuit


def _check_postselection(circuit: QuantumCircuit, postselect: Postselection) -> None:
    """Try it on a made-up shot, so that a mistake costs no real ones."""
    (entry,) = label_shots([shots_of_counts({0: 1}, {})], [circuit])
    tally(entry, postselect)


def _calibration(placed: list[tuple[QuantumCircuit, list[int]]], placer: Placer) -> list[Any]:
    width = max(preparation.num_qubits for preparation, _ in placed)
    physical = list(dict.fromkeys(qubit for _, qubits in placed for qubit in qubits))
    return placer.schedule(calibration_circuits(width, physical, placer.translate))
