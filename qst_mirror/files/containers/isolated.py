"""Workbooks and MATLAB files, which `child_reader` opens in a process of its own."""

import base64
import io
import json
import os
import re
import struct
import subprocess
import sys
import zlib
from typing import Any

import numpy as np

from ...errors import TomographyError
from ...support.limits import NESTING, WORKBOOK_CELLS, Budget, require_shallow_tree
from ...support.memory import require_memory
from . import child_reader
from .json_text import require_shallow_json
from .nodes import MATLAB_OBJECT, Members, Spreadsheet
from .numpy_arrays import read_npy
from .sources import Source

# The child may take this much memory, and this many times the unpacked file's size more.
_BASE_BYTES, _BYTES_PER_BYTE = 2**30, 16
_BASE_SECONDS, _SECONDS_PER_BYTE = 60, 1e-6
_MATLAB_HEADER, _MATLAB_COMPRESSED = 128, 15


def read_workbook(source: Source, unpacked: int, budget: Budget) -> Members:
    """The sheets of an .xlsx, .xls or .ods file."""
    budget.spend_text(unpacked)
    sheets = _read("workbook", source.read(), unpacked)
    return Members(
        {name: Spreadsheet.of(_as_typed(_main_part(rows)), "row") for name, rows in sheets.items()}
    )


def _main_part(rows: list[list[Any]]) -> list[list[Any]]:
    """A sheet without its empty columns, and without short notes that stand beyond those."""
    is_filled = np.array([[*map(_has_value, row)] for row in rows], dtype=bool, ndmin=2)
    rows = [row if filled.any() else [""] * len(row) for row, filled in zip(rows, is_filled)]
    used = np.flatnonzero(is_filled.any(axis=0))
    blocks = np.split(used, np.flatnonzero(np.diff(used) > 1) + 1)
    heights = [np.count_nonzero(is_filled[:, block].any(axis=1)) for block in blocks]
    kept = [k for block, height in zip(blocks, heights) if 2 * height > max(heights) for k in block]
    return [[row[k] for k in kept] for row in rows]


def _has_value(cell: Any) -> bool:
    return cell != "" and not (isinstance(cell, str) and cell.startswith(child_reader.NO_VALUE))


def _as_typed(rows: list[list[Any]]) -> list[list[Any]]:
    """A workbook holds every number as a float, even an outcome such as 10."""
    return [[int(x) if isinstance(x, float) and x.is_integer() else x for x in row] for row in rows]


def read_matlab(source: Source, budget: Budget) -> Any:
    """The variables of a MATLAB file before version 7.3."""
    budget.spend_text(source.size)
    raw, position, unpacked = source.read(), _MATLAB_HEADER, source.size
    order = "<" if raw[_MATLAB_HEADER - 2 : _MATLAB_HEADER] == b"IM" else ">"
    while position + 8 <= len(raw):
        budget.spend_members(1)
        kind, size = struct.unpack_from(order + "II", raw, position)
        if kind == _MATLAB_COMPRESSED:  # It begins with the same kind of tag, which has its size.
            tag = zlib.decompressobj().decompress(raw[position + 8 : position + 1024], 8)
            budget.spend_text(inner := struct.unpack(order + "II", tag.ljust(8, b"\0"))[1])
            unpacked += inner
        position += 8 + size
    return _read("MATLAB file", raw, unpacked)


def _read(kind: str, raw: bytes, unpacked: int) -> Any:
    limits = [str(_BASE_BYTES + _BYTES_PER_BYTE * unpacked), str(WORKBOOK_CELLS)]
    command = [sys.executable, "-I", child_reader.__file__, kind, *limits, *filter(None, sys.path)]
    try:
        done = subprocess.run(
            command,
            input=raw,
            capture_output=True,
            timeout=_BASE_SECONDS + _SECONDS_PER_BYTE * unpacked,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
        )
    except subprocess.TimeoutExpired:
        raise TomographyError(f"the {kind} takes too long to open: export it as CSV") from None
    if done.returncode:
        raise _failure(kind, done.stderr.decode(errors="replace").strip())
    require_memory(8 * len(done.stdout), f"this {kind}")
    text = done.stdout.decode()
    require_shallow_json(text)
    return json.loads(text, object_hook=_array)


def _failure(kind: str, complaint: str) -> TomographyError:
    last_line = complaint.rpartition("\n")[2][:200]
    if re.search("memory|cell limit", complaint.lower()):
        return TomographyError(
            f"the {kind} is damaged, or spans more than the limit of {WORKBOOK_CELLS:,} cells: "
            "delete any stray cell far from the table, or export it as CSV"
        )
    if last_line.startswith("ModuleNotFoundError"):
        return TomographyError("a workbook needs a library: pip install python-calamine")
    if last_line.startswith("RecursionError"):
        require_shallow_tree(NESTING + 1)
    return TomographyError(
        f"the {kind} is damaged or locked ({last_line or 'its reader crashed'}): save it again, or "
        "export it as CSV"
    )


def _array(content: dict[str, Any]) -> Any:
    if content.keys() != {"__npy__"}:
        return MATLAB_OBJECT if content.keys() == {"__opaque__"} else content
    raw = base64.b64decode(content["__npy__"])
    return read_npy(io.BytesIO(raw), len(raw))
