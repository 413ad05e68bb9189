"""The table in rows of text: its separator, its header, and its rows without remarks and totals."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence, Set
from dataclasses import replace
from functools import cache, partial
from itertools import chain, islice
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from ...errors import TomographyError, warn
from ..containers.nodes import Rows, Spreadsheet
from ..faults import NoCounts
from ..options import Options, Spellings
from ..vocabulary import (
    as_cell,
    clean,
    has_role,
    is_label,
    is_number,
    is_pauli_label,
    letters_of,
    looks_like_outcome,
    plain_name,
    roles_of,
)
from .cells import ANY_ROW, Sheet, Words

# A header is looked for in so many rows, and in more if the caller has said what to look for.
_HEAD_ROWS, _LONG_HEAD_ROWS = 100, 2000
# So many cells of a row tell what it is.
_LOOKED_AT = 100
_TOTALS = ("total", "totals", "sum", "all", "grandtotal")
_UNITS = re.compile(
    r"[(\[].*[)\]]|-|[muμn]?s|sec(ond)?s?|min|k?hz|k?cps|1/s|deg(rees?)?|°|rad(ians?)?|%|a\.?u\.?|"
    r"counts?(/s)?|events|shots",
    re.IGNORECASE,
)

_Line: TypeAlias = tuple[int, list[str]]
#: The columns that rows are chosen by, each with its wanted cell, or `None` if it is swept.
_Keys: TypeAlias = Set[tuple[str, str | None]]


class _Start(NamedTuple):
    """The line on which the table begins, its width, and whether that line is a header."""

    line: int
    width: int
    has_header: bool


_Finder: TypeAlias = Callable[[list[_Line]], _Start | None]


def sheet_of_rows(spreadsheet: Spreadsheet, options: Options) -> Sheet:
    """The table in the rows. What is wrong with some of them matters only once they are read."""
    names = frozenset(plain_name(x) for x in options.column_names() if not x.isdecimal())
    keys = frozenset(
        (plain_name(str(name)), None if isinstance(value, Spellings) else as_cell(value))
        for name, value in (options.peek("where") or {}).items()
    )
    sought = names, keys, "columns" in options, "settings" in options
    if sought not in spreadsheet.tables:
        spreadsheet.tables[sought] = _table(spreadsheet, *sought)
    for doubt in (sheet := cast(Sheet, spreadsheet.tables[sought])).doubts:
        warn(doubt)
    return sheet


def _table(
    spreadsheet: Spreadsheet, names: Set[str], keys: _Keys, has_columns: bool, has_settings: bool
) -> Sheet:
    is_described = has_columns or has_settings
    most = _LONG_HEAD_ROWS if is_described else _HEAD_ROWS
    heads = {separator: _head(read, most) for separator, read in spreadsheet.readings.items()}
    finders: list[_Finder] = [partial(_named_header, wanted=names), _first_record, _first_number]
    sheet = _first_sheet(spreadsheet, heads, finders, keys)
    if is_described and (sheet is None or sheet.faults):
        block = _first_sheet(spreadsheet, heads, [partial(_main_block, has_settings)], keys)
        sheet = block if sheet is None or (block is not None and not block.faults) else sheet
    if sheet is None:
        raise NoCounts("found no table of counts")
    return sheet


def _first_sheet(
    spreadsheet: Spreadsheet, heads: dict[str, list[_Line]], finders: list[_Finder], keys: _Keys
) -> Sheet | None:
    for find in finders:
        starts = {separator: start for separator, head in heads.items() if (start := find(head))}
        # Spaces also split titles and names, so they count only where nothing else serves.
        if separators := [each for each in starts if each != " "] or [*starts]:
            separator = min(separators, key=lambda each: (-starts[each].width, starts[each].line))
            start, noun = starts[separator], spreadsheet.noun
            fault = _fault_above(heads[separator], start, noun)
            return _sheet(spreadsheet.readings[separator](), start, noun, fault, keys)
    return None


def _head(read: Callable[[], Iterator[Rows]], most: int) -> list[_Line]:
    lines = ((int(line), _cells(row)) for rows in read() for line, row in zip(*rows))
    try:
        return list(islice((line for line in lines if any(line[1])), most))
    except TomographyError:
        return []


def _cells(row: list[str]) -> list[str]:
    return [*map(clean, row)]


def _named_header(head: list[_Line], wanted: Set[str]) -> _Start | None:
    """The first row that has the usual names of a table, or those wanted."""
    for (line, row), (_, below) in zip(head, [*head[1:], (0, [])]):
        if _is_header(row, wanted):
            return _Start(line, max(_width(row), min(len(row), _width(below))), True)
    return None


def _is_header(row: list[str], wanted: Collection[str]) -> bool:
    if wanted:
        return {*map(plain_name, row)}.issuperset(wanted)
    roles = {role for cell in row if not is_number(cell) for role in roles_of(cell)}
    if {"basis", "outcome"} & roles and {"count", "probability", "expectation"} & roles:
        return True
    others = [cell for cell in row if not looks_like_outcome(cell)]
    count = len(row) - len(others)
    if count >= 2 and ("basis" in roles or others == [""] == row[:1]):
        return True
    every = [f"{k:0{count.bit_length() - 1}b}" for k in range(count)]
    if count >= 4 and sorted(filter(looks_like_outcome, row)) == every:
        return True
    # A row of data may have a letter for each qubit, but then it also has a number.
    return not any(map(is_number, row)) and sum(map(is_pauli_label, row)) >= max(len(row) - 2, 2)


def _first_record(head: list[_Line]) -> _Start | None:
    """By content: the header above the first row of data, or else that row."""
    first = next((k for k, (_, row) in enumerate(head) if _is_record(row)), None)
    return None if first is None else _start_at(head, first)


def _start_at(head: list[_Line], first: int) -> _Start:
    record = head[first][1]
    for line, row in reversed(head[:first]):
        has_remarks = all(has_role(name, "remark") for name in row[len(record) :])
        if len(row) < len(record) or not has_remarks or _is_comment(row):
            break
        if _heads(row, record):
            return _Start(line, max(_width(row), _width(record)), True)
        # Units, or a damaged row of data, may lie between the header and the first good row.
        if not (_is_units(row) or _is_like(row, record)):
            break
    line, row = head[first - 1]  # Names such as "seconds,counts" are units too.
    has_header = first > 0 and _is_units(row) and len(row) == len(record) and "counts" in row
    return _Start(line if has_header else head[first][0], _width(record), has_header)


def _main_block(is_bare: bool, head: list[_Line]) -> _Start | None:
    """Where the rows with numbers begin to have the width that most of them have."""
    widths = [_width(row) * any(map(is_number, row)) * (not _is_comment(row)) for _, row in head]
    if not (usual := Counter(filter(None, widths)).most_common(1)):
        return None
    first = widths.index(usual[0][0])
    # Only a count of the settings, or a header, shows that no row of data lies above.
    return start if (start := _start_at(head, first)).has_header or is_bare else None


def _first_number(head: list[_Line]) -> _Start | None:
    """A single column of numbers, under any title."""
    first = next((k for k, (_, row) in enumerate(head) if is_number(row[0])), len(head))
    is_column = all(_width(row) == 1 for _, row in head[first:]) and first < len(head)
    if not (is_column and all(is_number(row[0]) for _, row in head[first : first + 2])):
        return None
    # A rate is told only by its heading.
    has_header = first > 0 and len(above := head[first - 1][1]) == 1 and not _is_comment(above)
    return _Start(head[first - has_header][0], 1, has_header)


def _heads(row: list[str], record: list[str]) -> bool:
    """Whether a row can be the header of a record: it has a name above each of its numbers."""
    if row[1:] == ["0", "1"] and len(row[0]) > 2 and len(letters_of(record[0])) == 1:
        return True  # These numbers are one qubit's outcomes.
    is_named = all(name for name, cell in zip(row[1:], record[1:]) if is_number(cell))
    return is_named and any(row[1:]) and not (_is_like(row, record) or _is_units(row))


def _is_like(row: list[str], record: list[str]) -> bool:
    return any(map(is_number, row)) or _has_labels_of(row, record)


def _is_record(row: list[str]) -> bool:
    filled = [*filter(None, row[:_LOOKED_AT])]
    numbers = sum(map(is_number, filled))
    has_label = any(map(is_label, filled)) and not _is_comment(row)
    return len(filled) > 1 and numbers > 0 and (has_label or 2 * numbers > len(filled) + 1)


def _has_labels_of(row: list[str], record: list[str]) -> bool:
    """Whether a row has labels like the record's wherever that has any, and is not "A,B,C"."""

    def form(cell: str) -> tuple[bool, bool, int, bool]:
        return is_label(cell), is_pauli_label(cell), len(cell), cell.isupper()

    are_alike = [form(a) == form(b) for a, b in zip(row, record[:_LOOKED_AT]) if is_label(b)]
    return bool(are_alike) and all(are_alike) and not all(len(cell) == 1 for cell in row)


