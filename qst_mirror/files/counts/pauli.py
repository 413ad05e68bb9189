"""Data from tables of outcome counts."""

import numpy as np

from ...data import TomographyData
from ...data.counts import compact_counts, without_unused_registers
from ...data.product import from_array, from_unitaries, pauli_data
from ...errors import TomographyError
from ...support.arrays import Array
from ...support.memory import require_state_memory, require_table_memory
from ..cells import Cells, combined
from ..numbers import parse_counts, whole_if_close
from ..options import Options
from ..tables.kinds import CountArray, CountCells, UnitaryArrays
from ..vocabulary import bare_outcome, bits_needed
from .outcomes import as_bits, parse_outcomes
from .shots import warn_of_lost_counts, warn_of_lost_outcomes, with_shots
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


def read_count_cells(cells: CountCells, options: Options) -> TomographyData:
    """The data of written entries, in which repeats add up."""
    labels = cells.labels
    settings, are_tuples = parse_settings(labels.distinct, labels.place_of, options)
    settings, numbers = np.unique(settings, axis=0, return_inverse=True)
    setting_of = labels.spread(numbers.ravel().astype(np.int32))
    letters, counts = settings.shape[1], _counts(cells, setting_of, options)
    width = _width(cells.outcomes, letters, options)
    bits = as_bits(parse_outcomes(cells.outcomes, width, options), width)
    bits = bits[:, ::-1] if options.take("reverse_bits") else bits
    cell_of = cells.outcomes.spread(np.arange(len(bits), dtype=np.int32))
    wires = kept_wires(letters, bits, np.bincount(cell_of, counts), options)
    require_state_memory(n := len(wires.bits))

    set_of = _sets(
        cells, setting_of, np.unique(bits, axis=0, return_inverse=True)[1].ravel()[cell_of]
    )
    sizes = np.bincount(set_of)
    require_table_memory(len(sizes), n, bytes_an_outcome=24)
    firsts = np.full(len(sizes), len(set_of))
    np.minimum.at(firsts, set_of, np.arange(len(set_of)))
    outcomes = bits[:, wires.bits] @ (1 << np.arange(n))
    table = np.bincount(set_of * 2**n + outcomes[cell_of], counts, len(sizes) * 2**n).reshape(
        -1, 2**n
    )
    if width == n:
        totals = table.sum(axis=1)
        warn_of_lost_counts(totals, sizes < 2**n, lambda k: labels[firsts[k]])
        warn_of_lost_outcomes(totals, np.unique(outcomes), int(setting_of.max()) + 1, n)
    data = pauli_data(
        settings[setting_of[firsts]][:, wires.letters], compact_counts(with_shots(table, options))
    )
    return finished(data, readout_of(wires, width, options), are_tuples)


def _width(outcomes: Cells, letters: int, options: Options) -> int:
    """The bits of an outcome: as many as a label's letters, unless many outcomes have more."""
    if without_unused_registers(outcomes.distinct, letters):
        return letters
    texts = [*map(bare_outcome, outcomes.distinct)]
    is_padded = any(
        len(text) > letters and text.startswith("0") and not text.strip("01") for text in texts
    )
    if (kept := options.peek("qubits")) is not None:
        could_be_decimal = not is_padded and all(
            t.isdecimal() and int(t[:20]) >> letters == 0 for t in texts
        )
        return max(
            letters,
            0 if could_be_decimal else bits_needed(texts),
            min(int(np.max(kept)) + 1, 1024) if letters == np.size(kept) else 0,
        )
    is_wider = outcomes.test(lambda text: bits_needed([text]) > letters)
    is_decimal = all(text.isdecimal() and int(text[:20]) >> letters == 0 for text in texts)
    is_typo = is_wider.sum() <= max(1, len(outcomes) // 20) or (is_decimal and not is_padded)
    return letters if is_typo else bits_needed(texts)


def _counts(cells: CountCells, setting_of: Array, options: Options) -> Array:
    written = cells.counts
    if written is None:
        return np.ones(len(setting_of))
    if not cells.may_have_blanks or all(written.distinct):
        return whole_if_close(parse_counts(written, options) * cells.factor)
    counts, is_blank = (
        parse_counts(written.respelled(lambda c: c or "0"), options),
        written.test(lambda c: not c),
    )
    # Where zeros are written out, or a few settings fall short of the rest, a number was lost.
    writes_zeros = np.count_nonzero(counts == 0) > np.count_nonzero(is_blank)
    shots = np.bincount(setting_of, counts)
    is_usual = np.isclose(shots[shots > 0], shots.max())
    if writes_zeros or 0.5 < is_usual.sum() / max(len(is_usual), 1) < 1:
        place = written.place_of("")
        raise TomographyError(f"{place}: a count is missing: fill it in, with 0 if it is zero")
    return whole_if_close(counts * cells.factor)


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
        if len(sets) >= _LEAST_MEAN_SET_SIZE * (sets.max() + 1) and _are_distinct(
            combined([sets, outcome_of])
        ):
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
