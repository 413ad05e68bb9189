"""The kinds of table. Each says which cell is which, and leaves the cells as they were written.

`places` name each entry's place in the file, such as "line 12", for messages.
"""

import reprlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ...adapters.results.shots import CircuitShots
from ...errors import TomographyError
from ...support.arrays import Array


@dataclass
class CountCells:
    """A Pauli label, an outcome and a count for each entry."""

    places: list[str] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    outcomes: list[str] = field(default_factory=list)
    counts: list[str] = field(default_factory=list)
    #: The job or run of each entry, where the file has a column for it.
    runs: list[str] = field(default_factory=list)
    #: Whether, as in pandas' tables, the cell of an unseen outcome may be empty.
    may_have_blanks: bool = False

    def add(self, place: str, label: str, outcome: str, count: str) -> None:
        """Append one entry."""
        self.places.append(place)
        self.labels.append(label)
        self.outcomes.append(outcome)
        self.counts.append(count)

    def add_row(self, place: str, label: str, counts: Sequence[str]) -> None:
        """Append the counts of all of a setting's outcomes, in order."""
        if len(label) > 64 or len(counts) != 2 ** len(label):
            raise TomographyError(
                f"{place}: {len(counts)} counts do not fit the setting {reprlib.repr(label)}: list "
                "one for each outcome, or name the outcomes"
            )
        for outcome, count in enumerate(counts):
            self.add(place, label, hex(outcome), count)


@dataclass(frozen=True)
class CountArray:
    """A row for each Pauli setting. Without `settings`, the rows are all of them in order."""

    counts: Array
    settings: Array | None = None


@dataclass(frozen=True)
class UnitaryArrays:
    """A row of counts for each product of one-qubit unitaries."""

    unitaries: Array
    counts: Array


@dataclass(frozen=True)
class PhotonCells:
    """A projector's label and a count for each entry, and perhaps a counting time."""

    places: list[str]
    labels: list[str]
    counts: list[str]
    times: list[str] | None = None


@dataclass(frozen=True)
class ExpectationCells:
    """An observable's label and a mean for each entry, and perhaps its shots."""

    places: list[str]
    labels: list[str]
    means: list[str]
    shots: list[str] | None = None


@dataclass(frozen=True)
class JobShots:
    """The shots of each circuit of a saved job."""

    by_circuit: list[CircuitShots]


@dataclass(frozen=True)
class KwiatRows:
    """Quantum-Tomography's older format: its settings, among them the rows of `tomoinput`."""

    conf: dict[str, Any]


@dataclass(frozen=True)
class KwiatEntries:
    """Quantum-Tomography's JSON format, with the settings from the file beside it."""

    content: dict[str, Any]
    conf: dict[str, Any]


@dataclass(frozen=True)
class TablesByInput:
    """For a process: each input as it was written, with its first place and its table."""

    tables: dict[str, tuple[str, "Table"]]


Table: TypeAlias = (
    TablesByInput
    | CountCells
    | CountArray
    | UnitaryArrays
    | PhotonCells
    | ExpectationCells
    | JobShots
    | KwiatRows
    | KwiatEntries
)
