"""Data from a Pauli label, an outcome and a count for each entry, with a check for lost lines."""

import numpy as np

from ...data import TomographyData
from ...data.pauli_tables import pauli_data
from ...data.wide import ShotRows, is_wide, wide_data
from ...errors import warn
from ...support.arrays import Array
from ...support.event_counts import compact_counts
from ...support.memory import require_table_memory
from ..options import Options
from .cells import Cells, combined, first_positions
from .numbers import with_shots
from .outcomes import finished, kept_wires, outcome_bits, readout_of
from .settings import parse_settings

# Marks that give most entries a set of their own are those of lines, not of sets.
_LEAST_MEAN_SET_SIZE = 1.5
# Rounded probabilities and a few discarded shots stay within this share.
_SAME_SHOTS = 0.005
# An outcome that is expected this often fails to occur once in a billion.
_SURE_TO_OCCUR = 21


def read_pauli(
    labels: Cells, outcomes: Cells, values: Array | None, runs: Array | None, options: Options
) -> TomographyData:
    """The data of entries, in which repeats add up. Without `values`, each entry is one shot."""
    written, are_tuples = parse_settings(labels, options)
    settings, setting_of = _distinct_rows(written, labels)
    bits, outcome_of = _distinct_rows(outcome_bits(outcomes, settings.shape[1], options), outcomes)
    counts = np.ones(len(labels)) if values is None else values
    wires = kept_wires(settings.shape[1], bits, np.bincount(outcome_of, counts), options)

    runs = np.zeros_like(setting_of) if runs is None else runs
    if values is None:
        set_of = _numbered(setting_of, runs)
    else:
        set_of = _sets(setting_of, outcome_of, labels.entries, runs)
    sizes, firsts = np.bincount(set_of), first_positions(set_of)
    by_set, kept = settings[setting_of[firsts]][:, wires.letters], bits[:, wires.bits]
    totals, n = np.bincount(set_of, counts), len(wires.bits)
    # Random settings of single shots may recur, and loss makes totals uneven.
    if (values is not None or totals.max() > 2) and not options.peek("lossy"):
        _warn_of_lost_counts(totals, sizes < 2 ** min(bits.shape[1], 62), labels.at(firsts))
    counts = with_shots(counts, totals, options)
    if is_wide(n, len(sizes), len(counts)):
        data: TomographyData = wide_data(by_set, ShotRows(set_of, kept[outcome_of], counts))
    else:
        require_table_memory(len(sizes), n, bytes_an_outcome=24)
        numbers = kept @ (1 << np.arange(n))
        table = np.bincount(set_of * 2**n + numbers[outcome_of], counts, len(sizes) * 2**n)
        if bits.shape[1] == n:
            _warn_of_lost_outcomes(totals, numbers, len(settings), n)
        data = pauli_data(by_set, compact_counts(table.reshape(-1, 2**n)))
    return finished(data, readout_of(wires, bits.shape[1], options), are_tuples)


def _distinct_rows(by_text: Array, cells: Cells) -> tuple[Array, Array]:
    """What the cells' texts mean, of which several may mean the same, and each cell's meaning."""
    rows, numbers = np.unique(by_text, axis=0, return_inverse=True)
    return rows, cells.spread(numbers.ravel().astype(np.int32))


def _sets(setting_of: Array, outcome_of: Array, lines: Array, runs: Array) -> Array:
    """Which set of counts each entry belongs to, so that repeats can be compared."""
    cell_of = combined([setting_of, outcome_of])
    if _are_distinct(cell_of):
        return _numbered(setting_of)
    for marks in (lines, runs, np.cumsum(np.diff(setting_of, prepend=0) != 0)):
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


def _warn_of_lost_counts(totals: Array, lacks_outcome: Array, labels: Cells) -> None:
    """Where most sets have the same shots, one with fewer may have lost a line or a digit."""
    usual = np.median(totals)
    if 2 * np.count_nonzero(abs(totals - usual) <= _SAME_SHOTS * usual) <= len(totals):
        return
    is_short = totals < (1 - _SAME_SHOTS) * usual
    short = np.flatnonzero(is_short & lacks_outcome).tolist()
    if short:
        fault = "lacks an outcome, so a line may be lost"
    elif is_short[-1] and not is_short[:-1].any():
        short, fault = [len(totals) - 1], "comes last, so the file may be cut off"
    else:
        return
    others = f" (as do {len(short) - 1} more)" if len(short) > 1 else ""
    warn(
        f"setting {labels[short[0]]} has {totals[short[0]]:g} shots where most have {usual:g}"
        f"{others}, and {fault}: check the file, and list an outcome that never occurred with 0"
    )


def _warn_of_lost_outcomes(totals: Array, listed: Array, settings: int, width: int) -> None:
    """An outcome that the file never lists was either never seen, or lost with its column."""
    if len(listed) == 2**width:
        return
    # Over X, Y and Z, no state gives an outcome of a qubit a mean probability below 0.21.
    must_occur = settings == 3**width and totals.min() * settings * 0.21**width > _SURE_TO_OCCUR
    is_uneven = np.ptp(totals) > _SAME_SHOTS * totals.max() and 2 * len(listed) <= 2**width
    if must_occur or (is_uneven and len(totals) > 2 and totals.min() > _SURE_TO_OCCUR * 2**width):
        lost = [f"{k:0{width}b}" for k in np.setdiff1d(np.arange(2**width), listed)[:4]]
        warn(
            f"no setting lists the outcomes {', '.join(lost)}, so columns or lines may be lost: "
            "check the file, and list an outcome that never occurred with 0"
        )
