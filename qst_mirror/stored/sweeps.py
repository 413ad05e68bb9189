"""A list of runs as the header entries and arrays of a saved file.

However many runs there are, the file has few members: one array for each type of number, and one
with the text of the runs' headers.
"""

import io
import json
import math
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..data.container import TomographyData
from ..support.arrays import Array
from ..support.limits import require_within
from ..support.stored_arrays import expect
from .data import data_from_arrays, describe_data

# Parsing takes a hundred times the memory of the text, so each run's is read by itself.
_HEADER_BYTES = 2**20


def describe_sweep(runs: list[TomographyData]) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header entries and the arrays."""
    headers: list[dict[str, Any]] = []
    pieces = defaultdict(list)
    for header, arrays in map(describe_data, runs):
        layout: dict[str, Any] = {}
        headers.append(header | {"arrays": layout})
        for name, array in arrays.items():
            pieces[kind := np.asarray(array).dtype.str[1:]].append(np.ravel(array))
            layout[name] = [kind, np.shape(array)]
    lines = [json.dumps(each, default=lambda number: number.item()).encode() for each in headers]
    require_within(max(map(len, lines)), _HEADER_BYTES, "header bytes", "Shorten the swept values")
    text = b"\n".join(lines)
    arrays = {f"entries/{kind}": np.concatenate(each) for kind, each in pieces.items()}
    return {"content": "sweep"}, arrays | {"headers": np.frombuffer(text, np.uint8)}


def sweep_from_arrays(_: dict[str, Any], arrays: Mapping[str, Array]) -> list[TomographyData]:
    """The inverse of `describe_sweep`."""
    left = {name.partition("/")[2]: arrays[name] for name in arrays if name != "headers"}

    def taken(kind: str, shape: list[int]) -> Array:
        expect(min(shape, default=0) >= 0)
        entries, left[kind] = np.split(left[kind], [math.prod(shape)])
        return entries.reshape(shape)

    next_line = partial(io.BytesIO(arrays["headers"].data).readline, _HEADER_BYTES + 1)
    runs = [
        data_from_arrays(header, {name: taken(*x) for name, x in header["arrays"].items()})
        for header in map(json.loads, iter(next_line, b""))
    ]
    expect(runs and not any(map(len, left.values())))
    return runs
