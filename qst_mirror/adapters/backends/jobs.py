"""Cutting circuits and shots into jobs, and keeping whatever those return."""

import copy
import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from qiskit import QuantumCircuit
from qiskit.result import Result

from ...errors import TomographyError


class Batch(NamedTuple):
    """The circuits of one job, and the shots of each."""

    circuits: list[QuantumCircuit]
    shots: int


def plan(wanted: list[Batch], rounds: int, most_circuits: Callable[[int], float]) -> list[Batch]:
    """Jobs that go through all circuits `rounds` times, and give each its shots in all.

    Every other round runs backwards, which cancels a steady drift. A job has one number of shots.
    """
    by_shots: dict[int, list[QuantumCircuit]] = {}
    pairs = [(circuit, shots) for circuits, shots in wanted for circuit in circuits]
    for number in range(rounds):
        for circuit, shots in pairs[:: -1 if number % 2 else 1]:
            if share := shots // rounds + (number < shots % rounds):
                by_shots.setdefault(share, []).append(circuit)
    batches = []
    for share, queue in by_shots.items():
        size = math.floor(min(most_circuits(share), len(queue)))
        batches += [Batch(queue[k : k + size], share) for k in range(0, len(queue), size)]
    return batches


class Run:
    """The jobs of one measurement, and what has come of them so far."""

    def __init__(self, batches: list[Batch]) -> None:
        self._batches = batches
        self._jobs: list[Any] = []
        self._finished: dict[int, list[bool]] = {}
        self.results: list[Any] = []

    @property
    def circuits(self) -> list[QuantumCircuit]:
        """The circuits behind `results`, in order."""
        return self._circuits(finished=True)

    def finish(self, submit: Callable[[list[QuantumCircuit], int], Any]) -> None:
        """Submit every job and wait for them. A failure is raised once the others are in."""
        failures: list[Exception] = []
        try:
            for batch in self._batches:
                self._jobs.append(submit(*batch))
        except Exception as error:
            failures.append(error)
        for number, job in enumerate(self._jobs):
            try:
                self._keep(number, job.result())
            except Exception as error:
                failures.append(error)
        if failures:
            raise failures[0]

    def _keep(self, number: int, result: Any) -> None:
        size = len(self._batches[number].circuits)
        finished = [True] * size
        if isinstance(result, Result):
            finished = [bool(experiment.success) for experiment in result.results]
        if len(finished) == size and any(finished):
            kept = result
            if not all(finished):
                kept = copy.copy(result)
                kept.results = [experiment for experiment in result.results if experiment.success]
            self.results.append(kept)
            self._finished[number] = finished
        if len(finished) != size or not all(finished):
            raise TomographyError(
                f"job {number + 1} of {len(self._batches)} failed ({result.status})"
            )

    def _circuits(self, *, finished: bool) -> list[QuantumCircuit]:
        return [
            circuit
            for number, batch in enumerate(self._batches)
            for circuit, is_in in zip(
                batch.circuits, self._finished.get(number, itertools.repeat(False))
            )
            if is_in == finished
        ]

    @contextmanager
    def kept_on_failure(self, options: str) -> Iterator[None]:
        """Hand the results so far to any error. `options` are those that `from_qiskit` needs."""
        try:
            yield
        except (Exception, KeyboardInterrupt) as cause:
            if not self._jobs:
                raise
            missing = self._circuits(finished=False)
            advice = (
                "Nothing is lost: this error has the jobs as error.jobs, and what finished as "
                "error.results and error.circuits. "
                + (
                    f"Run error.missing at {self._batches[0].shots} shots, then call from_qiskit("
                    f"[*error.results, new_job], error.circuits + error.missing{options})"
                    if missing
                    else f"Go on with from_qiskit(error.results, error.circuits{options})"
                )
            )
            error = cause
            if self.results and not isinstance(cause, KeyboardInterrupt | Warning):
                error = TomographyError(f"{str(cause) or repr(cause)}. {advice}")
            else:
                cause.add_note(advice)
            vars(error).update(
                jobs=self._jobs, results=self.results, circuits=self.circuits, missing=missing
            )
            if error is cause:
                raise
            raise error from cause
