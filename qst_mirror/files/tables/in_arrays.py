"""The table in an array of numbers: by setting and outcome, flat, or of photons."""

import itertools
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...data.labels import parse_labels
from ...errors import TomographyError
from ...support.arrays import Array
from ...support.checks import numeric_array, whole_number
from ..cells import Cells
from ..limits import require_few_qubits
from ..numbers import with_seconds
from ..options import LeftOpen, NoCounts, Options, mention
from ..vocabulary import as_cell, is_polarization, is_tuple, label_within, letters_of
from .kinds import CountArray, CountCells, PhotonCounts, Table
from .selecting import taken
from .unlabelled import labels_in_order, listed_labels

_PHOTON_ORDERS = {6: "HVDARL", 4: "HVDR"}


def may_be_counts(shape: tuple[int, ...]) -> bool:
    """Whether an array of this shape could hold a tomography."""
    sides = [side for side in shape if side > 1]
    if len(sides) >= 2 and any(side.bit_count() == 1 for side in sides[-2:]):
        return min(sides[-2:]) > 2 or max(sides[-2:]) % 3 == 0
    return any(_exponent(math.prod(shape), base) > (base == 4) for base in (6, 4))


def table_in_array(
    array: Array, options: Options, labels: Sequence[str] = (), *, has_usual_order: bool = False
) -> Table:
    """The table in an array.

    Args:
        array: The numbers.
        options: Those of `load`.
        labels: The text beside each row, if there is any.
        has_usual_order: Whether a whole table without labels is as `from_array` takes it.
    """
    array, given = numeric_array(array, "the counts", real=True), options.peek("settings")
    if array.ndim > 2 and options.peek("index") is not None:
        array = _one_of_stack(array, options)
    if _is_of_photons(given) or (np.squeeze(array).ndim < 2 and not labels):
        return table_in_column(array.ravel()[taken(array.size, options)], options)
    if np.squeeze(array).ndim > 2:
        array = _one_of_stack(array, options)
    table = array.reshape(len(labels), -1) if labels else np.squeeze(array)
    if not _exponent(table.shape[1], 2) and _exponent(len(table), 2) and table.shape[1] % 3 == 0:
        table = table.T
        options.understood["each column"] = "one setting"
    if not (n := _exponent(table.shape[1], 2)):
        raise _bad_shape(table.shape)
    if options.peek("take") is not None:
        rows = taken(len(table), options)
        table, labels = table[rows], [labels[row] for row in rows if labels]
    if has_usual_order and given is None and not labels and len(table) == 3**n:
        options.understood["the rows"] = "all settings, in the order XYZ"
        return CountArray(table)
    return _of_rows(table, options, labels)


def table_in_column(counts: Array, options: Options) -> Table:
    """The table in one list of all counts, to which `take` has been applied."""
    if _is_of_photons(given := options.peek("settings")):
        return _photon_table(counts, options)
    return _of_rows(_unflattened(counts, given), options)


def _of_rows(table: Array, options: Options, labels: Sequence[str] = ()) -> Table:
    """A row for each setting and a column for each outcome."""
    require_few_qubits(n := _exponent(table.shape[1], 2))
    settings = noted = [label_within(label) for label in labels]
    if not all(noted) and options.peek("settings") is None:
        row = noted.index("")
        raise TomographyError(f"row {row + 1}: unknown label {labels[row][:40]!r}: correct it")
    if len(noted) != 1 or not noted[0]:
        settings = labels_in_order(len(table), lambda count: n, options, noted)
    letters = [letters_of(label) for label in settings]
    if {*map(len, letters)} == {n} and not any(map(is_tuple, settings)):
        return CountArray(table, parse_labels(letters))
    # Only cells can have their order turned, or some of their bits chosen.
    rows = np.repeat(np.arange(len(table)), table.shape[1])
    cells_of = partial(Cells.of, entries=rows + 1, name_of_entry="row {}".format)
    return CountCells(
        cells_of(settings[row] for row in rows),
        cells_of([f"{k:0{n}b}" for k in range(2**n)] * len(table)),
        cells_of(map(as_cell, table.ravel().tolist())),
    )


def _one_of_stack(stack: Array, options: Options) -> Array:
    index = [
        whole_number(k, "index", least=0) for k in np.ravel(options.take("index", ())).tolist()
    ]
    if len(index) != stack.ndim - 2 or any(k >= size for k, size in zip(index, stack.shape)):
        first = 0 if stack.ndim == 3 else [0] * (stack.ndim - 2)
        sizes = " by ".join(map(str, stack.shape[:-2]))
        raise LeftOpen(
            f"there are {sizes} tables: choose one, such as {mention('index', first)}", index=first
        )
    return stack[tuple(index)]


def _is_of_photons(settings: Any) -> bool:
    labels = [] if settings is None else listed_labels(settings) or [settings]
    return bool(labels) and all(isinstance(each, str) and is_polarization(each) for each in labels)


def _photon_table(counts: Array, options: Options) -> PhotonCounts:
    """Counts in the order that the caller gives, with the last photon fastest."""
    if (labels := listed_labels(given := options.take("settings"))) is None:
        labels = [
            *map("".join, itertools.product(given, repeat=_exponent(len(counts), len(given))))
        ]
    if len(labels) != len(counts):
        raise TomographyError(
            f"{mention('settings')} does not give one label for each of the {len(counts)} counts: "
            "list them all, as in HH,HV,..."
        )
    cells = Cells.of(labels, np.arange(1, len(labels) + 1), "count {}".format)
    return PhotonCounts(cells, with_seconds(counts, options))


def _unflattened(counts: Array, settings: Any) -> Array:
    """A table from all outcomes of the first setting, then all of the second, and so on."""
    if settings is not None and (labels := listed_labels(settings)):
        n = 0 if len(counts) % len(labels) else _exponent(len(counts) // len(labels), 2)
    else:
        n = _exponent(len(counts), 2 * len(settings or "XYZ"))
    totals = counts.reshape(-1, 2**n).sum(axis=1)
    # Equal shots tell settings from as many photon counts.
    if not n or (settings is None and np.ptp(totals) > 1e-3 * totals.max()):
        raise _bad_shape(counts.shape, may_be_pauli=n > 0)
    return counts.reshape(-1, 2**n)


def _bad_shape(shape: tuple[int, ...], *, may_be_pauli: bool = False) -> TomographyError:
    for_qubits = f"; for qubits, that of the bases, such as {mention('settings', 'XYZ')}"
    for base, order in _PHOTON_ORDERS.items():
        if _exponent(math.prod(shape), base) and (len(shape) == 1 or set(shape) == {base}):
            return LeftOpen(
                f"the {math.prod(shape)} counts have no labels. For photons, give the order of "
                f"each one's projectors, such as {mention('settings', order)}, with the last "
                f"photon fastest{for_qubits * may_be_pauli}",
                settings=order,
            )
    return NoCounts(
        f"the array has shape {shape}: save a row for each setting and a column for each of the "
        "2**n outcomes, or give each count a label"
    )


def _exponent(number: int, base: int) -> int:
    """The n with base**n == number, or 0."""
    n = round(math.log(number, base)) if number > 1 and base > 1 else 0
    return n if base**n == number else 0
