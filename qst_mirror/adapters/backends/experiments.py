"""Running experiments on a backend: transpile, calibrate, run, and read back."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain, cycle, islice, repeat
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from ...data import Plan
from ...data.excitation import Excited
from ...data.given_settings import USUAL_SHOTS
from ...errors import TomographyError, warn
from ...support.arrays import Array, Seed
from ...support.checks import random_numbers, whole_number
from ..inspection import METADATA_KEY
from ..results.branching import require_loss_to_apply
from ..results.building import build
from ..results.calibrating import calibrate_groups, populations_of
from ..results.decoding import decode
from ..results.grouping import SettingGroup, group_settings
from ..results.kerneled import build_from_signals, holds_signals
from ..results.labelling import LabelledShots, label_shots
from ..results.postselection import Postselection, kept_rows
from ..results.preparations import inputs_of
from ..results.sequences import build_from_sequences, holds_sequences
from ..results.shots import CircuitShots, shots_of_counts, with_stated_shots
from .circuits import calibration_circuits
from .jobs import Batch, Run, plan
from .placing import Placer
from .providers import TWIRLING_SURPLUS, JobLimits
from .recovery import Recovery, finish_and_read
from .runners import Runner, new_seed

# A joint calibration runs every bit string, which here is already 1,024 circuits.
_MOST_JOINT = 10
# More calibration shots are run as copies of a circuit, and so many would fill any queue.
_MOST_CALIBRATION_COPIES = 10**6
# If half the shots are kept, none of a thousand settings with so many comes out empty.
_LEAST_POSTSELECTED = 20
# A larger change in the shots moves error bars or the bill noticeably.
_NOTICEABLE_CHANGE = 0.1


class Experiment(NamedTuple):
    """The circuits of one state or process: before their settings, and ready to run."""

    preparations: list[QuantumCircuit]
    measured: list[int]
    circuits: list[QuantumCircuit]


@dataclass
class Budget:
    """How the shots are spent: the arguments of `measure` with these names, checked.

    `shots` has one number for all circuits, or one for each setting.
    """

    shots: list[int]
    mitigate: bool | str
    calibration_shots: int | None
    rounds: int
    max_circuits: int | None
    max_shots: int | None

    def __post_init__(self) -> None:
        self.rounds = whole_number(self.rounds, "rounds")
        if self.rounds > max(self.shots):
            raise TomographyError(
                f"{max(self.shots)} shots cannot fill {self.rounds} rounds: lower rounds"
            )
        if isinstance(self.mitigate, str) and self.mitigate != "joint":
            raise TomographyError(f'mitigate must be True, False or "joint", not {self.mitigate!r}')
        for name in ("max_circuits", "max_shots", "calibration_shots"):
            if (value := getattr(self, name)) is not None:
                setattr(self, name, whole_number(value, name))
        if self.calibration_shots is not None:
            most = _MOST_CALIBRATION_COPIES * max(self.shots)
            whole_number(self.calibration_shots, "calibration_shots", most=most)

    @property
    def calibrates(self) -> bool:
        """Whether any shots go to a readout calibration."""
        return bool(self.mitigate or self.calibration_shots)

    @property
    def limits(self) -> JobLimits:
        """Those that the caller has set."""
        return JobLimits(self.max_shots or math.inf, self.max_circuits or math.inf)


class Reading(NamedTuple):
    """The options of `from_qiskit` that `measure` takes too, and the plan if there is one."""

    postselect: Postselection
    excited: Excited
    plan: Plan | None = None
    lossy: bool | None = None

    def data_of(self, entries: list[LabelledShots], count: int) -> list[Any]:
        """The data of each of so many experiments, under one calibration."""
        states = [group_settings(entries, number, None) for number in range(count)]
        every_group = [group for groups in states for group in groups]
        if holds_sequences(every_group):
            return [*map(build_from_sequences, states)]
        excited = populations_of(every_group, self.excited)
        if holds_signals(every_group):
            built = [
                build_from_signals(x, None, excited, postselect=self.postselect) for x in states
            ]
        else:
            readouts = iter(calibrate_groups(every_group, None, excited))
            built = [
                build(
                    groups,
                    [next(readouts) for _ in groups],
                    self.postselect,
                    excited,
                    lossy=self.lossy,
                )
                for groups in states
            ]
        return built if self.plan is None else [*map(self.plan.data, built)]

    def rehearse(self, experiments: list[Experiment]) -> None:
        """Try the options on made-up shots, so that a mistake costs no real ones."""
        if self.postselect and self.plan and (fewest := min(self.plan.shots)) < _LEAST_POSTSELECTED:
            raise TomographyError(
                f"postselection could leave a setting of {fewest} shots without any, and the plan "
                f"needs them all: give each over {_LEAST_POSTSELECTED}, by a plan with more shots= "
                "and fewer max_settings="
            )
        groups: list[SettingGroup] = []
        for preparations, _, circuits in experiments:
            examples = circuits[:: len(circuits) // len(preparations)]
            examples = examples[:1] if self.excited is None else examples
            entries = label_shots([shots_of_counts({0: 1}, {})] * len(examples), examples)
            kept_rows(entries[0], {} if self.postselect is None else self.postselect)
            require_loss_to_apply(entries[0], self.postselect, self.lossy)
            groups += group_settings(entries, None, None)
        if (excited := populations_of(groups, self.excited)) is None:
            return
        for settings, qubits, _ in groups:
            excited.of(qubits or ())
            if settings[0].description.given is not None:
                inputs_of(settings, None, excited)


def run_experiments(
    circuit: Any,
    experiment_of: Callable[[QuantumCircuit, Placer, str], Experiment],
    backend: Any,
    budget: Budget,
    reading: Reading,
    seed: Seed,
) -> Any:
    """The data of a circuit, or of each in a list. `experiment_of` also gets a tag for it."""
    is_list = isinstance(circuit, list | tuple)
    given = [_bound(each) for each in (circuit if is_list else [circuit])]
    if not given:
        raise TomographyError("the list of circuits is empty: pass at least one")
    rng = random_numbers(seed)
    runner = Runner(backend, seed, rng)
    placer = Placer(runner.provider, given, new_seed(rng))
    experiments = []
    for number, each in enumerate(given):
        experiment = experiment_of(each, placer, f"-{number}" * is_list)
        for labelled in experiment.circuits:
            labelled.metadata[METADATA_KEY]["position"] = number
        experiments.append(experiment._replace(circuits=placer.schedule(experiment.circuits)))
    preparations = [each for experiment in experiments for each in experiment.preparations]
    runner.check(preparations)
    reading.rehearse(experiments)

    limits = runner.limits(preparations)
    batches = _batches(experiments, budget, placer)
    run = Run(plan(batches, budget.rounds, limits & budget.limits), runner.submit)

    def read() -> Any:
        asked = [shots for circuits, shots in run.finished for _ in circuits]
        decoded = decode(run.results, None)
        decoded = [*map(with_stated_shots, decoded, chain(asked, repeat(0)))]
        data = reading.data_of(label_shots(decoded, run.circuits), len(given))
        _check_shots(decoded, np.array(asked))
        return data if is_list else data[0]

    def try_reading() -> None:
        entries = label_shots(decoded := decode(run.results, None), run.circuits)
        if not run.missing.circuits:
            Reading(None if decoded[0].signals is not None else {}, None).data_of(
                entries, len(given)
            )

    def is_plain_job(batch: Batch) -> bool:
        fits = len(batch.circuits) <= limits.most_circuits(batch.shots)
        return fits and runner.runs_plainly(batch.circuits)

    options = [
        name for name in ("postselect", "excited", "lossy") if getattr(reading, name) is not None
    ]
    named = ", component=k" * is_list + "".join(f", {name}=..." for name in options)
    return finish_and_read(run, Recovery(read, try_reading, named, is_plain_job))


def _batches(experiments: list[Experiment], budget: Budget, placer: Placer) -> list[Batch]:
    circuits = [each for e in experiments for each in e.circuits]
    batches = [Batch([each], shots) for each, shots in zip(circuits, cycle(budget.shots))]
    total = max(sum(islice(cycle(budget.shots), len(e.circuits))) for e in experiments)
    if not budget.calibrates:
        return batches
    width = max(each.num_qubits for e in experiments for each in e.preparations)
    is_joint = budget.mitigate == "joint"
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
        shots = max(budget.shots) if len(budget.shots) == 1 else max(*budget.shots, USUAL_SHOTS)
        default = math.ceil(total / shots / len(calibration)) * shots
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


def _check_shots(decoded: list[CircuitShots], asked: Array) -> None:
    received = np.array([shots.counts.sum() for shots in decoded])
    change = np.maximum(asked - received, received - asked - TWIRLING_SURPLUS) / asked
    if change[worst := change.argmax()] > _NOTICEABLE_CHANGE:
        warn(
            f"a circuit got {received[worst]:.0f} shots where {asked[worst]} were asked for, and "
            "the data hold what it got. Twirling does that if its num_randomizations or "
            'shots_per_randomization is set: leave both at "auto"'
        )
