"""Tables with several counts in a row: by outcome, by setting, or by a second photon's label."""

import re
import reprlib

import numpy as np

from ...errors import TomographyError, warn
from ...support.arrays import Array
from ..options import mention
from ..vocabulary import is_polarization, letters_of, looks_like_outcome, outcome_in, plain_name
from .cells import Cells
from .columns import Columns
from .counting import shots_of_rows, timing
from .numbers import as_events, parse_counts
from .row_labels import holds_polarizations, require_no_lost_label
from .settings import exponent
from .tidy import Tidy


def outcome_columns(columns: Columns, labels: Cells | None) -> dict[int, str]:
    """In a wide table, the outcome of each column; otherwise nothing."""
    header, free, n = columns.header, columns.free, len(letters_of(labels[0])) if labels else 0
    if columns.values:
        return _bound_outcomes(columns) if columns.values[1:] else {}
    outcomes = {k: header[k] for k in free if looks_like_outcome(header[k])}
    if labels and holds_polarizations(labels):
        is_whole = len(outcomes) == 2**n and all(outcome_in(each, n) for each in outcomes.values())
        return outcomes if is_whole and columns.named("count") is None else {}
    if labels and not any(header):
        return _by_position(columns, labels, n)
    if len(outcomes) < 2 and labels and columns.named("outcome") is None:
        outcomes = {k: outcome for k in free if (outcome := outcome_in(header[k], n))}
        outcomes = outcomes if len(outcomes) == 2**n else {}
        stems = {re.sub(r"\d+", "0", header[k]) for k in outcomes}
        others = [header[k] for k in free if k not in outcomes]
        if alike := [name for name in others if re.sub(r"\d+", "0", name) in stems]:
            warn(f"the columns {alike[:4]} are no outcomes of {n} qubits, and are left out")
    return outcomes if len(outcomes) >= 2 else {}


def _bound_outcomes(columns: Columns) -> dict[int, str]:
    names = [columns.header[k] for k in columns.values]
    if not (n := exponent(len(names), 2)):
        raise TomographyError(
            f"{mention('columns')} takes any labels first, and then the counts; the outcomes and "
            f"the counts; or a column for each of the 2**n outcomes, but not {len(names)}"
        )
    outcomes, written = [f"{k:0{n}b}" for k in range(2**n)], [outcome_in(x, n) for x in names]
    if sorted(written) == outcomes != written:
        warn(
            f"{mention('columns')} lists the outcomes from {outcomes[0]} on, which contradicts the "
            f"headings {names[:4]}, and is followed: list them in that order to go by the headings"
        )
    return dict(zip(columns.values, outcomes))


def _by_position(columns: Columns, labels: Cells, n: int) -> dict[int, str]:
    """Without a header, a label with all its counts in order is wide, and anything else long."""
    free, are_distinct = columns.free, len(labels.distinct) == len(labels)
    if len(free) == 2 and n == 1 and set(columns.cells(free[0]).distinct) <= {"0", "1"}:
        if are_distinct:
            raise labels.fault(0, "the second column may be outcomes or counts: add a header")
        return {}
    if len(free) == 2 ** min(n, 64):
        return {k: hex(outcome) for outcome, k in enumerate(free)}
    if len(free) > 3 and are_distinct:
        remedy = f"name one column for each outcome, in a header or in {mention('columns')}"
        setting = reprlib.repr(labels[0])
        raise labels.fault(0, f"{len(free)} counts do not fit the setting {setting}: {remedy}")
    return {}


