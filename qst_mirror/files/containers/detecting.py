"""Telling a source's kind from its content, and opening it as a tree."""

import os
import re
import sys
import zipfile
from functools import partial
from pathlib import Path
from typing import Any

from ...data.pandas_tables import is_pandas
from ...support.limits import Budget, require_shallow_tree
from ...support.paths import checked_path
from ..faults import NoCounts
from ..vocabulary import as_cell, has_role
from .archives import folder_members, gunzipped, open_zip, zip_members
from .hdf5 import is_hdf5, read_hdf5
from .isolated import read_matlab, read_workbook
from .json_text import parse_json
from .nodes import Frame, NumpyArrays, SavedArchive
from .numpy_arrays import ZippedArrays, read_npy
from .sources import Source, file_source, spooled
from .text import Text, read_text

_NPY_MAGIC = b"\x93NUMPY"
_ZIP_MAGICS = (b"PK\x03\x04", b"PK\x05\x06")
_GZIP_MAGIC, _OLD_OFFICE_MAGIC = b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_PICKLE_MAGIC = re.compile(b"\x80[\x02-\x05]")
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin"}
_ODS = b"application/vnd.oasis.opendocument.spreadsheet"
#: The member that marks this package's own format.
SAVED_HEADER = "header.json"
_OUR_HEADER = b'{\n "format": "qst_mirror"'


def open_container(given: Any, budget: Budget) -> Any:
    """What a path, an open file or a table of pandas holds."""
    if is_pandas(given, "DataFrame") or is_pandas(given, "Series"):
        return _frame_of(given)
    if hasattr(given, "read"):
        return open_source(spooled(Path(name_of(given)).name, given), 0, budget)
    path = checked_path(given)
    if str(given) == "-" and not path.exists():
        return open_source(spooled("-", getattr(sys.stdin, "buffer", sys.stdin)), 0, budget)
    if path.is_dir():
        return folder_members(path, partial(open_source, budget=budget), budget)
    return open_source(file_source(path), 0, budget)


def is_source(given: Any) -> bool:
    """Whether `open_container` takes this."""
    is_table = is_pandas(given, "DataFrame") or is_pandas(given, "Series")
    return is_table or isinstance(given, str | os.PathLike) or hasattr(given, "read")


def name_of(given: Any) -> str:
    """What messages call a source."""
    return file_name_of(given) or f"the {type(given).__name__}"


def file_name_of(given: Any) -> str:
    """Empty for a table of pandas, or a stream in memory."""
    if isinstance(given, str | os.PathLike):
        return str(given)
    name = getattr(given, "name", None) if hasattr(given, "read") else None
    return name if isinstance(name, str) else ""


def open_source(source: Source, depth: int, budget: Budget) -> Any:
    """The tree of a source that lies within this many archives and folders."""
    require_shallow_tree(depth)
    head = source.head()
    if head.startswith(_NPY_MAGIC):
        return NumpyArrays(counts=read_npy(source.rewound(), source.size))
    if head.startswith(_GZIP_MAGIC):
        return open_source(gunzipped(source, budget), depth + 1, budget)
    if head.startswith(_ZIP_MAGICS):
        return _of_zip(source, depth, budget)
    if head.startswith(_OLD_OFFICE_MAGIC):
        return read_workbook(source, source.size, budget)
    if is_hdf5(source):
        return read_hdf5(source, budget, depth)
    if head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI"):
        return read_matlab(source, budget)
    if _PICKLE_MAGIC.match(head):
        raise NoCounts("this is a pickle, which is never loaded: save the counts as JSON")
    if head.startswith(b"ustar", 257):
        raise NoCounts("this is a tar archive: unpack it, and load the folder")
    return Text(source, budget)


def read_values(path: Path) -> Any:
    """The array or the JSON value in a file that holds no counts."""
    source = file_source(path)
    if source.head().startswith(_NPY_MAGIC):
        return read_npy(source.rewound(), source.size)
    return parse_json(read_text(source, Budget()))


def _of_zip(source: Source, depth: int, budget: Budget) -> Any:
    archive = open_zip(source, budget)
    names = set(archive.namelist())
    if names & _WORKBOOK_PARTS or ("mimetype" in names and _starts_with(archive, "mimetype", _ODS)):
        return read_workbook(source, sum(m.file_size for m in archive.infolist()), budget)
    others = {name for name in names if not name.endswith(".npy")}
    if others == {SAVED_HEADER} or (
        SAVED_HEADER in others and _starts_with(archive, SAVED_HEADER, _OUR_HEADER)
    ):
        return SavedArchive(archive)
    if not others or names & {"counts.npy", "unitaries.npy"}:
        arrays = ZippedArrays(archive)
        return NumpyArrays({name: arrays.node(name) for name in arrays})
    return zip_members(archive, partial(open_source, budget=budget), depth)


def _starts_with(archive: zipfile.ZipFile, name: str, mark: bytes) -> bool:
    with archive.open(name) as stream:
        return stream.read(len(mark)) == mark


def _frame_of(table: Any) -> Frame:
    """The columns of a table of pandas, after its index unless that only numbers the rows."""
    table = table.to_frame(table.name or "count") if is_pandas(table, "Series") else table
    index, columns = table.index, [*table.items()]
    if index.name is not None or type(index).__name__ != "RangeIndex":
        columns[:0] = [(x.name, x) for x in map(index.get_level_values, range(index.nlevels))]
    return Frame([(_heading(name), _values(column)) for name, column in columns])


def _heading(name: Any) -> str:
    if isinstance(name, tuple):  # A pivot table puts the name of its values above the outcomes.
        parts = [str(part) for part in name if not has_role(str(part), "count")]
        return "".join(parts) or str(name[0])
    return as_cell(name)


def _values(column: Any) -> list[Any]:
    return [None if is_missing else x for x, is_missing in zip(column.tolist(), column.isna())]
