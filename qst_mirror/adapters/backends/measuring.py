"""`measure`: the circuits to run for a state."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, overload

from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from ...data.container import TomographyData
from ...data.excitation import Excited
from ...data.given_settings import USUAL_SHOTS, shots_for
from ...data.plans import Plan
from ...errors import TomographyError, warns_once
from ...spaces.wiring import Wiring
from ...support.arrays import Seed
from .circuits import describe, qubits_to_measure, setting_circuits
from .experiments import Budget, Experiment, Reading, run_experiments
from .placing import Placer

Device: TypeAlias = BackendV2 | BaseSamplerV2


@overload
def measure(
    circuit: Sequence[QuantumCircuit],
    backend: Device,
    *,
    shots: int = USUAL_SHOTS,
    qubits: Sequence[int] | None = None,
    settings: Sequence[str] | ArrayLike | Plan | None = None,
    mitigate: bool | str = False,
    seed: Seed = None,
    postselect: Mapping[Any, Any] | None = None,
    calibration_shots: int | None = None,
    rounds: int = 1,
    max_circuits: int | None = None,
    max_shots: int | None = None,
    excited: Excited = None,
) -> list[TomographyData]: ...
@overload
def measure(
    circuit: QuantumCircuit,
    backend: Device,
    *,
    shots: int = USUAL_SHOTS,
    qubits: Sequence[int] | None = None,
    settings: Sequence[str] | ArrayLike | Plan | None = None,
    mitigate: bool | str = False,
    seed: Seed = None,
    postselect: Mapping[Any, Any] | None = None,
    calibration_shots: int | None = None,
    rounds: int = 1,
    max_circuits: int | None = None,
    max_shots: int | None = None,
    excited: Excited = None,
) -> TomographyData: ...
@warns_once
def measure(
    circuit: QuantumCircuit | Sequence[QuantumCircuit],
    backend: Device,
    *,
    shots: int = USUAL_SHOTS,
    qubits: Sequence[int] | None = None,
    settings: Sequence[str] | ArrayLike | Plan | None = None,
    mitigate: bool | str = False,
    seed: Seed = None,
    postselect: Mapping[Any, Any] | None = None,
    calibration_shots: int | None = None,
    rounds: int = 1,
    max_circuits: int | None = None,
    max_shots: int | None = None,
    excited: Excited = None,
) -> TomographyData | list[TomographyData]:
    """Run the tomography of a circuit's state, and wait for the counts.

    The preparation is transpiled once, so every setting measures the same physical qubits. Its
    gates are translated and routed where they must be, and never merged, cancelled or dropped.

    If a job fails or its result cannot be read, the error keeps all that was measured: see
    `TomographyError`.

    Args:
        circuit: Prepares the state. A list of circuits, such as the points of a sweep, is run
            together under one calibration.
        backend: A backend or a V2 sampler.
        shots: The shots of each setting, in all.
        qubits: The qubits to measure, as in `tomography_circuits`.
        settings: The Pauli labels to measure, by default all; for a wide register, those of
            `covering_settings` or `random_settings`. Or a `Plan`, which brings its own shots. Or
            unitaries to apply before the readout, of shape (settings, qubits, 2, 2), qubit 0 first.
        mitigate: Calibrate the readout of the measured physical qubits in the same job, and put
            it into the likelihood. ``"joint"`` prepares every bit string, for correlated errors.
        seed: Seeds the transpiler and a simulator. It warns where it cannot reach the counts.
        postselect: Keep only some shots, as in `from_qiskit`.
        calibration_shots: The shots for each prepared bit string; it implies `mitigate`. By default
            they have about as many together as one state's settings, which makes the calibration
            the smaller part of a fidelity's error.
        rounds: Go through the settings this many times, forwards and backwards in turn, with a
            share of the shots each time. Slow drift then reaches all settings alike.
        max_circuits: The most circuits in one job. The backend's own limits apply in any case.
        max_shots: The most shots of a circuit in one job, likewise. More are run in rounds.
        excited: The share of shots in which a qubit's reset leaves it in 1, which the calibration
            would otherwise take for readout errors, to the state's advantage. Give one number, one
            for each measured qubit in their order, or a dictionary by physical qubit.

    Returns:
        `TomographyData`, or for a list of circuits a list of them.

    Example:
        >>> from qiskit_aer import AerSimulator
        >>> qm.measure(QuantumCircuit(2), AerSimulator(), shots=100, seed=1)
        <TomographyData: 2 qubits, 9 settings, 900 shots>
    """

    def experiment(each: QuantumCircuit, placer: Placer, tag: str) -> Experiment:
        wanted = qubits_to_measure(each, qubits)
        placed = placer.place(each)
        measured = [placed.last[qubit] for qubit in wanted]
        subject = describe(placed.circuit, measured, Wiring.of(each, wanted), tag)
        circuits = setting_circuits(placed.circuit, measured, settings, placer.translate, subject)
        return Experiment([placed.circuit], measured, circuits)

    budget = Budget(
        shots_for(settings, shots), mitigate, calibration_shots, rounds, max_circuits, max_shots
    )
    if excited is not None and not budget.calibrates:
        raise TomographyError(
            "excited= corrects a readout calibration, and none is made: pass mitigate=True, or "
            "leave excited= out"
        )
    reading = Reading(postselect, excited, settings if isinstance(settings, Plan) else None)
    return run_experiments(circuit, experiment, backend, budget, reading, seed)
