"""Rows of text, named columns and records."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ....errors import TomographyError
from ...cells import Sheet, Words
from ...containers.nodes import Spreadsheet
from ...options import NoCounts, Options
from ...vocabulary import (
    as_cell,
    has_role,
    is_number,
    is_pauli_label,
    letters_of,
    looks_like_outcome,
)
from ..candidates import Candidate, Evidence, of_sets
from ..columns import column_names
from ..headers import begins_with_labels, sheet_of_rows
from ..in_sets import CountSet, is_set
from ..in_sheets import table_in_sheet
from ..kinds import Table
from ..labels import holds_labels
from .beside import sets_with

_LOOKED_AT = 16


def of_spreadsheet(rows: Spreadsheet, options: Options) -> Candidate:
    """The table that stands in rows of text. Its faults matter only if it is the one chosen."""
    try:
        return _of_sheet(sheet_of_rows(rows, column_names(options.peek("columns"))))
    except NoCounts:
        raise
    except TomographyError as error:
        evidence = Evidence.LABELS if begins_with_labels(rows) else Evidence.NUMBERS
        return Candidate("a table with a fault", evidence, partial(_refuse, error))


def _refuse(error: TomographyError, options: Options) -> Table:
    raise error


def of_columns(columns: Sequence[tuple[str, Sequence[Any]]]) -> Candidate | None:
    """Named columns: a sheet, or sets of counts if one column holds those."""
    if not columns or not (length := len(columns[0][1])):
        return None
    header, by_column = [name for name, _ in columns], [values for _, values in columns]
    if any(is_set(values[0]) for values in by_column):
        return of_sets(sets_with([dict(zip(header, row)) for row in zip(*by_column)], {}))
    words = Words()
    codes = np.column_stack([words.encode(map(as_cell, values)) for values in by_column])
    return _of_sheet(Sheet.of(header, words, codes, np.arange(1, length + 1), "record {}".format))


def of_records(records: Sequence[Mapping[str, Any]]) -> Candidate | None:
    """Dictionaries that are each a row of a sheet."""
    header = list(dict.fromkeys(name for record in records for name in record))
    if len(header) * len(records) > 64 * sum(map(len, records)):
        raise TomographyError("the records share few keys: give each the same ones")
    return of_columns([(name, [record.get(name) for record in records]) for name in header])


def _of_sheet(sheet: Sheet) -> Candidate:
    read, description = partial(table_in_sheet, sheet), f"a table of {len(sheet):,} rows"
    columns = [*map(sheet.column, range(min(len(sheet.header), _LOOKED_AT)))] if len(sheet) else []
    if labelled := [cells for cells in columns if holds_labels(cells)]:
        is_plain = len(labelled) == 1 and labelled[0].mostly(is_pauli_label)
        labels = frozenset(map(letters_of, labelled[0].distinct) if is_plain else ())
        has_numbers = any(
            cells.mostly(looks_like_outcome) or cells.mostly(is_number) for cells in columns
        )
        evidence = Evidence.LABELS if has_numbers else Evidence.ONE_SET
        return Candidate(description, evidence, read, labels=labels)
    if len(columns) == 2 and _is_one_set(sheet):
        counts = {columns[0][row]: columns[1][row] for row in range(len(sheet))}
        return of_sets([CountSet(columns[0].place(0), {}, counts)])
    evidence = Evidence.LABELS if any(map(_names_settings, sheet.header)) else Evidence.NUMBERS
    return Candidate(description, evidence, read)


def _names_settings(heading: str) -> bool:
    is_plate = re.search("[hq]wp", heading.lower()) is not None
    return is_plate or is_pauli_label(heading) or has_role(heading, "basis")


def _is_one_set(sheet: Sheet) -> bool:
    """Whether two columns are the outcomes and the counts of one setting."""
    outcomes = sheet.column(0).distinct
    is_named = has_role(sheet.header[0], "outcome") and has_role(sheet.header[1], "count")
    are_bits = not "".join(outcomes).strip("01") and len({*map(len, outcomes)}) == 1
    return (
        len(outcomes) == len(sheet)
        and (is_named or are_bits)
        and all(map(looks_like_outcome, outcomes))
    )
