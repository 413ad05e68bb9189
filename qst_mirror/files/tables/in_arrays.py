"""The table in an array of numbers: by setting and outcome, flat, or of photons."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...data.product import parse_labels
from ...errors import TomographyError
from ...support.arrays import Array
from ...support.checks import numeric_array, positive, whole_number
from ...support.memory import require_table_memory
from ..cells import Cells
from ..containers.nodes import as_array
from ..limits import require_few_qubits
from ..numbers import whole_if_close
from ..options import LeftOpen, NoCounts, Options, mention
from ..vocabulary import as_cell, is_polarization, is_tuple, label_within, letters_of
from .kinds import CountArray, CountCells, PhotonCounts, Table, UnitaryArrays
from .selecting import taken
from .unlabelled import labels_in_order

_PHOTON_ORDERS = {6: "HVDARL", 4: "HVDR"}


def table_in_unitaries(arrays: Mapping[str, Any], options: Options) -> Table:
    """`unitaries` with `counts` or `samples`."""
    unitaries = as_array(arrays["unitaries"])
    require_few_qubits(n := unitaries.shape[1])
    if "counts" in arrays:
        counts = as_array(arrays["counts"])
    else:
        counts = _tallied(as_array(arrays["samples"]), n)
    if len(counts) == len(unitaries) and options.peek("take") is not None:
        rows = taken(len(counts), options)
        unitaries, counts = unitaries[rows], counts[rows]
    return UnitaryArrays(unitaries, counts)


def may_be_counts(shape: tuple[int, ...]) -> bool:
    """Whether an array of this shape could hold a tomography."""
    sides = [side for side in shape if side > 1]
    if len(sides) >= 2 and any(side.bit_count() == 1 for side in sides[-2:]):
        return min(sides[-2:]) > 2 or max(sides[-2:]) % 3 == 0
    return any(_exponent(math.prod(shape), base) > (base == 4) for base in (6, 4))


def table_in_array(
    array: Array,
    options: Options,
    labels: Sequence[str] = (),
    *,
    has_usual_order: bool = False,
    is_selected: bool = False,
) -> Table:
    """The table in an array, whose rows may have labels.

    Args:
        array: The numbers.
        options: Those of `load`.
        labels: The text beside each row.
        has_usual_order: Whether a whole table without labels is as `from_array` takes it.
        is_selected: Whether `take` has been applied.
    """
    array, given = (
        np.squeeze(numeric_array(array, "the counts", real=True))
        if array.ndim > 2 or not labels
        else array,
        options.peek("settings"),
    )
    if array.ndim > 2 and (options.peek("index") is not None or not _is_of_photons(given)):
        array = _one_of_stack(array, options)
    if _is_of_photons(given):
        return _photon_table(array.ravel(), options, is_selected)
    if array.ndim < 2 and not (given and _exponent(array.size, 2)):
        return _flat_table(array.ravel(), options, is_selected)
    table = np.atleast_2d(array)
    if not _exponent(table.shape[1], 2) and _exponent(len(table), 2) and table.shape[1] % 3 == 0:
        table = table.T
        options.understood["each column"] = "one setting"
    if not (n := _exponent(table.shape[1], 2)):
        raise _bad_shape(table.shape)
    require_few_qubits(n)
    if not is_selected and options.peek("take") is not None:
        rows = taken(len(table), options)
        table, labels = table[rows], [labels[k] for k in rows if labels]
    if has_usual_order and given is None and not labels and len(table) == 3**n:
        options.understood["the rows"] = "all settings, in the order XYZ"
        return CountArray(table)
    noted = [label_within(label) for label in labels]
    if labels and not all(noted) and given is None:
        raise TomographyError(
            f"row {noted.index('') + 1}: unknown label {labels[noted.index('')][:40]!r}: correct it"
        )
    listed = (
        noted
        if len(table) == 1 and any(noted)
        else labels_in_order(len(table), lambda count: n, options, noted)
    )
    if {len(letters_of(label)) for label in listed} == {n} and not any(map(is_tuple, listed)):
        return CountArray(table, parse_labels([*map(letters_of, listed)]))
    rows = np.repeat(np.arange(len(table)), table.shape[1])  # Bits may have to be chosen.
    cells = (
        [listed[row] for row in rows],
        [f"{k:0{n}b}" for k in range(2**n)] * len(table),
        map(as_cell, table.ravel().tolist()),
    )
    of_labels, outcomes, counts = (Cells.of(texts, rows + 1, "row {}".format) for texts in cells)
    return CountCells(of_labels, outcomes, counts)


def _one_of_stack(stack: Array, options: Options) -> Array:
    index = np.ravel(options.take("index", ())).tolist()
    if len(index) != stack.ndim - 2 or any(
        whole_number(k, "index", least=0) >= n for k, n in zip(index, stack.shape)
    ):
        first = 0 if stack.ndim == 3 else [0] * (stack.ndim - 2)
        raise LeftOpen(
            f"there are {' by '.join(map(str, stack.shape[:-2]))} tables: choose one, such as "
            f"{mention('index', first)}",
            index=first,
        )
    return stack[tuple(map(int, index))]


def _is_of_photons(settings: Any) -> bool:
    listed = (
        settings.split(",")
        if isinstance(settings, str)
        else list(() if settings is None else settings)
    )
    return len(listed) > 0 and all(isinstance(s, str) and is_polarization(s) for s in listed)


def _photon_table(counts: Array, options: Options, is_selected: bool) -> PhotonCounts:
    """Counts in the order that the caller gives, with the last photon fastest."""
    given = options.take("settings")
    counts = counts if is_selected else counts[taken(len(counts), options)]
    if isinstance(given, str) and "," not in given:
        n = _exponent(len(counts), len(given))
        labels = [*map("".join, itertools.product(given, repeat=n))] if n else []
    else:
        labels = given.split(",") if isinstance(given, str) else list(given)
    if len(labels) != len(counts):
        raise TomographyError(
            f"{mention('settings')} does not give one label for each of the {len(counts)} counts: "
            "list them all, as in HH,HV,..."
        )
    cells = Cells.of(labels, np.arange(1, len(labels) + 1), "count {}".format)
    return PhotonCounts(
        cells, whole_if_close(counts * positive(options.take("seconds", 1), "seconds"))
    )


def _flat_table(counts: Array, options: Options, is_selected: bool) -> Table:
    """All outcomes of the first setting, then all of the second, and so on."""
    counts = counts if is_selected else counts[taken(len(counts), options)]
    given = options.peek("settings")
    if given is not None and not (isinstance(given, str) and "," not in given):
        settings = len(given.split(",") if isinstance(given, str) else given)
        n = (
            _exponent(len(counts) // max(settings, 1), 2)
            if len(counts) % max(settings, 1) == 0
            else 0
        )
    else:
        n = _exponent(len(counts), 2 * len(given or "XYZ"))
    totals = counts.reshape(-1, 2**n).sum(axis=1)
    if not n or (given is None and np.ptp(totals) > 1e-3 * totals.max()):
        raise _bad_shape(counts.shape, may_be_pauli=n > 0)
    return table_in_array(counts.reshape(-1, 2**n), options, is_selected=True)


def _bad_shape(shape: tuple[int, ...], *, may_be_pauli: bool = False) -> TomographyError:
    for base, order in _PHOTON_ORDERS.items():
        if _exponent(math.prod(shape), base) and (len(shape) == 1 or set(shape) == {base}):
            return LeftOpen(
                f"the {math.prod(shape)} counts have no labels. For photons, give the order of "
                f"each one's projectors, such as {mention('settings', order)}, with the last "
                "photon fastest"
                + f"; for qubits, that of the bases, such as {mention('settings', 'XYZ')}"
                * may_be_pauli,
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


def _tallied(samples: Array, n: int) -> Array:
    if (
        samples.ndim != 2
        or samples.dtype.kind not in "iu"
        or samples.min() < 0
        or int(samples.max()) >> n
    ):
        raise TomographyError(f"samples must be (settings, shots) integers below 2**{n}")
    require_table_memory(len(samples), n)
    return np.array([np.bincount(row.astype(int), minlength=2**n) for row in samples])
