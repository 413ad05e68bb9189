"""Tables with a row for each count, or for each shot."""

import re
from functools import partial

import numpy as np

from ...errors import TomographyError
from ...support.arrays import Array
from ..faults import LeftOpen
from ..options import mention
from ..vocabulary import has_role, letters_of, looks_like_outcome, may_be_outcome, plain_name
from .cells import Cells, combined, joined_cells
from .columns import Columns
from .counting import Counted, counted, shots_of_rows
from .numbers import as_events
from .row_labels import from_qubit_zero, require_no_lost_label
from .tidy import Tidy

# From this many rows of one outcome in one setting, the rows may be shots and not runs.
_MANY_REPEATS = 10
_BACKGROUNDS = "(accidental|acc|background|bg|dark)s?(counts?|coincidences?|pairs?)?(rate)?"
_CORRECTION = re.compile("accidental|background|dark|efficienc|intensit|crosstalk|drift")


def photon_table(columns: Columns, labels: Cells) -> Tidy:
    """A row for each projector, or for each port behind it."""
    named = [k for k in columns.free if plain_name(columns.header[k]) == "outcome"]
    named = [k for k in named if columns.cells(k).mostly(looks_like_outcome)]
    ports = [_outcomes(columns, labels)] if columns.bound_outcome else []
    ports = ports or [columns.claim(k, "the ports") for k in named]
    require_no_lost_label(labels, *ports)
    return Tidy(labels, ports[0] if ports else None, *photon_counts(columns, [labels, *ports]))


def photon_counts(columns: Columns, keys: list[Cells]) -> Counted:
    """The counts of rows that these cells tell apart."""
    if (count := columns.counts()) is None:
        raise _no_counts(columns)
    counts = counted(columns, count, _BACKGROUNDS, needs_times=True)
    for k in (k for k in columns.free if _CORRECTION.search(columns.spaced_name(k))):
        raise TomographyError(
            f"the column {columns.header[k]!r} asks for a correction that is not applied: fold it "
            "into a column named exposure or accidentals, and remove it"
        )
    is_sifted = len(columns.sheet) >= 16 or columns.values
    columns.require_one_state(keys, columns.few_valued() if is_sifted else None)
    return counts


def long_table(columns: Columns, labels: Cells) -> Tidy:
    """A row for each outcome of each setting, or for each shot."""
    outcomes = _outcomes(columns, labels)
    if (shares := _probabilities(columns, labels)) is not None:
        table = Tidy(labels, outcomes, as_events(shares, columns.options.take_seconds()))
    elif (count := _count_column(columns, labels, outcomes)) is not None:
        table = Tidy(labels, outcomes, *counted(columns, count, "accidental.*"))
    else:  # What differs from shot to shot, such as a time, names no state.
        columns.options.understood["each row"] = "one shot"
        few = [k for k in columns.free if 2 * len({*columns.cells(k).sample}) < len(labels.sample)]
        columns.require_one_state([labels], few)
        return Tidy(labels, outcomes, None, runs=columns.runs())
    require_no_lost_label(labels, outcomes)
    columns.require_one_state([labels, outcomes])
    return table._replace(runs=columns.runs())


def _outcomes(columns: Columns, labels: Cells) -> Cells:
    """By name; else a column of bits for each qubit; else the one column that can be outcomes."""
    if columns.bound_outcome[1:]:
        return _joined_bits(columns, columns.bound_outcome)
    if (named := columns.outcomes()) is not None:
        return columns.claim(named, "the outcomes")
    header, n = columns.header, len(letters_of(labels[0]))
    count = None if columns.values else columns.named("count")
    free = [k for k in columns.free if k != count and not (header[k] and columns.is_harmless(k))]
    values = {k: set(columns.cells(k).sample) for k in free}
    bits = [k for k in free if values[k] <= {"0", "1"} or values[k] <= {"1", "+1", "-1"}]
    if len(bits) == n > 1:
        return _joined_bits(columns, bits)
    fit = [k for k in free if columns.cells(k).mostly(partial(may_be_outcome, n))]
    found = [k for k in fit if not columns.is_counter(k)]
    found = [k for k in found if len(values[k]) > 1] or found
    if len(found) > 1:  # Counts are seldom all zeros and ones.
        found = [k for k in found if not "".join(values[k]).strip("01")] or found
    if len(found) > 1 and not any(header) and len(free) == 2:
        found = free[:1]
    if len(found) != 1:
        raise TomographyError(
            f"cannot tell which of the columns {header[:12]} holds the outcomes: in "
            f"{mention('columns')}, name it before the counts, or name a column for each outcome, "
            "with rest for one that the file lacks"
        )
    return columns.claim(found[0], "the outcomes")


def _joined_bits(columns: Columns, indices: list[int]) -> Cells:
    order = from_qubit_zero(columns.header, indices) or indices[::-1]
    parts = [columns.claim(k, f"the outcome of qubit {qubit}") for qubit, k in enumerate(order)]
    are_signs = any("-1" in part.distinct for part in parts)
    bit_of = {"1": "0", "+1": "0", "-1": "1"} if are_signs else {"0": "0", "1": "1"}
    return joined_cells(parts[::-1], lambda cells: "".join(bit_of.get(c, "?") for c in cells))


def _probabilities(columns: Columns, labels: Cells) -> Array | None:
    """A column of them, times any column of shots, unless there are counts."""

    def is_total(index: int) -> bool:
        return labels.determine(columns.cells(index))

    header, count, share = columns.header, columns.named("count"), columns.named("probability")
    if columns.values:
        count, share = None, columns.values[0]
    if share is None or not has_role(header[share], "probability"):
        return None
    if count is not None and not (plain_name(header[count]) in ("shots", "n") and is_total(count)):
        return None
    shares, total = columns.claim_counts(share, "the probabilities"), columns.named("shots")
    if total is None or (columns.values and not is_total(total)):
        return shares
    whole = 100 if re.search("percent|%", header[share].lower()) else 1
    return as_events(shares, np.asarray(shots_of_rows(columns)) / whole)


def _count_column(columns: Columns, labels: Cells, outcomes: Cells) -> int | None:
    """The column of the counts, or `None` where each row is a shot."""
    named = columns.named("count")
    if columns.values or (named is not None and not columns.is_counter(named)):
        return columns.counts()
    repeats = np.unique(combined([labels.codes, outcomes.codes]), return_counts=True)[1].max()
    if repeats >= _MANY_REPEATS:
        whole = [k for k in columns.may_hold_counts() if columns.cells(k).mostly(str.isdecimal)]
        if name := columns.names([k for k in whole if not columns.is_clock(k)])[:1]:
            raise LeftOpen(
                f"each row may be one shot, or the column {name[0]!r} may hold counts: remove that "
                f"column, or pass {mention('columns', name)}",
                columns=name,
            )
        return None
    # A list of outcomes that has lost its counts has several rows for each setting.
    may_be_shots = repeats > 1 or _MANY_REPEATS <= len(labels) < 1.5 * len(labels.distinct)
    if (count := columns.counts()) is None and not may_be_shots:
        raise _no_counts(columns)
    return None if count is None or (may_be_shots and columns.is_counter(count)) else count


def _no_counts(columns: Columns) -> TomographyError:
    return TomographyError(f"none of the columns {columns.header[:20]} holds the counts: add one")
