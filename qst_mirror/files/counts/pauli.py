"""Data from tables of outcome counts."""

import numpy as np

from ...data import TomographyData
from ...data.counts import compact_counts
from ...data.pauli_tables import pauli_data
from ...data.product import from_array
from ...data.unitaries import from_unitaries, require_unitary
from ...data.wide import ShotRows, is_wide, wide_data, wide_of_unitaries
from ...errors import TomographyError
from ...support.arrays import Array
from ...support.memory import require_table_memory
from ..cells import Cells, combined, first_positions
from ..numbers import as_events, parse_counts, with_seconds
from ..options import Options
from ..tables.kinds import CountArray, CountCells, ShotArrays, UnitaryArrays
from .outcomes import outcome_bits
from .shots import shots_factor, warn_of_lost_counts, warn_of_lost_outcomes, with_shots
from .wires import finished, kept_wires, parse_settings, readout_of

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


def read_shot_arrays(table: ShotArrays, options: Options) -> TomographyData:
    """The data of each shot's bits, under Pauli settings or products of unitaries."""
    settings, (count, shots, n) = table.settings, table.bits.shape
    settings = settings[:, ::-1] if options.take("reverse_labels") else settings
    bits = table.bits[..., ::-1] if options.take("reverse_bits") else table.bits
    rows = ShotRows(np.arange(count).repeat(shots), bits.reshape(-1, n), np.ones(count * shots))
    if settings.ndim == 4:
        require_unitary(settings)
    data = wide_data(settings, rows) if settings.ndim == 2 else wide_of_unitaries(settings, rows)
    return data.marginal(range(n))


def read_count_cells(cells: CountCells, options: Options) -> TomographyData:
    """The data of written entries, in which repeats add up."""
    labels = cells.labels
    written, are_tuples = parse_settings(labels.distinct, labels.place_of, options)
    settings, setting_of = _distinct_rows(written, labels)
    counts = with_seconds(as_events(_counts(cells, setting_of, options), cells.factor), options)
    written = outcome_bits(cells.outcomes, settings.shape[1], options)
    bits, outcome_of = _distinct_rows(written, cells.outcomes)
    wires = kept_wires(settings.shape[1], bits, np.bincount(outcome_of, counts), options)

    set_of = _sets(cells, setting_of, outcome_of)
    sizes, firsts = np.bincount(set_of), first_positions(set_of)
    by_set, kept = settings[setting_of[firsts]][:, wires.letters], bits[:, wires.bits]
    totals, n = np.bincount(set_of, counts), len(wires.bits)
    warn_of_lost_counts(totals, sizes < 2 ** min(bits.shape[1], 62), lambda k: labels[firsts[k]])
    counts = as_events(counts, shots_factor(totals, counts, options))
    if is_wide(n, len(sizes), len(counts)):
        data: TomographyData = wide_data(by_set, ShotRows(set_of, kept[outcome_of], counts))
    else:
        require_table_memory(len(sizes), n, bytes_an_outcome=24)
        outcomes = kept @ (1 << np.arange(n))
        table = np.bincount(set_of * 2**n + outcomes[outcome_of], counts, len(sizes) * 2**n)
        if bits.shape[1] == n:
            warn_of_lost_outcomes(totals, outcomes, len(settings), n)
        data = pauli_data(by_set, compact_counts(table.reshape(-1, 2**n)))
    return finished(data, readout_of(wires, bits.shape[1], options), are_tuples)


def _distinct_rows(by_text: Array, cells: Cells) -> tuple[Array, Array]:
    """What the cells' texts mean, of which several may mean the same, and each cell's meaning."""
    rows, numbers = np.unique(by_text, axis=0, return_inverse=True)
    return rows, cells.spread(numbers.ravel().astype(np.int32))


def _counts(cells: CountCells, setting_of: Array, options: Options) -> Array:
    written = cells.counts
    if written is None:
        return np.ones(len(setting_of))
    if not cells.may_have_blanks or all(written.distinct):
        return parse_counts(written, options)
    counts = parse_counts(written.respelled(lambda cell: cell or "0"), options)
    # Where zeros are written out, or a few settings fall short of the rest, a number was lost.
    writes_zeros = (counts[written.test(bool)] == 0).any()
    shots = np.bincount(setting_of, counts)
    is_usual = np.isclose(shots[shots > 0], shots.max())
    if writes_zeros or 0.5 < is_usual.sum() / max(len(is_usual), 1) < 1:
        place = written.place_of("")
        raise TomographyError(f"{place}: a count is missing: fill it in, with 0 if it is zero")
    return counts


def _sets(cells: CountCells, setting_of: Array, outcome_of: Array) -> Array:
    """Which set of counts each entry belongs to, so that repeats can be compared."""
    runs = np.zeros_like(setting_of) if cells.runs is None else cells.runs
    if cells.counts is None:
        return _numbered(setting_of, runs)
    cell_of = combined([setting_of, outcome_of])
    if _are_distinct(cell_of):
        return _numbered(setting_of)
    stretches = np.cumsum(np.diff(setting_of, prepend=0) != 0)
    for marks in (cells.labels.entries, runs, stretches):
        sets = _numbered(setting_of, marks)
        are_large = len(sets) >= _LEAST_MEAN_SET_SIZE * (sets.max() + 1)
        if are_large and _are_distinct(combined([sets, outcome_of])):
            return sets
    order = np.argsort(cell_of, kind="stable")
    occurrences = np.empty_like(order)
    occurrences[order] = np.arange(len(order)) - np.searchsorted(cell_of[order], cell_of[order])
    return _numbered(setting_of, occurrences)


def _are_distinct(numbers: Array) -> bool:
    return bool(np.diff(np.sort(numbers)).all())


def _numbered(*columns: Array) -> Array:
    """For each row of the columns, how many distinct ones came before its first appearance."""
    numbers = combined(columns)
    starts = np.flatnonzero(np.diff(numbers, prepend=-1))  # Equal rows mostly stand together.
    _, firsts, groups = np.unique(numbers[starts], return_index=True, return_inverse=True)
    return np.repeat(np.argsort(np.argsort(firsts))[groups], np.diff(starts, append=len(numbers)))
