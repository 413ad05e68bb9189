"""Parts of a source that could hold the counts, and how those of several files join."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial
from pathlib import PurePosixPath

from ..containers.archives import are_numbered
from ..options import Options
from ..vocabulary import has_role, letters_of
from .in_jobs import SavedJob, table_in_jobs
from .in_sets import CountSet, table_in_sets
from .kinds import Parts, Table
from .unlabelled import label_in_note


class Evidence(IntEnum):
    """How much speaks for a part. Only those with the most are offered to the caller."""

    ONE_SET = 0
    NUMBERS = 1
    SETS = 2
    LABELS = 3


@dataclass(frozen=True)
class Candidate:
    """A part that could hold the counts.

    Attributes:
        description: What it is, in a few words.
        evidence: How much speaks for it.
        read: Finds its table. No option is taken before this is called.
        key: Where it lies.
        sets: Its sets of counts, if that is what it consists of.
        jobs: Its jobs, if that is what it consists of.
        labels: The settings that it names, if they are known.
    """

    description: str
    evidence: Evidence
    read: Callable[[Options], Table]
    key: tuple[str, ...] = ()
    sets: Sequence[CountSet] = ()
    jobs: Sequence[SavedJob] = ()
    labels: frozenset[str] = frozenset()

    def within(self, name: str) -> "Candidate":
        """The same, as seen from one level up."""
        return replace(self, key=(name, *self.key))


def of_sets(sets: Sequence[CountSet], names: Sequence[str] = ()) -> Candidate:
    """The candidate that these sets of counts are."""
    labels = frozenset(letters_of(label) for each in sets if (label := label_in_note(each.fields)))
    evidence = Evidence.ONE_SET if len(sets) == 1 else Evidence.SETS
    is_labelled = len(labels) > 1 or any(has_role(name, "basis") for name in sets[0].fields)
    description = (
        f"{len(sets)} set{'s' * (len(sets) > 1)} of counts with{'out' * (not is_labelled)} labels"
    )
    read = partial(table_in_sets, sets, names=names)
    return Candidate(
        description,
        Evidence.LABELS if is_labelled else evidence,
        read,
        sets=sets,
        labels=labels if is_labelled else frozenset(),
    )


def of_jobs(jobs: Sequence[SavedJob], names: Sequence[str] = ()) -> Candidate:
    """The candidate that these saved results are."""
    description = "the result of a job" if len(jobs) == 1 else f"the results of {len(jobs)} jobs"
    return Candidate(
        description, Evidence.LABELS, partial(table_in_jobs, jobs, names=names), jobs=jobs
    )


def strongest(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Those with the most evidence."""
    most = max((each.evidence for each in candidates), default=None)
    return [each for each in candidates if each.evidence == most]


def joined(parts: Sequence[Candidate], *, is_ordered: bool) -> Candidate | None:
    """The parts as one, if they are pieces of one run: jobs, bare sets, or different settings."""
    names = [part.key[0] for part in parts]
    if len(parts) < 2:
        return None
    unordered = () if is_ordered or are_numbered(names) else names
    if all(part.jobs for part in parts):
        jobs = [job for part in parts for job in part.jobs]
        if not is_ordered and all(isinstance(job.info.get("created"), str) for job in jobs):
            return of_jobs(sorted(jobs, key=lambda job: job.info["created"]))
        return of_jobs(jobs, unordered)
    if all(part.sets and not part.labels for part in parts):
        sets = [
            CountSet(
                f"{name}, {each.place}",
                {**each.fields, "file": PurePosixPath(name).stem},
                each.counts,
            )
            for name, part in zip(names, parts)
            for each in part.sets
        ]
        return of_sets(sets, unordered)
    labels = frozenset().union(*(part.labels for part in parts))
    if all(part.labels for part in parts) and len(labels) == sum(
        len(part.labels) for part in parts
    ):
        if all(part.sets for part in parts):
            return of_sets(
                [
                    each._replace(place=f"{name}, {each.place}")
                    for name, part in zip(names, parts)
                    for each in part.sets
                ]
            )
        description = f"{len(parts)} tables of different settings"
        return Candidate(
            description,
            Evidence.LABELS,
            lambda options: Parts([part.read(options) for part in parts]),
            labels=labels,
        )
    return None
