"""Cutting circuits and shots into jobs, and keeping whatever those return."""

import copy
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from qiskit import QuantumCircuit
from qiskit.result import Result

from ...errors import TomographyError
from .providers import JobLimits


class Batch(NamedTuple):
    """The circuits of one job, and the shots of each."""

    circuits: list[QuantumCircuit]
    shots: int


def plan(wanted: list[Batch], rounds: int, limits: JobLimits) -> list[Batch]:
    """Jobs that go through all circuits at least `rounds` times, and give each its shots in all.

    Every other round runs backwards, which cancels a steady drift. A job has one number of shots.
    """
    rounds = max(rounds, math.ceil(max(shots for _, shots in wanted) / limits.most_shots))
    by_shots: dict[int, list[QuantumCircuit]] = {}
    pairs = [(circuit, shots) for circuits, shots in wanted for circuit in circuits]
    for number in range(rounds):
        for circuit, shots in pairs[:: -1 if number % 2 else 1]:
            if share := shots // rounds + (number < shots % rounds):
                by_shots.setdefault(share, []).append(circuit)
    batches = []
    for share, queue in by_shots.items():
        size = math.floor(min(limits.most_circuits(share), len(queue)))
        batches += [Batch(queue[k : k + size], share) for k in range(0, len(queue), size)]
    return batches


def _has_failed(job: Any) -> bool:
    """Whether a job that gives no result will never give one. A lost connection is no failure."""
    if not hasattr(job, "status"):
        return True
    try:
        status = str(job.status()).upper()
    except Exception:
        return False
    return any(word in status for word in ("ERROR", "FAIL", "CANCEL"))


class Run:
    """The jobs of one measurement, and what has come of them so far.

    Attributes:
        jobs: All that were submitted.
        results: What those returned, without the circuits that failed.
        finished: The circuits and shots behind each result.
        has_stray_counts: Whether a result held counts that cannot be matched to circuits.
    """

    def __init__(
        self, batches: list[Batch], submit: Callable[[list[QuantumCircuit], int], Any]
    ) -> None:
        self._submit, self._unsent = submit, list(batches)
        self._awaited: dict[int, Batch] = {}
        self.jobs: list[Any] = []
        self.results: list[Any] = []
        self.finished: list[Batch] = []
        self.has_stray_counts = False

    @property
    def circuits(self) -> list[QuantumCircuit]:
        """The circuits behind `results`, in order."""
        return [circuit for batch in self.finished for circuit in batch.circuits]

    @property
    def missing(self) -> Batch:
        """The circuits that have no result yet, and the most shots that any of them should get."""
        batches = [*self._awaited.values(), *self._unsent]
        circuits = [circuit for batch in batches for circuit in batch.circuits]
        return Batch(circuits, max((shots for _, shots in batches), default=0))

    def finish(self) -> None:
        """Get every missing result. A failure is raised once the other jobs are in.

        A job that was submitted earlier is asked once more, and sent again only if it has failed.
        """
        self._collect()
        for number in [number for number in self._awaited if _has_failed(self.jobs[number])]:
            self._unsent.append(self._awaited.pop(number))
        self.has_stray_counts = False
        failures: list[Exception] = []
        try:
            while self._unsent:
                self.jobs.append(self._submit(*self._unsent[0]))
                self._awaited[len(self.jobs) - 1] = self._unsent.pop(0)
        except Exception as error:
            failures.append(error)
        if failures := failures + self._collect():
            raise failures[0]

    def _collect(self) -> list[Exception]:
        failures = []
        for number in list(self._awaited):
            try:
                self._keep(number, self.jobs[number].result())
            except Exception as error:
                failures.append(error)
        return failures

    def _keep(self, number: int, result: Any) -> None:
        circuits, shots = self._awaited[number]
        is_done, kept = [True] * len(circuits), result
        if isinstance(result, Result):
            # Braket puts None for a task that failed.
            is_done = [each is not None and bool(each.success) for each in result.results]
            kept = result if all(is_done) else copy.copy(result)
            kept.results = [each for each, done in zip(result.results, is_done) if done]
        if len(is_done) != len(circuits):
            self.has_stray_counts |= any(is_done)
            is_done = [False] * len(circuits)
        del self._awaited[number]
        if any(is_done):
            self.results.append(kept)
            self.finished.append(Batch([c for c, done in zip(circuits, is_done) if done], shots))
        if failed := [circuit for circuit, done in zip(circuits, is_done) if not done]:
            self._unsent.append(Batch(failed, shots))
            raise TomographyError(
                f"{len(failed)} of the {len(circuits)} circuits of job {number + 1} failed "
                f"({result.status})"
            )
