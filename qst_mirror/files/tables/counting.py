"""How a column's numbers were counted: for how long, from how many shots, over what background."""

import re
from typing import NamedTuple

import numpy as np

from ...errors import TomographyError, warn
from ...support.arrays import Array
from ..faults import LeftOpen
from ..options import mention
from ..vocabulary import plain_name, without_unit
from .columns import Columns
from .numbers import as_events, parse_counts

_SECONDS_IN = {"ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12, "min": 60.0}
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
    if given is None and columns.is_clock(time):
        warn("the column of counting times rises like a clock: if it is one, name it timestamp")
    if unit is None and not (isinstance(given, str) and (values % 1).any()):
        return times, 1.0
    words = re.findall(r"\w+", columns.spaced_name(time)) or [""]
    return times, (unit or 1.0) * times * _SECONDS_IN.get(words[-1], 1.0)


def _time_column(columns: Columns, given: object, needs_times: bool, of_rates: bool) -> int | None:
    if isinstance(given, str):
        return columns.sheet.named(given)
    if needs_times or of_rates:
        time = columns.named("exposure")
    else:  # Beside the counts of whole settings, a column named time is mostly a clock.
        named = [k for k in columns.free if plain_name(columns.header[k]) == "seconds"]
        time = next((k for k in named if not columns.is_clock(k)), None)
    if given and time is not None and needs_times and len(columns.cells(time).distinct) > 1:
        name = columns.header[time]
        raise TomographyError(
            f"the column {name!r} gives each row's time: drop {mention('seconds')}"
        )
    return None if given else time


def _doubt_equal_times(columns: Columns) -> None:
    for k in (k for k in columns.free if columns.is_time(k) and not columns.is_harmless(k)):
        times, name = columns.first_numbers(k) or [0], columns.sheet.name(k)
        if 0 < min(times) < (1 - _SAME_TIME) * max(times) and not columns.is_clock(k):
            return warn(
                f"all rows are taken as counted equally long, but the column {name!r} looks like "
                f"unequal times: if it is, pass {mention('seconds', name)}"
            )


def shots_of_rows(columns: Columns) -> Array | int | None:
    """The shots behind each row's mean or probability: the caller's, or else a column's."""
    given, column = columns.options.take("shots"), columns.named("shots")
    if column is None:
        return given
    if given is None:
        return columns.claim_counts(column, "the shots")
    if np.any(parse_counts(columns.cells(column), columns.options) != given):
        warn(f"{mention('shots')} contradicts the file's column of shots, and is followed")
    return given
