"""Data from tables of outcome counts."""

import itertools
import reprlib
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator

import numpy as np

from ...data import TomographyData
from ...data.counts import compact_counts
from ...data.product import from_array, from_unitaries, parse_labels, pauli_data
from ...errors import TomographyError
from ...support.arrays import Array
from ...support.memory import require_state_memory, require_table_memory
from ..limits import require_few_qubits
from ..options import Options
from ..tables.kinds import CountArray, CountCells, UnitaryArrays
from ..vocabulary import is_pauli_label
from .cells import parse_counts, parse_outcomes
from .shots import warn_of_lost_counts, warn_of_lost_outcomes, with_shots

# Marks that give most entries a set of their own are those of lines, not of sets.
_LEAST_MEAN_SET_SIZE = 1.5


def read_count_array(table: CountArray, options: Options) -> TomographyData:
    """The data of a row of numbers for each Pauli setting."""
    counts = with_shots(table.counts, options)
    if table.settings is None:
        return from_array(counts, **options.take_order())
    return pauli_data(table.settings, compact_counts(counts), **options.take_order())


def read_unitary_arrays(table: UnitaryArrays, options: Options) -> TomographyData:
    """The data of a row of numbers for each product of unitaries."""
    return from_unitaries(
        table.unitaries, with_shots(table.counts, options), **options.take_order()
    )


def read_count_cells(cells: CountCells, options: Options) -> TomographyData:
    """The data of written entries, in which repeats add up."""
    if not cells.counts:
        raise TomographyError("there are no counts in the file: check that it was saved whole")
    settings = _settings(cells)
    n, place = settings.shape[1], cells.places.__getitem__
    require_state_memory(n)
    setting_of = np.array(_numbered(cells.labels))
    outcomes = parse_outcomes(cells.outcomes, n, place, options)
    counts = _counts(cells, setting_of, options)

    set_of = _sets(cells, setting_of, cell_of=setting_of * 2**n + outcomes)
    _, firsts, sizes = np.unique(set_of, return_index=True, return_counts=True)
    require_table_memory(len(firsts), n, bytes_an_outcome=24)
    table = np.bincount(set_of * 2**n + outcomes, counts, len(firsts) * 2**n).reshape(-1, 2**n)
    warn_of_lost_counts(table.sum(axis=1), sizes < 2**n, [cells.labels[k] for k in firsts])
    warn_of_lost_outcomes(table.sum(axis=1), np.unique(outcomes), len(settings), n)
    return read_count_array(CountArray(table, settings[setting_of[firsts]]), options)


def _settings(cells: CountCells) -> Array:
    """The distinct settings, in order of first appearance."""
    labels = list(dict.fromkeys(cells.labels))
    compact = [label.replace(" ", "") for label in labels]
    require_few_qubits(len(compact[0]) if is_pauli_label(compact[0]) else 0)
    for label, letters in zip(labels, compact):
        if not is_pauli_label(letters) or len(letters) != len(compact[0]):
            raise TomographyError(
                f"{cells.places[cells.labels.index(label)]}: unknown label "
                f"{reprlib.repr(label)}: write X, Y or Z for each qubit, as many in every label"
            )
    return parse_labels(compact)


def _counts(cells: CountCells, setting_of: Array, options: Options) -> Array:
    if not cells.may_have_blanks or all(cells.counts):
        return parse_counts(cells.counts, cells.places.__getitem__, options)
    counts = parse_counts([c or "0" for c in cells.counts], cells.places.__getitem__, options)
    # Where zeros are written out, or a few settings fall short of the rest, a number was lost.
    writes_zeros = np.count_nonzero(counts == 0) > cells.counts.count("")
    shots = np.bincount(setting_of, counts)
    is_usual = np.isclose(shots[shots > 0], shots.max())
    if writes_zeros or 0.5 < is_usual.sum() / max(len(is_usual), 1) < 1:
        place = cells.places[cells.counts.index("")]
        raise TomographyError(f"{place}: a count is missing: fill it in, with 0 if it is zero")
    return counts


def _sets(cells: CountCells, setting_of: Array, cell_of: Array) -> Array:
    """Which set of counts each entry belongs to, so that repeats can be compared."""
    if len(np.unique(cell_of)) == len(cell_of):
        return setting_of
    stretches = np.cumsum(np.diff(setting_of, prepend=0) != 0).tolist()
    for marks in (cells.places, cells.runs, stretches):
        sets = _numbered(zip(setting_of.tolist(), marks))
        is_once_each = len(set(zip(sets, cell_of.tolist()))) == len(cell_of)
        if is_once_each and len(sets) >= _LEAST_MEAN_SET_SIZE * (max(sets) + 1):
            return np.array(sets)
    seen: defaultdict[int, Iterator[int]] = defaultdict(itertools.count)
    occurrences = [next(seen[cell]) for cell in cell_of.tolist()]
    return np.array(_numbered(zip(setting_of.tolist(), occurrences)))


def _numbered(keys: Iterable[Hashable]) -> list[int]:
    """For each key, how many distinct ones came before its first appearance."""
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]
