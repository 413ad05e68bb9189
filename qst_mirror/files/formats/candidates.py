"""`Candidate`: a part of a source that a format has recognised."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

from ..faults import pointing_to_a_way_in
from ..options import Options
from ..tables.cells import Sheet


class Evidence(IntEnum):
    """How much speaks for a part. Only those with the most are offered to the caller."""

    ONE_SET = 0
    NUMBERS = 1
    SETS = 2
    LABELS = 3
    NAMED = 4  #: It has the columns that the caller named.


@dataclass(frozen=True)
class Candidate:
    """A part that could hold the counts.

    Attributes:
        description: What it is, in a few words.
        evidence: How much speaks for it.
        read: Gives its data. No option is taken before this is called.
        key: Where it lies.
        labels: The settings that it names, if they are known.
        are_means: Whether it holds expectation values, which may be derived from counts nearby.
        is_whole: Whether it has no labels, but just the size of a tomography.
        pieces: The names of the parts that were joined into it.
        sets: Its sets of counts, if that is what it consists of; and so for `jobs` and `sheet`.
    """

    description: str
    evidence: Evidence
    read: Callable[[Options], Any]
    key: tuple[str, ...] = ()
    labels: frozenset[str] = frozenset()
    are_means: bool = False
    is_whole: bool = False
    pieces: Sequence[str] = ()
    sets: Sequence[Any] = ()
    jobs: Sequence[Any] = ()
    sheet: Sheet | None = None

    def within(self, name: str) -> "Candidate":
        """The same, as seen from one level up."""
        return replace(self, key=(name, *self.key))


def plain(read: Callable[[Options], Any]) -> Callable[[Options], Any]:
    """The reader of a plain layout, whose refusals point to the tidy table."""
    return pointing_to_a_way_in()(read)
