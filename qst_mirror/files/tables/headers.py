"""A sheet from rows of text: the separator, the header under any title, and the rows of data."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache, partial
from itertools import chain, islice
from typing import NamedTuple, TypeAlias

import numpy as np

from ...errors import TomographyError
from ...support.arrays import Array
from ..cells import Sheet, Words
from ..containers.nodes import Rows, Spreadsheet
from ..options import NoCounts
from ..vocabulary import (
    SYNONYMS,
    clean,
    has_role,
    is_label,
    is_number,
    is_pauli_label,
    letters_of,
    looks_like_outcome,
    plain_name,
)

_HEADER_WITHIN_ROWS = 100
_TOTALS = ("total", "totals", "sum", "all", "grandtotal")
_UNITS = re.compile(
    r"[(\[].*[)\]]|-|[muμn]?s|sec(ond)?s?|min|k?hz|k?cps|1/s|deg(rees?)?|°|rad(ians?)?|%|a\.?u\.?|"
    r"counts?(/s)?|events|shots",
    re.IGNORECASE,
)

_Line: TypeAlias = tuple[int, list[str]]


class _Start(NamedTuple):
    """Where the table begins under one separator. The widest and earliest start is taken."""

    narrowness: int
    line: int
    separator: str
    has_header: bool


def sheet_of_rows(spreadsheet: Spreadsheet, wanted: Collection[str]) -> Sheet:
    """The table in the rows. `wanted` are column names that the caller has given."""
    heads = {separator: _head(read) for separator, read in spreadsheet.readings.items()}
    names = {plain_name(name) for name in wanted if not name.isdecimal()}
    for find in (partial(_named_header, wanted=names), _first_record, _first_number):
        starts = [
            _Start(-len(found[0][1]), found[0][0], separator, found[1])
            for separator, head in heads.items()
            if (found := find(head))
        ]
        # Spaces also split titles and names, so they count only where nothing else serves.
        if starts := [start for start in starts if start.separator != " "] or starts:
            start = min(starts)
            _check_above(heads[start.separator], start, spreadsheet.noun)
            return _sheet(spreadsheet, start)
    raise NoCounts(
        "found no table of counts: write a row for each count, such as XZ,01,620 under the header "
        "basis,outcome,count"
    )


def _head(read: Callable[[], Iterator[Rows]]) -> list[_Line]:
    lines = ((int(line), [*map(clean, row)]) for rows in read() for line, row in zip(*rows))
    try:
        return list(islice((line for line in lines if any(line[1])), _HEADER_WITHIN_ROWS))
    except TomographyError:
        return []


def _named_header(head: list[_Line], wanted: set[str]) -> tuple[_Line, bool] | None:
    """The first row that has the usual names of a table, or those wanted."""
    return next(((line, True) for line in head if _is_header(line[1], wanted)), None)


def _is_header(row: list[str], wanted: set[str]) -> bool:
    if wanted:
        return wanted <= {*map(plain_name, row)}
    if len(row) > 2**16 and all(map(is_number, row[:100])):
        return False
    roles = {
        role
        for role in SYNONYMS
        if any(has_role(cell, role) for cell in row if not cell.isdecimal())
    }
    if {"basis", "outcome"} & roles and {"count", "probability", "expectation"} & roles:
        return True
    outcomes = [cell for cell in row if looks_like_outcome(cell)]
    others = [cell for cell in row if not looks_like_outcome(cell)]
    if len(outcomes) >= 2 and ("basis" in roles or others == [""] == row[:1]):
        return True
    width = len(outcomes).bit_length() - 1
    lists_outcomes = width > 1 and sorted(outcomes) == [f"{k:0{width}b}" for k in range(2**width)]
    labels = [cell for cell in row if is_pauli_label(cell)]
    # A row of data may have a letter for each qubit, but then it also has a number.
    return lists_outcomes or (len(labels) >= max(len(row) - 2, 2) and not any(map(is_number, row)))


def _first_record(head: list[_Line]) -> tuple[_Line, bool] | None:
    """By content: the header above the first row of data, or else that row."""
    first = next((k for k, (_, row) in enumerate(head) if _is_record(row)), None)
    if first is None:
        return None
    record = head[first][1]
    for line in reversed(head[:first]):
        row = line[1]
        if _width(row) < _width(record) or len(row) > len(record) or _is_comment(row):
            break
        is_of_one_qubit = (
            row[1:] == ["0", "1"] and len(row[0]) > 2 and len(letters_of(record[0])) == 1
        )
        # A damaged row of data, or units, may lie between the header and the first good row.
        is_data = any(map(is_number, row)) or _has_labels_of(row, record)
        if is_of_one_qubit or not (is_data or _is_units(row)):
            return line, True
    return head[first], False


def _first_number(head: list[_Line]) -> tuple[_Line, bool] | None:
    """A single column of numbers, under any title."""
    first = next((k for k, (_, row) in enumerate(head) if is_number(row[0])), len(head))
    is_column = len(head) > first + 1 and all(_width(row) == 1 for _, row in head[first:])
    return (head[first], False) if is_column and is_number(head[first + 1][1][0]) else None


def _is_record(row: list[str]) -> bool:
    filled = [cell for cell in row[:100] if cell]
    numbers = sum(map(is_number, filled))
    has_label = any(map(is_label, filled)) and not _is_comment(row)
    return len(filled) > 1 and numbers > 0 and (has_label or 2 * numbers > len(filled) + 1)


def _has_labels_of(row: list[str], record: list[str]) -> bool:
    """Whether a row has labels like the record's wherever that has any, and is not "A,B,C"."""

    def form(cell: str) -> tuple[bool, bool, int, bool]:
        return is_label(cell), is_pauli_label(cell), len(cell), cell.isupper()

    are_alike = [form(a) == form(b) for a, b in zip(row, record) if is_label(b)]
    return bool(are_alike) and all(are_alike) and not all(len(cell) == 1 for cell in row)


