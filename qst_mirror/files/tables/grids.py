"""Data from a grid of numbers: by setting and outcome, in one list, or of photons."""

import math
from collections.abc import Sequence

import numpy as np

from ...data.container import TomographyData
from ...data.pauli_labels import parse_labels
from ...data.pauli_tables import pauli_data
from ...data.product import from_array
from ...errors import TomographyError
from ...support.arrays import Array
from ...support.checks import numeric_array, whole_number
from ...support.event_counts import compact_counts
from ...support.limits import require_few_qubits
from ..faults import LeftOpen, NoCounts
from ..options import Options, mention
from ..vocabulary import is_tuple, label_within, letters_of
from .cells import Cells
from .numbers import as_events, with_shots
from .settings import are_photons, exponent, labels_in_order
from .tidy import Tidy, read_tidy

_PHOTON_ORDERS = {6: "HVDARL", 4: "HVDR"}


def may_be_counts(shape: tuple[int, ...]) -> bool:
    """Whether an array of this shape could hold a tomography."""
    sides = [side for side in shape if side > 1]
    if len(sides) >= 2 and any(side.bit_count() == 1 for side in sides[-2:]):
        return min(sides[-2:]) > 2 or max(sides[-2:]) % 3 == 0
    return any(exponent(math.prod(shape), base) > (base == 4) for base in (6, 4))


def is_whole_table(shape: tuple[int, ...]) -> bool:
    """Whether it is the shape of all Pauli settings by their outcomes, either way round."""
    return len(shape) == 2 and 0 < exponent(max(shape), 3) == exponent(min(shape), 2)


def read_grid(
    array: Array, options: Options, labels: Sequence[str] = (), *, has_usual_order: bool = False
) -> TomographyData:
    """The data in an array.

    Args:
        array: The numbers.
        options: Those of `load`.
        labels: The text beside each row, if there is any.
        has_usual_order: Whether a whole table without labels is as `from_array` takes it.
    """
    by_qubit = {(3,) * n + last for n in range(2, array.ndim) for last in ((2**n,), (2,) * n)}
    if array.shape in by_qubit and "settings" in options and "index" not in options:
        array = array.reshape(3 ** array.shape.count(3), -1)
    is_stack = np.squeeze(array).ndim > 2 and not are_photons(options)
    if is_stack or (array.ndim > 2 and "index" in options):
        array = one_of_stack(array, options)
    table = array.reshape(len(labels), -1) if labels else np.squeeze(array)
    is_list = table.ndim < 2 or are_photons(options)
    has_outcomes_down = not is_list and exponent(len(table), 2) and not table.shape[1] % 3
    if has_outcomes_down:
        table = table.T
        options.understood["each column"] = "one setting"
    if "take" in options:
        rows = options.take_rows(len(table := np.atleast_1d(table)))
        table, labels = table[rows], [labels[row] for row in rows if labels]
    table = as_events(_checked(table), options.take_seconds())
    if is_list:
        return read_list(table, options)
    if not (n := exponent(table.shape[1], 2)):
        raise _bad_shape(table.shape)
    if has_usual_order and "settings" not in options and not labels and len(table) == 3**n:
        options.understood["the rows"] = "all settings, in the order XYZ"
        return from_array(with_shots(table, None, options), **options.take_order())
    return _of_rows(table, options, labels)


def read_list(counts: Array, options: Options) -> TomographyData:
    """The data in one list of all counts, to which `take` and `seconds` have been applied."""
    if not are_photons(options):
        return _of_rows(_unflattened(counts.ravel(), options), options)
    listed, letters = options.listed_settings, len(options.peek("settings"))
    fit = [n == len(listed) if listed else exponent(n, letters) for n in (counts.size, len(counts))]
    if counts.ndim == 2 and fit[1] and not fit[0]:
        raise LeftOpen(
            f"each projector has {counts.shape[1]} numbers: name the column of its counts, as in "
            f"{mention('columns', [1])}, or one for each port of the beam splitters",
            columns=[1],
        )
    labels = labels_in_order(counts.size, lambda count: 0, options)
    return read_tidy(Tidy(Cells.listed(labels, "count"), None, counts.ravel()), options)


