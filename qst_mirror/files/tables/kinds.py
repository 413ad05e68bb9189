"""The kinds of table. Each says which cell is which, and leaves open what they mean."""

from dataclasses import dataclass
from typing import Any, TypeAlias

from ...adapters.results.shots import CircuitShots
from ...support.arrays import Array
from ..cells import Cells
from ..containers.nodes import SavedArchive


@dataclass(frozen=True)
class CountCells:
    """A Pauli label, an outcome and a count for each entry.

    Attributes:
        counts: `None` where each entry is one shot.
        factor: What turns each of `counts` into a number of events.
        runs: The job or run of each entry, where the file has a column for it.
        may_have_blanks: Whether, as in pandas' tables, the cell of an unseen outcome may be empty.
    """

    labels: Cells
    outcomes: Cells
    counts: Cells | None
    factor: Array | float = 1.0
    runs: Array | None = None
    may_have_blanks: bool = False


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
class ShotArrays:
    """(settings, shots, qubits) bits, under (settings, qubits) bases or 2x2 unitaries."""

    settings: Array
    bits: Array


@dataclass(frozen=True)
class PlateAngles:
    """In radians, the angle of each (entry, photon)'s half-wave plate and quarter-wave plate."""

    half: Array
    quarter: Array


@dataclass(frozen=True)
class PhotonCounts:
    """A projector and a count for each entry, and perhaps its counting time and accidentals."""

    projectors: Cells | PlateAngles
    counts: Array
    times: Array | None = None
    accidentals: Array | None = None


@dataclass(frozen=True)
class ExpectationCells:
    """An observable's label and a mean for each entry, and perhaps its shots."""

    labels: Cells
    means: Cells
    shots: Cells | None = None


@dataclass(frozen=True)
class JobShots:
    """The shots of each circuit of a saved job."""

    by_circuit: list[CircuitShots]
    #: For circuits that do not describe themselves, the label of each.
    labels: list[str] | None = None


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


@dataclass(frozen=True)
class Parts:
    """Tables that each hold other settings of one run."""

    tables: list["Table"]


Table: TypeAlias = (
    TablesByInput
    | CountCells
    | CountArray
    | UnitaryArrays
    | ShotArrays
    | PhotonCounts
    | Parts
    | SavedArchive
    | ExpectationCells
    | JobShots
    | KwiatRows
    | KwiatEntries
)