def _is_comment(row: list[str]) -> bool:
    """A spreadsheet's error, such as #REF!, also begins with a hash."""
    first, *others = [cell for cell in row if cell]
    return first.startswith("#") and not (others and re.fullmatch(r"#[A-Z/0]+[!?]?|##+", first))


def _is_units(row: list[str]) -> bool:
    return all(_UNITS.fullmatch(cell) for cell in row if cell)


def _width(row: Sequence[str]) -> int:
    return max((k + 1 for k, cell in enumerate(row) if cell), default=0)


def _check_above(head: list[_Line], start: _Start, noun: str) -> None:
    """Counts must not pass for a title."""
    first = dict(head)[start.line]
    for line, row in (each for each in head if each[0] < start.line and not _is_comment(each[1])):
        is_like_counts = _width(row) > 1 and all(map(is_number, filter(None, row[1:])))
        if (
            start.has_header
            and is_like_counts
            and is_label(row[0])
            and _width(row) == _width(first)
        ):
            raise TomographyError(f"{noun} {line} holds counts above the header: move it below")
        if start.has_header or line != start.line - 1:
            continue
        if is_like_counts and len(re.sub("[XYZHVDARL]", "", row[0].upper())) <= 1:
            raise TomographyError(
                f"{noun} {line}: unknown label {row[0][:40]!r}: correct it, or remove the {noun}"
            )
        if _has_labels_of(row, first) or sum(map(bool, row)) >= max(3, _width(first) - 1):
            raise TomographyError(
                f"{noun} {line}: {row[:8]} is neither a header nor like the rows below it: correct "
                f"it, or remove the {noun}"
            )


def _sheet(spreadsheet: Spreadsheet, start: _Start) -> Sheet:
    words, header, entries, noun = Words(), [], [], spreadsheet.noun
    codes: list[Array] = []
    width, is_plain = 0, cache(_starts_plain_row)
    for lines, rows in spreadsheet.readings[start.separator]():
        skipped = int(np.searchsorted(lines, start.line))
        if not width and skipped < len(rows):
            first = [*map(clean, rows[skipped])]
            width = _width(first)
            header = first[:width] if start.has_header else [""] * width
            skipped += start.has_header
        lines, rows = lines[skipped:], rows[skipped:]
        if not rows:
            continue
        # Nearly all stretches need no look at single rows.
        firsts = {row[0] for row in rows} if {*map(len, rows)} == {width} else {""}
        if (
            not codes
            or header[0] in firsts
            or not all(c.isdecimal() or is_plain(c) for c in firsts)
        ):
            kept = [k for k, row in enumerate(rows) if _is_kept(row, header, f"{noun} {lines[k]}")]
            if (
                not codes
                and kept
                and start.has_header
                and _is_units(row := [*map(clean, rows[kept[0]])])
            ):
                header = [
                    f"{a} ({b.strip('()[]')})" if b.strip("-") else a for a, b in zip(header, row)
                ]
                kept = kept[1:]
            lines, rows = lines[kept], [rows[k][:width] for k in kept]
        codes.append(words.encode(chain.from_iterable(rows)))
        entries.append(lines.astype(np.int32))
    joined = [np.concatenate([np.zeros(0, dtype=np.int32), *parts]) for parts in (codes, entries)]
    return Sheet.of(header, words, joined[0], joined[1], f"{noun} {{}}".format)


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
    if is_total or _is_comment(row):
        return True
    first_word = re.split(r"[^A-Za-z]", filled[0], maxsplit=1)[0]
    return len(filled) == 1 and bool(first_word.strip("IXYZHVDARLixyzhvdarl"))
