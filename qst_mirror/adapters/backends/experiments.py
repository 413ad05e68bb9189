"""Running experiments on a backend: transpile, calibrate, run, and read back."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from ...errors import TomographyError
from ...support.arrays import Seed
from ...support.checks import whole_number
from ..results.building import build
from ..results.calibrating import calibrate_groups
from ..results.decoding import decode
from ..results.grouping import group_settings
from ..results.labelling import label_shots
from ..results.postselection import Postselection, kept_rows
from ..results.shots import shots_of_counts
from .circuits import calibration_circuits
from .jobs import Batch, Run, plan
from .placing import Placer
from .runners import Runner, new_seed

_MOST_JOINT = 10


class Experiment(NamedTuple):
    """The circuits of one state or process: before their settings, and ready to run."""

    preparations: list[QuantumCircuit]
    measured: list[int]
    circuits: list[QuantumCircuit]


@dataclass
class Budget:
    """How the shots are spent: the arguments of `measure` with these names, checked."""

    shots: int
    mitigate: bool | str
    calibration_shots: int | None
    rounds: int
    max_circuits: int | None

    def __post_init__(self) -> None:
        self.shots = whole_number(self.shots, "shots")
        self.rounds = whole_number(self.rounds, "rounds")
        if self.rounds > self.shots:
            raise TomographyError(
                f"{self.shots} shots cannot fill {self.rounds} rounds: lower rounds"
            )
        if isinstance(self.mitigate, str) and self.mitigate != "joint":
            raise TomographyError(f'mitigate must be True, False or "joint", not {self.mitigate!r}')
        if self.max_circuits is not None:
            self.max_circuits = whole_number(self.max_circuits, "max_circuits")
        if self.calibration_shots is not None:
            self.calibration_shots = whole_number(self.calibration_shots, "calibration_shots")


def run_experiments(
    circuit: Any,
    experiment_of: Callable[[QuantumCircuit, Placer, str], Experiment],
    backend: Any,
    budget: Budget,
    postselect: Postselection,
    seed: Seed,
) -> Any:
    """The data of a circuit, or of each in a list. `experiment_of` also gets a tag for it."""
    is_list = isinstance(circuit, list | tuple)
    given = [_bound(each) for each in (circuit if is_list else [circuit])]
    if not given:
        raise TomographyError("the list of circuits is empty: pass at least one")
    rng = np.random.default_rng(seed)
    runner = Runner(backend, seed, rng)
    placer = Placer(runner.device, new_seed(rng))
    experiments = [
        experiment_of(each, placer, f"-{number}" * is_list) for number, each in enumerate(given)
    ]
    preparations = [each for experiment in experiments for each in experiment.preparations]
    for each in preparations:
        runner.require_able(each)
    for experiment in experiments:
        _check_postselection(experiment.circuits[0], postselect)

    rounds = max(budget.rounds, math.ceil(budget.shots / runner.most_shots(preparations)))
    most = budget.max_circuits or math.inf
    batches = _batches(experiments, budget, placer)
    run = Run(plan(batches, rounds, lambda each: min(most, runner.most_circuits(each))))
    options = ", component=k" * is_list + ", postselect=..." * (postselect is not None)
    with run.kept_on_failure(options):
        run.finish(runner.submit)
        entries = label_shots(decode(run.results, None), run.circuits)
        states = [group_settings(entries, number, None) for number in range(len(given))]
        readouts = iter(calibrate_groups([group for groups in states for group in groups], None))
        data = [build(groups, [next(readouts) for _ in groups], postselect) for groups in states]
    return data if is_list else data[0]


def _batches(experiments: list[Experiment], budget: Budget, placer: Placer) -> list[Batch]:
    circuits, shots = [each for e in experiments for each in e.circuits], budget.shots
    batches = [Batch(placer.schedule(circuits), shots)]
    if not (budget.mitigate or budget.calibration_shots):
        return batches
    width, is_joint = max(each.num_qubits for each in circuits), budget.mitigate == "joint"
    groups = [list(dict.fromkeys(qubit for e in experiments for qubit in e.measured))]
    if is_joint:
        groups = [list(group) for group in dict.fromkeys(tuple(e.measured) for e in experiments)]
    for qubits in groups:
        if is_joint and len(qubits) > _MOST_JOINT:
            raise TomographyError(
                f'mitigate="joint" on {len(qubits)} qubits needs 2**{len(qubits)} circuits: pass '
                "mitigate=True, or calibrate groups of them and use data.with_readout"
            )
        calibration = placer.schedule(
            calibration_circuits(width, qubits, placer.translate, joint=is_joint)
        )
        # Its error reaches every setting alike, so its shots must keep pace with their sum.
        default = math.ceil(max(len(e.circuits) for e in experiments) / len(calibration)) * shots
        # Copies at the settings' own shots go into their job, and any remainder into another.
        copies, remainder = divmod(budget.calibration_shots or default, shots)
        batches += [Batch(calibration * copies, shots), Batch(calibration, remainder)]
    return batches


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
    kept_rows(entry, postselect)
