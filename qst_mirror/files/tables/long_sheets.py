"""A sheet with a row for each outcome of each setting, or for each shot."""

import re
from functools import partial
from typing import Any

import numpy as np

from ...errors import TomographyError
from ..cells import Cells, combined
from ..numbers import parse_counts
from ..options import LeftOpen, mention
from ..vocabulary import (
    bare_outcome,
    bits_needed,
    has_role,
    letters_of,
    looks_like_outcome,
    plain_name,
)
from .columns import Columns
from .kinds import CountCells
from .labels import from_qubit_zero, joined_cells, require_no_lost_label

# From this many rows of one outcome in one setting, the rows may be shots and not runs.
_MANY_REPEATS = 10


def long_table(columns: Columns, labels: Cells) -> CountCells:
    """The table of a sheet whose rows have these labels."""
    outcomes = _outcomes(columns, labels)
    counts, factor = _counts(columns, labels, outcomes)
    if counts is None:  # What differs from shot to shot, such as a time, names no state.
        suspects = [
            k for k in columns.free if 2 * len(set(columns.cells(k).sample)) < len(labels.sample)
        ]
        columns.require_one_state([labels], suspects)
    else:
        require_no_lost_label(labels, outcomes)
        columns.require_one_state([labels, outcomes])
    return CountCells(labels, outcomes, counts, factor, columns.runs())


def _outcomes(columns: Columns, labels: Cells) -> Cells:
    """By name; else a column of bits for each qubit; else the one column that can be outcomes."""
    if (named := columns.named("outcome")) is not None:
        return columns.claim(named, "the outcomes")
    sheet, n, count = columns.sheet, len(letters_of(labels[0])), columns.named("count")
    free = [
        k for k in columns.free if k != count and not (sheet.header[k] and columns.is_harmless(k))
    ]
    values = {k: set(columns.cells(k).sample) for k in free}
    bits = [k for k in free if values[k] <= {"0", "1"} or values[k] <= {"1", "+1", "-1"}]
    if len(bits) == n > 1:
        return _joined_bits(columns, bits)
    found = [
        k
        for k in free
        if columns.cells(k).mostly(partial(_may_be_outcome, n)) and not columns.is_counter(k)
    ]
    found = [k for k in found if len(values[k]) > 1] or found
    if len(found) > 1:  # Counts are seldom all zeros and ones.
        found = [k for k in found if not "".join(values[k]).strip("01")] or found
    if len(found) > 1 and not any(sheet.header) and len(free) == 2:
        found = free[:1]
    if len(found) != 1:
        raise TomographyError(
            f"cannot tell which of the columns {[sheet.name(k) for k in free][:12]} holds the "
            "outcomes: name it outcome, or name a column after each outcome"
        )
    return columns.claim(found[0], "the outcomes")


def _may_be_outcome(width: int, cell: str) -> bool:
    text = bare_outcome(cell)
    return looks_like_outcome(text) and (not text.strip("01") or bits_needed([text]) <= width)


def _joined_bits(columns: Columns, indices: list[int]) -> Cells:
    numbered = from_qubit_zero(columns.sheet, indices)
    order = numbered[::-1] if numbered else indices
    parts = [
        columns.claim(k, f"the outcome of qubit {len(order) - 1 - place}")
        for place, k in enumerate(order)
    ]
    if any("-1" in part.distinct for part in parts):
        eigenvalues = {"1": "0", "+1": "0", "-1": "1"}
        parts = [part.respelled(lambda cell: eigenvalues.get(cell, "?")) for part in parts]
    return joined_cells(parts, lambda bits: "".join(bit if len(bit) == 1 else "?" for bit in bits))


def _counts(columns: Columns, labels: Cells, outcomes: Cells) -> tuple[Cells | None, Any]:
    """The column of counts with its factor, or `None` where each row is a shot."""
    header, count, share = (
        columns.sheet.header,
        columns.named("count"),
        columns.named("probability"),
    )
    is_total = (
        count is not None
        and not columns.chosen
        and has_role(header[count], "shots")
        and plain_name(header[count]) not in ("count", "counts")
    )
    if share is not None and (
        count is None or (is_total and _is_constant_by(labels, columns.cells(count)))
    ):
        shares = columns.claim(share, "the probabilities")
        if (total := columns.named("shots")) is None:
            return shares, 1.0
        is_percent = bool(re.search("percent|%", header[share].lower()))
        shots = parse_counts(columns.claim(total, "the shots of each setting"), columns.options)
        return shares, shots / 100**is_percent
    is_named = count is not None and (bool(columns.chosen) or not columns.is_counter(count))
    repeats = (
        1
        if is_named
        else np.unique(combined([labels.codes, outcomes.codes]), return_counts=True)[1].max()
    )
    if repeats >= _MANY_REPEATS and not is_named:
        whole = [k for k in columns.may_hold_counts() if columns.cells(k).mostly(str.isdecimal)]
        if whole:
            name = [columns.sheet.name(whole[0])]
            raise LeftOpen(
                f"each row may be one shot, or the column {name[0]!r} may hold counts: remove that "
                f"column, or pass {mention('columns', name)}",
                columns=name,
            )
    elif (count := columns.counts()) is not None:
        return columns.claim(count, "the counts"), columns.seconds(count)
    if repeats == 1:
        raise TomographyError(f"none of the columns {header[:20]} holds the counts: add one")
    columns.options.understood["each row"] = "one shot"
    return None, 1.0


def _is_constant_by(labels: Cells, cells: Cells) -> bool:
    return len(np.unique(combined([labels.codes, cells.codes]))) == len(labels.distinct)
