"""Numbers as people and spreadsheets write them.

One cell is often ambiguous, so each is read in the light of all the others in its column.
"""

import math
import re
import reprlib
from collections.abc import Sequence

import numpy as np

from ...errors import warn
from ...support.arrays import Array
from ...support.checks import whole_number
from ..containers.child_reader import NO_VALUE
from ..faults import LeftOpen
from ..options import Options, mention
from ..vocabulary import ONE_GROUP
from .cells import Cells

# Probabilities that were printed with two or three digits add up only roughly.
_ROUNDED = 0.02
_SPACED = re.compile(r"\d{1,3}(?:[ '_]\d{3})+(?:[.,]\d+)?")
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\D\d*)?") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


def parse_numbers(cells: Cells, options: Options) -> Array:
    """Cells as floats, with either decimal mark and any thousands separator."""
    texts = [re.sub("[ '_]", "", c) if _SPACED.fullmatch(c) else c for c in cells.distinct]
    decimal, values = options.take("decimal") or _decimal_mark(texts), []
    for cell, text in zip(cells.distinct, texts):
        if decimal is None and (match := ONE_GROUP.fullmatch(text)):
            raise LeftOpen(
                f"{cells.place(cell)}: {cell!r} may have a thousands separator or a decimal "
                f"mark: pass {mention('decimal', _OTHER[match[1]])} for the first, or "
                f"{mention('decimal', match[1])} for the second",
                decimal=_OTHER[match[1]],
            )
        values.append(_number(text, decimal or "."))
        if cell.startswith(NO_VALUE):
            cause = f"{cell.removeprefix(NO_VALUE)} has an error, or a formula without its value"
            remedy = "correct it, or save the workbook again from a spreadsheet program"
            raise cells.fault(cell, f"'' is no finite number, as {cause}: {remedy}")
        if not math.isfinite(values[-1]):
            raise cells.fault(cell, f"{reprlib.repr(cell)} is no finite number: fix it")
    return cells.spread(np.array(values, dtype=float))


def parse_counts(cells: Cells, options: Options) -> Array:
    """`parse_numbers`, refusing negative ones."""
    counts = parse_numbers(cells, options)
    if (counts < 0).any():
        k = int(np.argmax(counts < 0))
        raise cells.fault(k, f"the count {cells[k]} is negative: give raw counts")
    return counts


def with_points(cells: Sequence[str], decimal: str | None) -> list[str]:
    """Numbers as Python writes them. Other cells stay as they are, as does a doubtful 1,234.

    >>> with_points(["0,125", "1.000", "a,b"], None), with_points(["5", "1,000"], None)
    (['0.125', '1000', 'a,b'], ['5', '1,000'])
    """
    plain = [x for x in cells if not ONE_GROUP.fullmatch(x) and re.fullmatch(r"[\d.,eE+-]+", x)]
    mark = decimal or _decimal_mark(plain)
    return [x if not mark or math.isnan(_number(x, mark)) else _pointed(x, mark) for x in cells]


def as_events(values: Array, factor: Array | float) -> Array:
    """Rates times a time, or probabilities times the shots, without their rounding errors."""
    if np.all(factor == 1):
        return values
    counts = values * factor
    return counts.round() if abs(counts - counts.round()).max(initial=0) < 1e-3 else counts


def with_shots(values: Array, totals: Array | None, options: Options) -> Array:
    """Probabilities or percentages as counts. `totals` are those of each set, or else of rows."""
    if "shots" not in options and values.dtype.kind != "f":
        return values
    totals = values.sum(axis=-1, dtype=float) if totals is None else totals
    sums = totals[totals > 0]
    wholes = [whole for whole in (1, 100) if len(sums) and abs(sums / whole - 1).max() <= _ROUNDED]
    # Probabilities may fall short, as after leakage.
    if "shots" in options and (wholes or totals.max() <= 1 + _ROUNDED):
        return as_events(values, whole_number(options.take("shots"), "shots") / max([1, *wholes]))
    if wholes and (values % 1).any():
        warn(
            "these are probabilities, and error bars need counts: give the shots of each setting "
            f"as {mention('shots')}"
        )
    return values


def _decimal_mark(cells: list[str]) -> str | None:
    doubtful = []
    for cell in cells:
        marks = re.findall("[.,]", cell)
        if ONE_GROUP.fullmatch(cell):
            doubtful.append(cell)
        elif marks:  # A repeated mark groups thousands; otherwise the last is the decimal one.
            return _OTHER[marks[-1]] if marks.count(marks[-1]) > 1 else marks[-1]
    # 161.000 beside 271.000 is a fixed number of decimals. Beside 271, it could be either.
    is_fixed = all(cell.endswith("000") for cell in doubtful) and len(doubtful) == len(cells)
    return doubtful[0][-4] if doubtful and is_fixed else None


def _pointed(text: str, decimal: str) -> str:
    return text.replace(_OTHER[decimal], "").replace(decimal, ".")


def _number(text: str, decimal: str) -> float:
    if _OTHER[decimal] in text and not _GROUPED[_OTHER[decimal]].fullmatch(text):
        return math.nan
    try:
        return float(_pointed(text, decimal))
    except ValueError:
        return math.nan
