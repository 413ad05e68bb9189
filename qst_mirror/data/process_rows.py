"""Data of a process from one table, in which each row names its input and its setting."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from .container import ProcessData, TomographyData
from .processes import KnownInput, process_data
from .repeats import DEFAULT_ADVICE, Advice, pool_repeats


class Rows(NamedTuple):
    """Rows of counts, each with the number of its input and its (qubits,) setting."""

    inputs: Array
    settings: Array
    counts: Array


def process_of_rows(
    states: Sequence[Sequence[Array]],
    input_dims: tuple[int, ...],
    rows: Rows,
    data_of: Callable[[Array, Array], TomographyData],
    advice: Advice = DEFAULT_ADVICE,
) -> ProcessData:
    """The data of rows of counts. `data_of(settings, table)` builds one output's, and runs once."""
    distinct, setting_of = np.unique(rows.settings, axis=0, return_inverse=True)
    outcomes = rows.counts.shape[1]
    layout = data_of(distinct, numbered_cells((len(distinct), outcomes)))
    row_of = (layout.compact_counts.ravel()[::outcomes].astype(int) - 1) // outcomes

    def label(pair: Array) -> str:
        return f"{layout.measurement.label(row_of.tolist().index(pair[0]))} after input {pair[1]}"

    pairs = np.column_stack([setting_of.ravel(), rows.inputs])
    pairs, counts, provenance = pool_repeats(pairs, rows.counts, label, advice)
    tables = np.zeros((len(states), len(distinct), outcomes), dtype=counts.dtype)
    tables[pairs[:, 1], pairs[:, 0]] = counts
    known = [
        KnownInput(factors, TomographyData(layout.measurement, laid_out(table, layout)))
        for factors, table in zip(states, tables)
        if table.any()
    ]
    return process_data(known, input_dims).with_provenance(provenance)


def numbered_cells(shape: tuple[int, ...]) -> Array:
    """A table of 1, 2, 3 and so on. Data built from it show where each cell of a table goes."""
    return np.arange(1, math.prod(shape) + 1).reshape(shape)


def laid_out(table: Array, layout: TomographyData) -> Array:
    """A table's counts in the order of data that were built from its `numbered_cells`."""
    return np.insert(table.ravel(), 0, 0)[layout.compact_counts]