def _width(row: Sequence[str]) -> int:
    return next((len(row) - k for k, cell in enumerate(reversed(row)) if cell), 0)


def _fault_above(head: list[_Line], start: _Start, noun: str) -> str:
    """Counts must not pass for a title."""
    first = dict(head)[start.line]
    for line, row in (each for each in head if each[0] < start.line and not _is_comment(each[1])):
        is_like_counts = _width(row) > 1 and all(map(is_number, filter(None, row[1:])))
        if start.has_header:
            if is_like_counts and is_label(row[0]) and _width(row) == _width(first):
                return f"{noun} {line} holds counts above the header: move it below"
        elif line == start.line - 1:
            remedy = f"correct it, or remove the {noun}"
            if is_like_counts and len(re.sub("[XYZHVDARL]", "", row[0].upper())) <= 1:
                return f"{noun} {line}: unknown label {row[0][:40]!r}: {remedy}"
            if _has_labels_of(row, first) or sum(map(bool, row)) >= max(3, _width(first) - 1):
                fault = f"{row[:8]} is neither a header nor like the rows below it"
                return f"{noun} {line}: {fault}: {remedy}"
    return ""


def _sheet(stretches: Iterator[Rows], start: _Start, noun: str, fault: str, keys: _Keys) -> Sheet:
    words, header, is_plain = Words(), [""] * start.width, cache(_starts_plain_row)
    codes, entries = [np.zeros(0, dtype=np.int32)], [np.zeros(0, dtype=np.int32)]
    faults, remarks = {ANY_ROW: fault} if fault else {}, dict[int, list[str]]()
    for lines, rows in _until_damaged(stretches, faults):
        if start.has_header and lines[0] <= start.line <= lines[-1]:
            header = _cells(rows[lines.tolist().index(start.line)])[: start.width]
        skipped = int(np.searchsorted(lines, start.line + start.has_header))
        lines, rows, is_first = lines[skipped:], rows[skipped:], not any(map(len, entries))
        # Nearly all stretches need no look at single rows.
        firsts = {row[0] for row in rows} if {*map(len, rows)} == {start.width} else {""}
        if is_first or header[0] in firsts or not all(c.isdecimal() or is_plain(c) for c in firsts):
            kept: dict[int, list[str]] = {}
            for line, row in zip(lines.tolist(), map(_cells, rows)):
                (kept if _is_kept(row, header) else remarks)[line] = row
            may_be_units = is_first and kept and start.has_header
            if may_be_units and (named := _with_units(header, kept[min(kept)])):
                header = named
                del kept[min(kept)]
            for line, row in kept.items():
                is_short = not all(has_role(name, "remark") for name in header[len(row) :])
                if is_short or any(row[start.width :]):
                    fault = f"has {len(row)} cells and not {start.width}: complete or remove it"
                    faults[line] = f"{noun} {line} {fault}"
            lines = np.array([*kept], dtype=int)
            rows = [(row + [""] * (start.width - len(row)))[: start.width] for row in kept.values()]
        codes.append(words.encode(chain.from_iterable(rows)))
        entries.append(lines.astype(np.int32))
    table, at = np.concatenate(codes).reshape(-1, start.width), np.concatenate(entries)
    doubts: list[str] = []
    for wanted in [cell for name, cell in keys if name == plain_name(header[0])][:1]:
        used, sizes = np.unique(table[:, 0], return_counts=True)
        usual = dict(zip(map(clean, map(words.texts.__getitem__, used)), sizes.tolist()))
        runs, doubts = _runs_among(remarks, header, wanted, usual)
        if runs:
            order = np.argsort(at := np.append(at, [*runs]))
            table, at = np.vstack([table, *map(words.encode, runs.values())])[order], at[order]
    sheet = Sheet.of(header, words, table, at, f"{noun} {{}}".format)
    return replace(sheet, faults=faults, doubts=doubts)


