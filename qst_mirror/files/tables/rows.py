"""The rows of a table, without its remarks, totals and units."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...errors import TomographyError
from ..cells import Sheet, Words
from ..containers.nodes import Rows
from ..vocabulary import clean, is_label, is_number, plain_name

_TOTALS = ("total", "totals", "sum", "all", "grandtotal")
_UNITS = re.compile(
    r"[(\[].*[)\]]|-|[muμn]?s|sec(ond)?s?|min|k?hz|k?cps|1/s|deg(rees?)?|°|rad(ians?)?|%|a\.?u\.?|"
    r"counts?(/s)?|events|shots",
    re.IGNORECASE,
)


class Start(NamedTuple):
    """The line on which the table begins, its width, and whether that line is a header."""

    line: int
    width: int
    has_header: bool


def sheet_from(stretches: Iterator[Rows], start: Start, noun: str) -> Sheet:
    """The sheet that begins at a start. `noun` is what messages call a row."""
    words, header, is_plain = Words(), [""] * start.width, cache(_starts_plain_row)
    codes, entries = [np.zeros(0, dtype=np.int32)], [np.zeros(0, dtype=np.int32)]
    for lines, rows in stretches:
        if start.has_header and lines[0] <= start.line <= lines[-1]:
            header = [*map(clean, rows[lines.tolist().index(start.line)])][: start.width]
        skipped = int(np.searchsorted(lines, start.line + start.has_header))
        lines, rows = lines[skipped:], rows[skipped:]
        is_first = not any(map(len, entries))
        # Nearly all stretches need no look at single rows.
        firsts = {row[0] for row in rows} if {*map(len, rows)} == {start.width} else {""}
        if is_first or header[0] in firsts or not all(c.isdecimal() or is_plain(c) for c in firsts):
            kept = [k for k, row in enumerate(rows) if _is_kept(row, header, f"{noun} {lines[k]}")]
            if (
                is_first
                and kept
                and start.has_header
                and is_units(units := [*map(clean, rows[kept[0]])])
            ):
                header, kept = [*map(_with_unit, header, units)], kept[1:]
            lines, rows = lines[kept], [rows[k][: start.width] for k in kept]
        codes.append(words.encode(chain.from_iterable(rows)))
        entries.append(lines.astype(np.int32))
    return Sheet.of(
        header, words, np.concatenate(codes), np.concatenate(entries), f"{noun} {{}}".format
    )


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit.strip('()[]')})" if unit.strip("-") else name


def _starts_plain_row(cell: str) -> bool:
    """Whether a row with this first cell is surely no remark."""
    return is_number(cell) or (is_label(cell) and plain_name(cell) not in _TOTALS)


def _is_kept(raw: list[str], header: list[str], place: str) -> bool:
    row, width = [*map(clean, raw)], len(header)
    if not any(row) or row[:width] == header or _is_remark(row):
        return False
    if len(row) < width or any(row[width:]):
        raise TomographyError(
            f"{place} has {len(row)} cells and not {width}: complete or remove it"
        )
    return True


def _is_remark(row: list[str]) -> bool:
    """Comments, rows of totals, and lone words such as a footer."""
    filled = [cell for cell in row if cell]
    is_total = plain_name(filled[0]) in _TOTALS and "ALL" not in filled[0]  # That is three photons.
    if is_total or is_comment(row):
        return True
    first_word = re.split(r"[^A-Za-z]", filled[0], maxsplit=1)[0]
    return len(filled) == 1 and bool(first_word.strip("IXYZHVDARLixyzhvdarl"))


def is_comment(row: list[str]) -> bool:
    """Whether a row begins with a hash that is not a spreadsheet's error, such as #REF!."""
    first, *others = [cell for cell in row if cell]
    return first.startswith("#") and not (others and re.fullmatch(r"#[A-Z/0]+[!?]?|##+", first))


def is_units(row: list[str]) -> bool:
    """Whether a row only gives the units of its columns."""
    return all(_UNITS.fullmatch(cell) for cell in row if cell)