def _checked(table: Array) -> Array:
    table = numeric_array(table, "the counts", real=True)
    if table.dtype.kind == "f" and 10 * np.count_nonzero(table < 0) > table.size:
        raise NoCounts(
            f"many of these {' by '.join(map(str, table.shape))} numbers are negative, so they are "
            "no counts. Give phases and quadratures to from_homodyne, a Wigner function to "
            "from_means, and single shots of voltages to from_signals"
        )
    return table


def _of_rows(table: Array, options: Options, labels: Sequence[str] = ()) -> TomographyData:
    """A row for each setting and a column for each outcome."""
    require_few_qubits(n := exponent(table.shape[1], 2))
    settings = noted = [label_within(label) for label in labels]
    if not all(noted) and "settings" not in options:
        row = noted.index("")
        raise TomographyError(f"row {row + 1}: unknown label {labels[row][:40]!r}: correct it")
    if len(noted) != 1 or not noted[0]:
        settings = labels_in_order(len(table), lambda count: n, options, noted)
    letters = [letters_of(label) for label in settings]
    if {*map(len, letters)} == {n} and not any(map(is_tuple, settings)):
        counts = compact_counts(with_shots(table, None, options))
        return pauli_data(parse_labels(letters), counts, **options.take_order())
    # Only entries can have their order turned, or some of their bits chosen.
    entries = Cells.listed(settings, "row").repeated(2**n)
    outcomes = entries.tiled([f"{k:0{n}b}" for k in range(2**n)])
    return read_tidy(Tidy(entries, outcomes, table.ravel().astype(float)), options)


def one_of_stack(stack: Array, options: Options) -> Array:
    """The table that `index` names."""
    given = np.ravel(options.take("index", ())).tolist()
    index = [whole_number(k, "index", least=0) for k in given]
    if len(index) != stack.ndim - 2 or any(k >= size for k, size in zip(index, stack.shape)):
        first = 0 if stack.ndim == 3 else [0] * (stack.ndim - 2)
        sizes = " by ".join(map(str, stack.shape[:-2]))
        question = f"there are {sizes} tables: choose one, such as {mention('index', first)}"
        raise LeftOpen(question, index=first).offering_points(
            stack.shape[:-2] * (not index) or (0,)
        )
    return stack[tuple(index)]


def _unflattened(counts: Array, options: Options) -> Array:
    """A table from all outcomes of the first setting, then all of the second, and so on."""
    if labels := options.listed_settings:
        n = 0 if len(counts) % len(labels) else exponent(len(counts) // len(labels), 2)
    else:
        n = exponent(len(counts), 2 * len(options.peek("settings") or "XYZ"))
    totals = counts.reshape(-1, 2**n).sum(axis=1)
    # Equal shots tell settings from as many photon counts.
    if not n or ("settings" not in options and np.ptp(totals) > 1e-3 * totals.max()):
        raise _bad_shape(counts.shape, may_be_pauli=n > 0)
    return counts.reshape(-1, 2**n)


def _bad_shape(shape: tuple[int, ...], *, may_be_pauli: bool = False) -> TomographyError:
    for_qubits = f"; for qubits, that of the bases, such as {mention('settings', 'XYZ')}"
    for base, order in _PHOTON_ORDERS.items():
        if exponent(math.prod(shape), base) and (len(shape) == 1 or set(shape) == {base}):
            return LeftOpen(
                f"the {math.prod(shape)} counts have no labels. For photons, give the order of "
                f"each one's projectors, such as {mention('settings', order)}, with the last "
                f"photon fastest{for_qubits * may_be_pauli}",
                settings=order,
            )
    return NoCounts(
        f"the array has shape {shape}, and not a row for each setting with a column for each of "
        f"the 2**n outcomes: choose those with {mention('columns')} and {mention('take')}"
    )