def _runs_among(
    remarks: dict[int, list[str]], header: list[str], wanted: str | None, usual: dict[str, int]
) -> tuple[dict[int, list[str]], list[str]]:
    """The rows whose "total" or "#1" is a label and marks no remark, and the doubts about that.

    `usual` has the other labels, each with its number of rows.
    """
    whole = {
        line: row
        for line, row in remarks.items()
        if len(row) == len(header) and row != header and _is_record(row[1:])
    }
    if wanted is not None:
        return {line: row for line, row in whole.items() if row[0] == wanted}, []
    sizes = Counter(row[0] for row in whole.values())
    are_words = not (usual and all(map(is_number, usual)))
    taken = [x for x, n in sizes.items() if are_words and n > 1 and x.strip("# ") not in usual]
    least = min(usual.values(), default=1)
    left = [x for x, n in sizes.items() if n >= least and x not in taken]
    doubts = [
        f"the rows of {labels[:4]} {fate}"
        for labels, fate in (
            (taken * bool(usual), "are read as runs: if they are totals or remarks, remove them"),
            (left, "are left out as totals or remarks: if they are runs, label them otherwise"),
        )
        if labels
    ]
    return {line: row for line, row in whole.items() if row[0] in taken}, doubts


def _until_damaged(stretches: Iterator[Rows], faults: dict[int, str]) -> Iterator[Rows]:
    try:
        yield from stretches
    except TomographyError as error:
        faults.setdefault(ANY_ROW, str(error))


