"""Sheets: rows of text, named columns and records. Their rows are chosen, and then their layout."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from ...data.container import TomographyData
from ...errors import TomographyError
from ..options import Options
from ..tables.cells import Sheet
from ..tables.columns import Columns
from ..tables.counting import with_rest
from ..tables.grids import is_whole_table, read_grid
from ..tables.layouts import read_layout
from ..tables.numbers import parse_numbers
from ..tables.row_labels import holds_labels
from ..tables.selecting import by_input, selected
from ..vocabulary import has_role, is_number, is_pauli_label, letters_of, looks_like_outcome
from .candidates import Candidate, Evidence, plain
from .sets import CountSet, is_set, of_sets, sets_with

# Labels stand among the first columns, so the width of a sheet costs no time.
_LOOKED_AT = 16


def of_columns(columns: Sequence[tuple[str, Sequence[Any]]], options: Options) -> Candidate | None:
    """Named columns: a sheet, or sets of counts if a column holds those."""
    if not columns or not len(columns[0][1]):
        return None
    nested = [name for name, values in columns if is_set(values[0])]
    if not nested:
        return of_sheet(Sheet.of_columns(columns), options)
    chosen = [name for name in nested if name in options.column_names()]
    if chosen:
        options.take("columns")
        columns = [each for each in columns if each[0] == chosen[0] or each[0] not in nested]
        columns = [("counts" if name == chosen[0] else name, values) for name, values in columns]
    names, by_column = zip(*columns)
    return of_sets(sets_with([dict(zip(names, row)) for row in zip(*by_column)], {}))


def of_records(records: Sequence[Mapping[str, Any]], options: Options) -> Candidate | None:
    """Dictionaries that are each a row of a sheet."""
    header = list(dict.fromkeys(name for record in records for name in record))
    if len(header) * len(records) > 64 * sum(map(len, records)):
        raise TomographyError("the records share few keys: give each the same ones")
    return of_columns([(name, [each.get(name) for each in records]) for name in header], options)


def of_sheet(sheet: Sheet, options: Options) -> Candidate:
    """The candidate that a sheet is."""
    columns = [*map(sheet.column, range(min(len(sheet.header), _LOOKED_AT)))] if len(sheet) else []
    labelled = [cells for cells in columns if holds_labels(cells)]
    if not labelled and len(columns) == 2 and _is_one_set(sheet, options):
        return of_sets([CountSet(columns[0].place(0), {}, dict(zip(*columns)))])
    has_numbers = any(c.mostly(looks_like_outcome) or c.mostly(is_number) for c in columns)
    names = [name for name in options.column_names(sheet.header) if not name.isdecimal()]
    if names and all(map(sheet.find, names)):
        evidence = Evidence.NAMED
    elif sheet.codes.size == 1 or (labelled and not has_numbers):
        evidence = Evidence.ONE_SET
    else:
        has_labels = labelled or any(map(_names_settings, sheet.header))
        evidence = Evidence.LABELS if has_labels else Evidence.NUMBERS
    is_plain = len(labelled) == 1
    return Candidate(
        f"a table of {len(sheet):,} rows",
        evidence,
        plain(partial(read_sheet, sheet)),
        labels=frozenset(map(letters_of, labelled[0].distinct) if is_plain else ()),
        are_means=not names and any(has_role(name, "expectation") for name in sheet.header),
        is_whole=is_whole_table(sheet.codes.shape),
        sheet=sheet,
    )


def _names_settings(heading: str) -> bool:
    is_plate = re.search("[hq]wp", heading.lower()) is not None
    return is_plate or is_pauli_label(heading) or has_role(heading, "basis")


def _is_one_set(sheet: Sheet, options: Options) -> bool:
    """Whether two columns are the outcomes and the counts of one setting."""
    outcomes = sheet.column(0).distinct
    is_named = has_role(sheet.header[0], "outcome") and has_role(sheet.header[1], "count")
    are_bits = not "".join(outcomes).strip("01") and len({*map(len, outcomes)}) == 1
    is_time = has_role(sheet.header[0], "exposure") or sheet.header[0] == "t"
    are_bits &= not is_time and len(options.column_names()) != 1
    is_listed = len(outcomes) == len(sheet) and all(map(looks_like_outcome, outcomes))
    return is_listed and (is_named or are_bits) and not sheet.faults


def read_sheet(sheet: Sheet, options: Options) -> TomographyData:
    """The data in a sheet, whichever layout it has."""
    first = map(sheet.column, range(min(len(sheet.header), _LOOKED_AT)))
    is_named = any(sheet.header) or "columns" in options or "where" in options
    if len(sheet) and not is_named and all(cells.mostly(is_number) for cells in first):
        sheet.require_whole()
        values = parse_numbers(sheet.block(range(len(sheet.header))), options)
        return read_grid(values.reshape(len(sheet), -1), options)
    if not len(sheet):
        sheet.require_whole()
        raise TomographyError("there are no counts under the header: check that the file is whole")
    rows = with_rest(selected(sheet, options), options)
    return by_input(rows, options, lambda of_input: read_layout(Columns(of_input, options)))