def wide_table(columns: Columns, labels: Cells, outcomes: dict[int, str]) -> Tidy:
    """A row for each setting, and a column for each outcome."""
    if len(set(outcomes.values())) < len(outcomes):
        raise TomographyError("two columns name the same outcome: correct the header")
    for k, outcome in outcomes.items():
        columns.claim(k, f"the counts of outcome {outcome}")
    require_no_lost_label(labels)
    if len(outcomes) < (needed := 2 ** min(len(letters_of(labels[0])), 64)):
        if columns.values:
            raise TomographyError(
                f"{mention('columns')} names {len(outcomes)} columns of counts, but the setting "
                f"{reprlib.repr(labels[0])} has {needed} outcomes: name one for each"
            )
        _require_none_lost(columns, "an outcome")
    entries = labels.repeated(len(outcomes))
    counts, times = _block(columns, [*outcomes], entries, needs_times=holds_polarizations(labels))
    counts = counts / (100 if all("%" in columns.header[k] for k in outcomes) else 1)
    are_shares = counts.reshape(len(labels), -1).sum(axis=1).max() < 1.5
    if are_shares and columns.named("shots") is not None:
        shots = np.resize(np.asarray(shots_of_rows(columns)), len(labels))
        counts = as_events(counts, shots.repeat(len(outcomes)))
    columns.require_one_state([labels], columns.few_valued() if columns.values else None)
    return Tidy(entries, entries.tiled(outcomes.values()), counts, times)


def transposed_table(columns: Columns, bases: list[int]) -> Tidy:
    """A row for each outcome, and a column for each setting."""
    for k in bases:
        columns.claim(k, "the counts of this setting")
    others = [*columns.labels, *(k for k in columns.values if k not in bases), *columns.free]
    if (outcome := columns.outcomes()) is None and not others:
        raise TomographyError("the settings are columns, but no column names the outcomes: add one")
    outcomes = columns.claim(others[0] if outcome is None else outcome, "the outcomes")
    columns.require_one_state([outcomes])
    if not columns.values:
        _require_none_lost(columns, "a setting")
    entries = outcomes.repeated(len(bases))
    labels = entries.tiled(columns.header[k] for k in bases)
    return Tidy(labels, entries, *_block(columns, bases, labels, needs_times=False))


def photon_matrix(columns: Columns) -> Tidy | None:
    """A table with the first photon's labels down, and the second's across."""
    header, free = columns.header, [] if columns.values else columns.free
    across = [k for k in free[1:] if is_polarization(header[k])]
    if len(across) < max(len(free) - 2, 4) or not holds_polarizations(columns.cells(free[0])):
        return None
    down = columns.claim(free[0], "the first photon's labels")
    for k in across:
        columns.claim(k, "the counts for this label of the second photon")
    _require_none_lost(columns, "a photon's label")
    labels = down.repeated(len(across)).tiled(first + header[k] for first in down for k in across)
    return Tidy(labels, None, *_block(columns, across, labels, needs_times=True))


def _block(
    columns: Columns, indices: list[int], labels: Cells, *, needs_times: bool
) -> tuple[Array, Array | None]:
    """The counts of several columns, row by row, with their times."""
    cells, may_be_blank = columns.sheet.block(indices), any(columns.header) and not needs_times
    filled = cells.respelled(lambda cell: cell or "0") if may_be_blank else cells
    values = parse_counts(filled, columns.options)
    if not all(cells.distinct):  # As in pandas' tables, an outcome that was never seen is blank.
        is_filled, shots = cells.test(bool), np.bincount(labels.codes, values)
        usual = np.isclose(shots[shots > 0], shots.max()).mean() if shots.any() else 0
        has_blank_column = not is_filled.reshape(-1, len(indices)).any(axis=0).all()
        # Where zeros are written out, or some settings fall short of the rest, a number was lost.
        if (values[is_filled] == 0).any() or (usual < 1 and (usual > 0.5 or has_blank_column)):
            raise cells.fault("", "a count is missing: fill it in, with 0 if it is zero")
    times, factor = timing(columns, indices[0], values, needs_times=needs_times)
    counts = as_events(values, np.repeat(np.broadcast_to(factor, len(columns.sheet)), len(indices)))
    return counts, None if times is None else times.repeat(len(indices))


def _require_none_lost(columns: Columns, role: str) -> None:
    """A column of numbers under a damaged heading must not be dropped in silence."""
    for k in columns.free:
        name = columns.header[k]
        is_known = (k == 0 and not name) or (plain_name(name) and columns.is_harmless(k))
        if not is_known and any(cell[:1].isdigit() for cell in columns.cells(k).sample):
            raise TomographyError(
                f"column {k + 1} holds numbers, but its heading {name[:40]!r} is not {role}: "
                "correct the heading or remove the column"
            )
