"""A list of runs as the header entries and arrays of a saved file.

However many runs there are, the file has few members: one array for each type of number, and one
with the text of the runs' headers.
"""

import json
import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..data.container import TomographyData
from ..support.arrays import Array
from ..support.stored_arrays import expect
from .data import data_from_arrays, describe_data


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
    text = json.dumps(headers, default=lambda number: number.item()).encode()
    arrays = {f"entries/{kind}": np.concatenate(each) for kind, each in pieces.items()}
    return {"content": "sweep"}, arrays | {"headers": np.frombuffer(text, np.uint8)}


def sweep_from_arrays(_: dict[str, Any], arrays: Mapping[str, Array]) -> list[TomographyData]:
    """The inverse of `describe_sweep`."""
    left = {name.partition("/")[2]: arrays[name] for name in arrays if name != "headers"}

    def taken(kind: str, shape: list[int]) -> Array:
        expect(min(shape, default=0) >= 0)
        entries, left[kind] = np.split(left[kind], [math.prod(shape)])
        return entries.reshape(shape)

    runs = [
        data_from_arrays(header, {name: taken(*x) for name, x in header["arrays"].items()})
        for header in json.loads(arrays["headers"].tobytes())
    ]
    expect(runs and not any(map(len, left.values())))
    return runs
