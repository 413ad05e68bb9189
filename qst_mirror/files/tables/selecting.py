"""The rows of one state: `take` by position, `where` by value, and each input of a process."""

import re
import reprlib
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from ...errors import TomographyError
from ...support.arrays import Array
from ..cells import Sheet
from ..options import Options, mention
from ..vocabulary import as_cell, has_role
from .kinds import Table, TablesByInput

_RANGES = re.compile(r"(-?\d+)?(?::(-?\d+)?(?::(-?[1-9]\d*)?)?)?")


def taken(count: int, options: Options) -> Array:
    """The positions among `count` sets or rows that `take` names; by default, all."""
    given, every = options.take("take"), np.arange(count)
    if given is None:
        return every
    parts = given.replace(" ", "").split(",") if isinstance(given, str) else given
    pieces = [_piece(part, given) for part in (parts if np.iterable(parts) else [parts])]
    ends = [
        piece.stop or 0 if isinstance(piece, slice) else max(piece + 1, -piece) for piece in pieces
    ]
    if pieces and max(ends) <= count:
        chosen = np.concatenate([np.ravel(every[piece]) for piece in pieces])
        if 0 < len(chosen) == len(np.unique(chosen)):
            return chosen
    raise TomographyError(
        f"take={given!r} must name some of the {count} sets or rows, each once: they are 0:{count}"
    )


def _piece(part: Any, given: Any) -> slice | int:
    if isinstance(part, slice | Integral):
        return part if isinstance(part, slice) else int(part)
    if not (isinstance(part, str) and part and (match := _RANGES.fullmatch(part))):
        raise TomographyError(f'take={given!r} is no range: write one as in Python, such as "0:9"')
    return slice(*(n and int(n) for n in match.groups())) if ":" in part else int(part)


def selected(sheet: Sheet, options: Options) -> Sheet:
    """The rows that `take` and then `where` leave."""
    if options.peek("take") is not None:
        sheet = sheet.rows(taken(len(sheet), options))
    conditions = options.take("where", {})
    if not isinstance(conditions, Mapping):
        raise TomographyError(
            f"where= maps columns to values, as in {mention('where', {'run': '1'})}"
        )
    for name, value in conditions.items():
        cells = sheet.column(column := sheet.named(name))
        if not (is_kept := cells.test(partial(_is_equal, as_cell(value)))).any():
            raise TomographyError(
                f"no row has {name} = {value!r}: the file has {reprlib.repr(cells.distinct)}"
            )
        sheet = sheet.rows(is_kept).without(column)
    return sheet


def _is_equal(wanted: str, cell: str) -> bool:
    """0.50 equals 0.5, but 01, which may be bits, is not 1."""
    if cell == wanted or (cell.isdecimal() and wanted.isdecimal()):
        return cell == wanted
    try:
        return float(cell) == float(wanted)
    except ValueError:
        return False


def by_input(sheet: Sheet, options: Options, table_of: Callable[[Sheet], Table]) -> Table:
    """The table of the rows; or of each input's, if a column names several."""
    column = next((k for k, name in enumerate(sheet.header) if has_role(name, "input")), None)
    if column is None or len((cells := sheet.column(column)).distinct) < 2:
        return table_of(sheet)
    options.understood[f"column {sheet.header[column]!r}"] = "the input of a process"
    order = np.argsort(numbers := cells.spread(range(len(cells.distinct))), kind="stable")
    groups, rest = np.split(order, np.cumsum(np.bincount(numbers))[:-1]), sheet.without(column)
    tables = {cells[rows[0]]: (cells.place(rows[0]), table_of(rest.rows(rows))) for rows in groups}
    return TablesByInput(tables)
