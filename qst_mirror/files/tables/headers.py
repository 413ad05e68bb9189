"""Where a table begins in rows of text: the separator, and the header under any title."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import TypeAlias

from ...errors import TomographyError
from ..cells import Sheet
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
from .rows import Start, is_comment, is_units, sheet_from

_HEADER_WITHIN_ROWS = 100

_Line: TypeAlias = tuple[int, list[str]]


def sheet_of_rows(spreadsheet: Spreadsheet, wanted: Collection[str]) -> Sheet:
    """The table in the rows. `wanted` are column names that the caller has given."""
    heads = {separator: _head(read) for separator, read in spreadsheet.readings.items()}
    names = {plain_name(name) for name in wanted if not name.isdecimal()}
    for find in (partial(_named_header, wanted=names), _first_record, _first_number):
        starts = {separator: start for separator, head in heads.items() if (start := find(head))}
        # Spaces also split titles and names, so they count only where nothing else serves.
        if separators := [each for each in starts if each != " "] or [*starts]:
            separator = min(separators, key=lambda each: (-starts[each].width, starts[each].line))
            _check_above(heads[separator], starts[separator], spreadsheet.noun)
            return sheet_from(
                spreadsheet.readings[separator](), starts[separator], spreadsheet.noun
            )
    raise NoCounts(
        "found no table of counts: write a row for each count, such as XZ,01,620 under the header "
        "basis,outcome,count"
    )


def begins_with_labels(spreadsheet: Spreadsheet) -> bool:
    """Whether several of the first rows have a label beside a number."""
    heads = map(_head, spreadsheet.readings.values())
    return any(
        sum(_is_record(row) and any(map(is_label, row)) for _, row in head) > 1 for head in heads
    )


def _head(read: Callable[[], Iterator[Rows]]) -> list[_Line]:
    lines = ((int(line), [*map(clean, row)]) for rows in read() for line, row in zip(*rows))
    try:
        return list(islice((line for line in lines if any(line[1])), _HEADER_WITHIN_ROWS))
    except TomographyError:
        return []


def _named_header(head: list[_Line], wanted: set[str]) -> Start | None:
    """The first row that has the usual names of a table, or those wanted."""
    starts = (Start(line, _width(row), True) for line, row in head if _is_header(row, wanted))
    return next(starts, None)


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


def _first_record(head: list[_Line]) -> Start | None:
    """By content: the header above the first row of data, or else that row."""
    first = next((k for k, (_, row) in enumerate(head) if _is_record(row)), None)
    if first is None:
        return None
    record = head[first][1]
    for line, row in reversed(head[:first]):
        if len(row) != len(record) or is_comment(row):
            break
        if _heads(row, record):
            return Start(line, max(_width(row), _width(record)), True)
        # Units, or a damaged row of data, may lie between the header and the first good row.
        if not (is_units(row) or _is_like(row, record)):
            break
    return Start(head[first][0], _width(record), False)


def _heads(row: list[str], record: list[str]) -> bool:
    """Whether a row can be the header of a record: it has a name above each of its numbers."""
    if row[1:] == ["0", "1"] and len(row[0]) > 2 and len(letters_of(record[0])) == 1:
        return True  # These numbers are one qubit's outcomes.
    is_named = all(name for name, cell in zip(row[1:], record[1:]) if is_number(cell))
    return is_named and any(row[1:]) and not (_is_like(row, record) or is_units(row))


def _is_like(row: list[str], record: list[str]) -> bool:
    return any(map(is_number, row)) or _has_labels_of(row, record)


def _first_number(head: list[_Line]) -> Start | None:
    """A single column of numbers, under any title."""
    first = next((k for k, (_, row) in enumerate(head) if is_number(row[0])), len(head))
    is_column = len(head) > first + 1 and all(_width(row) == 1 for _, row in head[first:])
    if not (is_column and is_number(head[first + 1][1][0])):
        return None
    # A rate is told only by its heading.
    has_header = (
        first > 0 and len(head[first - 1][1]) == 1 and not head[first - 1][1][0].startswith("#")
    )
    return Start(head[first - has_header][0], 1, has_header)


def _is_record(row: list[str]) -> bool:
    filled = [cell for cell in row[:100] if cell]
    numbers = sum(map(is_number, filled))
    has_label = any(map(is_label, filled)) and not is_comment(row)
    return len(filled) > 1 and numbers > 0 and (has_label or 2 * numbers > len(filled) + 1)


def _has_labels_of(row: list[str], record: list[str]) -> bool:
    """Whether a row has labels like the record's wherever that has any, and is not "A,B,C"."""

    def form(cell: str) -> tuple[bool, bool, int, bool]:
        return is_label(cell), is_pauli_label(cell), len(cell), cell.isupper()

    are_alike = [form(a) == form(b) for a, b in zip(row, record) if is_label(b)]
    return bool(are_alike) and all(are_alike) and not all(len(cell) == 1 for cell in row)


def _width(row: Sequence[str]) -> int:
    return max((k + 1 for k, cell in enumerate(row) if cell), default=0)


def _check_above(head: list[_Line], start: Start, noun: str) -> None:
    """Counts must not pass for a title."""
    first = dict(head)[start.line]
    for line, row in (each for each in head if each[0] < start.line and not is_comment(each[1])):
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
