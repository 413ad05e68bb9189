"""Reads a workbook or a MATLAB file from standard input, as a program of its own.

Their libraries are compiled, and a damaged file can crash them or make them take all memory. Here
that ends only this process. It imports nothing of the package, so that it starts quickly.
"""

import base64
import io
import json
import posixpath
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from string import ascii_uppercase
from typing import Any
from xml.etree import ElementTree

#: With its address, this stands in a cell that has an error, or a formula without a value.
NO_VALUE = "no value in "


def workbook(stream: io.BytesIO, most_cells: int) -> Any:
    """Each sheet's rows. A formula gives the value that was stored with it, and is never run."""
    from python_calamine import CalamineWorkbook

    book, sheets = CalamineWorkbook.from_filelike(stream), {}
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        if (most_cells := most_cells - (last_row + 1) * (last_column + 1)) < 0:
            raise MemoryError
        sheets[name] = sheet.to_python(skip_empty_area=False)
    with suppress(KeyError, zipfile.BadZipFile):  # Only .xlsx files have these parts.
        for name, address in _cells_without_values(zipfile.ZipFile(stream)):
            letters, row = address.rstrip("0123456789"), int(address.lstrip(ascii_uppercase))
            column = sum(26**k * (ord(letter) - 64) for k, letter in enumerate(letters[::-1]))
            if row <= len(sheets[name]) and column <= len(sheets[name][row - 1]):
                sheets[name][row - 1][column - 1] = f"{NO_VALUE}{address}"
    return sheets


def _cells_without_values(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """The sheet and address of each error, and each formula that was never worked out.

    Calamine gives those as empty, and an empty cell may stand for zero.
    """
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    paths = {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        raw = archive.read(paths[next(v for k, v in sheet.items() if k.endswith("}id"))])
        if re.search(rb"[<:]f[ >/]|t=.e.[ >]", raw):
            for cell in ElementTree.fromstring(raw).iterfind(".//{*}c[@r]"):
                is_open = cell.find("{*}f") is not None and not cell.findtext("{*}v")
                if cell.get("t") == "e" or (is_open and cell.get("t") != "str"):
                    yield sheet.get("name", ""), cell.get("r", "")


def matlab(stream: io.BytesIO, most_cells: int) -> Any:
    """The variables, with structs as dictionaries and cells as lists."""
    from scipy.io import loadmat

    variables = loadmat(stream, simplify_cells=True)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _plain(value: Any) -> Any:
    """For what JSON does not know: arrays, dates, and MATLAB's objects, which are only marked."""
    if type(value).__module__ == "datetime":
        return str(value)
    if type(value).__name__ in ("MatlabOpaque", "MatlabObject"):
        return {"__opaque__": True}
    if type(value).__module__ != "numpy":
        return None
    if value.dtype.kind in "OSU" or value.ndim == 0:
        return None if value.dtype.kind in "cV" else value.tolist()
    import numpy as np

    np.save(packed := io.BytesIO(), value, allow_pickle=False)
    return {"__npy__": base64.b64encode(packed.getvalue()).decode()}


def main() -> None:
    kind, most_bytes, most_cells, *sys.path = sys.argv[1:]
    with suppress(ImportError, ValueError, OSError):  # Not every system can limit memory.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (int(most_bytes),) * 2)
    read = {"workbook": workbook, "MATLAB file": matlab}[kind]
    content = read(io.BytesIO(sys.stdin.buffer.read()), int(most_cells))
    sys.stdout.write(json.dumps(content, default=_plain))


if __name__ == "__main__":
    main()