def _with_units(header: list[str], row: list[str]) -> list[str]:
    """The header with the units that a row gives; nothing if it is no row of units."""
    units = ["" if has_role(name, "remark") else cell for name, cell in zip(header, row)]
    if not (any(units) and _is_units(units)):
        return []
    pairs = zip(header, units + [""] * len(header))
    return [f"{name} ({unit.strip('()[]')})" if unit.strip("-") else name for name, unit in pairs]


def _starts_plain_row(cell: str) -> bool:
    """Whether a row with this first cell is surely no remark."""
    return is_number(cell) or (is_label(cell) and plain_name(cell) not in _TOTALS)


def _is_kept(row: list[str], header: list[str]) -> bool:
    """Not blank rows, the header again, comments, rows of totals, and lone words as in a footer."""
    filled = [*filter(None, row)]
    if not filled or row[: len(header)] == header or _is_comment(row):
        return False
    if plain_name(filled[0]) in _TOTALS and "ALL" not in filled[0]:  # That is three photons.
        return False
    first_word = re.split(r"[^A-Za-z]", filled[0], maxsplit=1)[0]
    return len(filled) > 1 or not first_word.strip("IXYZHVDARLixyzhvdarl")


def _is_comment(row: list[str]) -> bool:
    """Whether a row begins with a hash that is not a spreadsheet's error, such as #REF!."""
    first, *others = islice(filter(None, row), 2)
    return first.startswith("#") and not (others and re.fullmatch(r"#[A-Z/0]+[!?]?|##+", first))


def _is_units(row: list[str]) -> bool:
    return all(_UNITS.fullmatch(cell) for cell in row if cell)
