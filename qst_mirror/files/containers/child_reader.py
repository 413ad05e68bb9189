"""Reads a workbook or a MATLAB file from standard input, as a program of its own.

Their libraries are compiled, and a damaged file can crash them or make them take all memory. Here
that ends only this process. It imports nothing of the package, so that it starts quickly.
"""

import base64
import io
import json
import sys
from contextlib import suppress
from typing import Any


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
    return sheets


def matlab(stream: io.BytesIO, most_cells: int) -> Any:
    """The variables, with structs as dictionaries and cells as lists."""
    from scipy.io import loadmat

    variables = loadmat(stream, simplify_cells=True)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _plain(value: Any) -> Any:
    """For what JSON does not know: arrays, dates, and MATLAB's objects, which are left out."""
    if type(value).__module__ == "datetime":
        return str(value)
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
