"""Delimited text as a sheet: the separator, the header under any title, and the rows of data."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from ...errors import TomographyError
from ..options import Options, mention
from ..vocabulary import SYNONYMS, clean, is_pauli_label, looks_like_outcome, plain_name

_SEPARATORS = ("\t", ";", ",", "|", " ")
_HEADER_WITHIN_ROWS = 100
_TOTALS = ("total", "totals", "sum", "all", "grandtotal")


@dataclass
class Sheet:
    """Rows of cells under a header, which is empty where the file has none."""

    header: list[str]
    rows: list[list[str]]
    places: list[str]

    def find(self, role: str, taken: Sequence[int | None] = ()) -> int | None:
        """The column that has a role, by its name."""
        names = [plain_name(cell) for cell in self.header]
        for synonym in SYNONYMS[role].split():
            found = [k for k, name in enumerate(names) if name == synonym and k not in taken]
            if len(found) > 1:
                raise TomographyError(f"two columns are named {synonym!r}: rename or remove one")
            if found:
                return found[0]
        return None

    def named(self, name: str) -> int:
        """The column that the caller names."""
        names = [cell.lower() for cell in self.header]
        if name.strip().lower() not in names:
            raise TomographyError(f"there is no column {name!r}: the header has {self.header[:20]}")
        return names.index(name.strip().lower())

    def where(self, column: int, value: str) -> "Sheet":
        """The rows with this value in a column, without that column."""
        kept = [k for k, row in enumerate(self.rows) if row[column] == value]
        rows = [self.rows[k][:column] + self.rows[k][column + 1 :] for k in kept]
        header = self.header[:column] + self.header[column + 1 :]
        return Sheet(header, rows, [self.places[k] for k in kept])

    def column(self, index: int) -> list[str]:
        """One column's cells."""
        return [row[index] for row in self.rows]


def read_sheet(text: str, options: Options) -> Sheet:
    """Split the text at whichever separator gives a header, or failing that, rows of data."""
    wanted = {plain_name(name) for name in column_names(options)}
    heads = {sep: _head(text, sep) for sep in _SEPARATORS}
    for is_start in (lambda row: _is_header(row, wanted), _is_data):
        starts = [
            (-len(row), line, sep)
            for sep, head in heads.items()
            for line, row in islice(((line, row) for line, row in head if is_start(row)), 1)
        ]
        # Spaces also split titles and names, so they count only where nothing else serves.
        if starts := [start for start in starts if start[2] != " "] or starts:
            _, line, separator = min(starts)
            return _sheet(text, separator, line, has_header=is_start is not _is_data)
    raise TomographyError(
        "found no table of counts: give it the columns basis, outcome and count, or a basis column "
        f"and one for each outcome. For other names use {mention('columns')}"
    )


def column_names(options: Options) -> list[str]:
    """The names of the basis, outcome and count columns, if the caller gave them."""
    names = options.take("columns", [])
    names = names.split(",") if isinstance(names, str) else list(names)
    if len(names) not in (0, 3):
        raise TomographyError(f"{mention('columns')} takes three names: basis, outcome and count")
    return names


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            cells = [clean(cell) for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise TomographyError(f"line {reader.line_num}: {error}: check its quotes") from None


def _head(text: str, separator: str) -> list[tuple[int, list[str]]]:
    try:
        return list(islice(_rows(text[: 2**22], separator), _HEADER_WITHIN_ROWS))
    except TomographyError:
        return []


def _is_header(row: list[str], wanted: set[str]) -> bool:
    names = {plain_name(cell) for cell in row}
    if wanted:
        return wanted <= names
    roles = {role for role, words in SYNONYMS.items() if not names.isdisjoint(words.split())}
    if {"basis", "outcome"} & roles and {"count", "expectation"} & roles and len(names) > 1:
        return True
    others = [cell for cell in row if not looks_like_outcome(cell)]
    is_wide = len(row) - len(others) >= 2 and ("basis" in roles or others == [""] == row[:1])
    return is_wide or sum(map(is_pauli_label, row)) >= max(len(row) - 2, 2)


def _is_data(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    numbers = sum(bool(re.fullmatch(r"[-+0-9.,]+(?:[eE][-+]?\d+)?|0x\w+", cell)) for cell in filled)
    has_label = bool(re.fullmatch("[XYZHVDARL]+", filled[0], re.IGNORECASE))
    return len(filled) > 1 and numbers == len(filled) - has_label


def _is_mistyped(row: list[str]) -> bool:
    """A row of counts but for one letter of its label, which must not pass for a title."""
    strangers = re.sub("[XYZHVDARL]", "", row[0].upper())
    return len(strangers) == 1 and _is_data(["X", *row[1:]]) and not row[0].startswith("#")


def _sheet(text: str, separator: str, first_line: int, *, has_header: bool) -> Sheet:
    sheet, width = Sheet([], [], []), 0
    for line, row in _rows(text, separator):
        if line < first_line:
            if not has_header and line == first_line - 1 and _is_mistyped(row):
                raise TomographyError(
                    f"line {line}: unknown label {row[0][:40]!r}: correct it, or remove the line"
                )
            if not has_header and sum(map(bool, row)) >= 3 and line == first_line - 1:
                raise TomographyError(
                    f"line {line}: the column names {row[:8]} are unknown: name the basis, outcome "
                    f"and count columns with {mention('columns')}"
                )
            if has_header and _is_data(row) and is_pauli_label(row[0]):
                raise TomographyError(f"line {line} holds counts above the header: move it below")
            continue
        if line == first_line:
            width = max(k for k, cell in enumerate(row) if cell) + 1
            if has_header:
                sheet.header = row[:width]
                continue
        if row[:width] == sheet.header or _is_remark(row):
            continue
        if len(row) < width or any(row[width:]):
            raise TomographyError(
                f"line {line} has {len(row)} cells and not {width}: complete or remove it"
            )
        sheet.rows.append(row[:width])
        sheet.places.append(f"line {line}")
    return sheet


def _is_remark(row: list[str]) -> bool:
    """Comments, rows of totals, and lone words such as a footer."""
    filled = [cell for cell in row if cell]
    if filled[0].startswith("#") or plain_name(filled[0]) in _TOTALS:
        return True
    first_word = re.split(r"[^A-Za-z]", filled[0], maxsplit=1)[0]
    return len(filled) == 1 and bool(first_word.strip("IXYZHVDARLixyzhvdarl"))
