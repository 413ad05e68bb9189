"""What a container opens to: a tree of dictionaries, lists, arrays and values, and these."""

import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...support.arrays import Array
from ..faults import NoCounts
from ..vocabulary import as_cell


@dataclass(frozen=True)
class Unread:
    """A part that is never read, such as a pickle or a link, with the reason."""

    reason: str


MATLAB_OBJECT = Unread(
    "this is a MATLAB object, such as a table or a string, which only MATLAB can open: write it "
    "with writetable, or save it after table2cell or cellstr"
)


@dataclass
class Lazy:
    """A part that is opened only once it is looked at."""

    _open: Callable[[], Any]

    @cached_property
    def node(self) -> Any:
        """What it holds."""
        try:
            return self._open()
        except NoCounts as error:
            return Unread(str(error))


@dataclass(frozen=True)
class LazyArray:
    """An array whose entries are read only if they are wanted."""

    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[], Array]


class Members(dict[str, Any]):
    """The files of a folder or an archive, or the sheets of a workbook. They may share one run."""

    #: Whether their order is known to be meant.
    is_ordered = True
    #: The names of folders with nothing in them, each of which may be a run that was lost.
    empty_folders: tuple[str, ...] = ()


class NumpyArrays(dict[str, Any]):
    """The arrays of an .npy or .npz file, where a table without labels is as `from_array` takes."""


class Rows(NamedTuple):
    """A stretch of rows, with the number of each one's line."""

    lines: Array
    cells: list[list[str]]


@dataclass(frozen=True)
class Spreadsheet:
    """Rows of text, in which the header and the table have yet to be found.

    Attributes:
        readings: Ways to read the rows, by the separator that each assumes.
        noun: What messages call a row.
        tables: Those that were found, by what was looked for. A sweep asks for each of its runs.
    """

    readings: Mapping[str, Callable[[], Iterator[Rows]]]
    noun: str = "line"
    tables: dict[object, Any] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def of(cls, rows: list[list[Any]], noun: str) -> "Spreadsheet":
        """From rows of any values."""
        cells = [[as_cell(value) for value in row] for row in rows]
        return cls({"": lambda: iter([Rows(np.arange(1, len(rows) + 1), cells)])}, noun)


@dataclass(frozen=True)
class Frame:
    """Named columns of equal length."""

    columns: Sequence[tuple[str, Sequence[Any]]]


@dataclass(frozen=True)
class SavedArchive:
    """A file of this package's own format."""

    archive: zipfile.ZipFile


def is_array(node: Any) -> bool:
    """Whether a node is an array, read or not."""
    return isinstance(node, np.ndarray | LazyArray)


def as_array(node: Array | LazyArray) -> Array:
    """An array's entries."""
    return node.read() if isinstance(node, LazyArray) else node


def as_list(value: Any) -> list[Any]:
    """A list or an array as a list, with text as strings."""
    if not is_array(value):
        return value
    array = as_array(value)
    return (array.astype(str) if array.dtype.kind == "S" else array).tolist()
