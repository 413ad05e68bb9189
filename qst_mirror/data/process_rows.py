"""Data of a process or an instrument from one table, whose rows name an input and a setting."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..measurements.instrument import Instrument, Probes
from ..measurements.lossy import Lossy
from ..support.arrays import Array
from .container import ProcessData, TomographyData, from_runs
from .processes import KnownInput, inputs_at, process_data
from .repeats import DEFAULT_ADVICE, Advice, add_up, pool_repeats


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
    layout = data_of(distinct, _numbered_cells((len(distinct), outcomes)))
    row_of = (layout.compact_counts.ravel()[::outcomes].astype(int) - 1) // outcomes

    def label(pair: Array) -> str:
        return f"{layout.measurement.label(row_of.tolist().index(pair[0]))} after input {pair[1]}"

    pairs = np.column_stack([setting_of.ravel(), rows.inputs])
    pairs, counts, provenance = pool_repeats(pairs, rows.counts, label, advice)
    tables = np.zeros((len(states), len(distinct), outcomes), dtype=counts.dtype)
    tables[pairs[:, 1], pairs[:, 0]] = counts
    known = [
        KnownInput(factors, TomographyData(layout.measurement, _laid_out(table, layout)))
        for factors, table in zip(states, tables)
        if table.any()
    ]
    return process_data(known, input_dims).with_provenance(provenance)


def instrument_of_rows(
    states: Sequence[Sequence[Array]],
    input_dims: tuple[int, ...],
    rows: Rows,
    data_of: Callable[[Array, Array], TomographyData] | None,
    names: Sequence[str],
    advice: Advice = DEFAULT_ADVICE,
) -> ProcessData:
    """The same for rows that hold each branch's counts in turn. A detector has no `data_of`."""

    def label(key: Array) -> str:
        return f"bases {key[1:].tolist()} after input {key[0]}"

    keys = np.column_stack([rows.inputs, rows.settings])
    keys, counts, provenance = pool_repeats(keys, rows.counts, label, advice)
    tables = counts.reshape(len(counts), len(names), -1).swapaxes(0, 1)
    cells = Rows(keys[:, 0], keys[:, 1:], _numbered_cells(tables.shape[1:]))
    if data_of is None:
        inputs, places = inputs_at([states[k] for k in cells.inputs], input_dims)
        layout = ProcessData(Probes(inputs), add_up(cells.counts, places, len(inputs)))
    else:
        layout = process_of_rows(states, input_dims, cells, data_of)
    instrument = Instrument(layout.measurement, names)
    by_branch = np.array([_laid_out(table, layout) for table in tables])
    return ProcessData(instrument, instrument.side_by_side(by_branch), provenance)


def lossy_branch(data: TomographyData) -> ProcessData:
    """The first branch of an instrument by itself. Each setting's trials are its exposure."""
    runs = []
    for part, counts in data.runs():
        assert isinstance(part, Instrument)
        runs.append((part.inner, part.by_branch(counts)[0]))
    kept = from_runs(runs)
    measurement = Lossy(kept.measurement, data.shots_by_setting, are_trials=True)
    return ProcessData(measurement, kept.compact_counts.ravel(), data.provenance)


def _numbered_cells(shape: tuple[int, ...]) -> Array:
    """A table of 1, 2, 3 and so on. Data built from it show where each cell of a table goes."""
    return np.arange(1, math.prod(shape) + 1).reshape(shape)


def _laid_out(table: Array, layout: TomographyData) -> Array:
    """A table's counts in the order of data that were built from its `_numbered_cells`."""
    return np.insert(table.ravel(), 0, 0)[layout.compact_counts]
