"""How a column's numbers were counted: for how long, from how many shots, over what background."""

import re
from typing import NamedTuple

import numpy as np

from ...errors import TomographyError, warn
from ...support.arrays import Array
from ..faults import LeftOpen
from ..options import Options, mention
from ..vocabulary import has_role, is_number, without_unit
from .cells import Sheet
from .columns import Columns
from .numbers import as_events, parse_counts

_SECONDS_IN = {"ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12, "min": 60, "h": 3600}
_CORRECTED = re.compile(r"correct|subtract|minus|\bnet\b")
# Counting times that differ by less move a fidelity by less than most error bars.
_SAME_TIME = 0.02


class Counted(NamedTuple):
    """Each row's events, with its time and its accidentals where columns give them."""

    events: Array
    times: Array | None
    accidentals: Array | None


def counted(
    columns: Columns, index: int, backgrounds: str = "", *, needs_times: bool = False
) -> Counted:
    """The column of the counts. A column of accidentals has a name that matches `backgrounds`."""
    values, header = columns.claim_counts(index, "the counts"), columns.header
    times, factor = timing(columns, index, values, needs_times=needs_times)
    found = [k for k in columns.free if re.fullmatch(backgrounds or "-", without_unit(header[k]))]
    if not found:
        return Counted(as_events(values, factor), times, None)
    if len(names := [header[k] for k in found]) > 1:
        raise TomographyError(
            f"the columns {names} may each include the other: keep one, with the whole background"
        )
    if _CORRECTED.search(columns.spaced_name(index)):
        raise TomographyError(
            f"{header[index]!r} seems to have {names[0]!r} subtracted already: choose the raw "
            f"counts with {mention('columns')}, or remove that column"
        )
    if columns.rate_unit(found[0]) != columns.rate_unit(index):
        raise TomographyError(
            f"the columns {header[index]!r} and {names[0]!r} may differ in their units: give both "
            "as counts, or both as rates such as (Hz)"
        )
    accidentals = factor * columns.claim_counts(found[0], "the accidentals")
    return Counted(as_events(values, factor), times, accidentals)


def timing(
    columns: Columns, index: int, values: Array, *, needs_times: bool
) -> tuple[Array | None, Array | float]:
    """Each row's time, and what turns a column's numbers into events. Photons `needs_times`."""
    given, unit = columns.options.take("seconds"), columns.rate_unit(index)
    if (time := _time_column(columns, given, needs_times, unit is not None)) is None:
        if given is None and unit is not None:
            raise LeftOpen(
                f"the column {columns.header[index]!r} holds rates, and error bars need counts: "
                f"give the whole counting time of a row as {mention('seconds')}",
                seconds=1,
            )
        if needs_times and given is None:
            _doubt_equal_times(columns)
        return None, (unit or 1.0) * (given or 1.0)
    times = columns.claim_counts(time, "the counting times")
    if unit is None and not (
        isinstance(given, str) and 2 * np.count_nonzero(values % 1) > len(values)
    ):
        return times, 1.0
    columns.claim(index, "rates, times each row's time")
    units = [_SECONDS_IN.get(word) for word in re.findall(r"\w+", columns.spaced_name(time))]
    return times, (unit or 1.0) * times * next(filter(None, units[::-1]), 1.0)


def _time_column(columns: Columns, given: object, needs_times: bool, of_rates: bool) -> int | None:
    if isinstance(given, str):
        return columns.sheet.named(given)
    if needs_times or of_rates:
        time = columns.named("exposure")
    else:  # Beside the counts of whole settings, a column named time is mostly a clock.
        named = [k for k in columns.free if has_role(columns.header[k], "exposure")]
        named = [k for k in named if without_unit(columns.header[k]) not in ("time", "times")]
        time = next((k for k in named if columns.first_numbers(k)), None)
    if time is None:
        return None
    name = columns.sheet.name(time)
    if columns.is_clock(time):
        if given is None and not columns.is_harmless(time):
            warn(
                f"the column {name!r} rises like a clock, and is not taken for counting times: if "
                f"it holds them, pass {mention('seconds', name)}"
            )
        return None
    if given and len(columns.cells(time).distinct) > 1:
        raise TomographyError(f"{name!r} gives each row's time: drop {mention('seconds')}")
    return None if given else time


def _doubt_equal_times(columns: Columns) -> None:
    for k in (k for k in columns.free if columns.is_time(k) and not columns.is_harmless(k)):
        times, name = columns.first_numbers(k) or [0], columns.sheet.name(k)
        if 0 < min(times) < (1 - _SAME_TIME) * max(times) and not columns.is_clock(k):
            return warn(
                f"all rows are taken as counted equally long, but the column {name!r} looks like "
                f"unequal times: if it is, pass {mention('seconds', name)}"
            )


def doubt_backgrounds(columns: Columns) -> None:
    """Warn of a column of background that this layout has left unused."""
    for k in (k for k in columns.free if re.search("accidental|backgr", columns.spaced_name(k))):
        warn(
            f"the column {columns.header[k]!r} is not applied: for that, give each outcome a row "
            "of its own, and name the column accidentals"
        )


def with_rest(sheet: Sheet, options: Options) -> Sheet:
    """With the column that the caller names "rest": what the others leave of 1, or of the shots."""
    if "rest" not in (names := options.column_names(sheet.header)) or sheet.find("rest"):
        return sheet
    others = [sheet.column(sheet.named(name)) for name in names if name != "rest"]
    parts = [parse_counts(cells, options) for cells in others if cells.mostly(is_number)]
    total, whole = np.sum(parts, axis=0) + np.zeros(len(sheet)), options.take("shots")
    if total.max() <= 1:
        whole = 1
    elif whole is None and sheet.find("shots"):
        whole = parse_counts(sheet.column(sheet.named("shots")), options)
    if whole is None or np.ndim(options.peek("shots")) or (total > whole).any():
        raise TomographyError(f"the rest needs the shots of a row, as {mention('shots')}")
    return sheet.with_column("rest", (whole - total).round(12))


def shots_of_rows(columns: Columns) -> Array | int | None:
    """The shots behind each row's mean or probability: the caller's, or else a column's."""
    given, column = columns.options.take("shots"), columns.named("shots")
    if np.size(given) not in (1, len(columns.sheet)):
        raise TomographyError(f"{mention('shots')} must be one number, or one for each row")
    if column is None:
        return given
    if given is None:
        return columns.claim_counts(column, "the shots")
    if np.any(parse_counts(columns.cells(column), columns.options) != given):
        warn(f"{mention('shots')} contradicts the file's column of shots, and is followed")
    return given
