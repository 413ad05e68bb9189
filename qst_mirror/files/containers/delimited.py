"""Delimited text as rows, under each separator that it might have."""

import csv
import io
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice

import numpy as np

from ...errors import TomographyError
from .nodes import Rows, Spreadsheet

_SEPARATORS = ("\t", ";", ",", "|", " ")
_CHARACTERS_AT_ONCE, _ROWS_AT_ONCE = 2**18, 2**9


def delimited_rows(text: str) -> Spreadsheet:
    """The text's readings. None is made before it is asked for."""
    return Spreadsheet({separator: partial(_rows, text, separator) for separator in _SEPARATORS})


def _rows(text: str, separator: str) -> Iterator[Rows]:
    reader = csv.reader(
        chain.from_iterable(_lines(text)), delimiter=separator, skipinitialspace=True
    )
    try:
        done = 0
        while rows := list(islice(reader, _ROWS_AT_ONCE)):
            lines = np.arange(done + 1, done + 1 + len(rows))
            if reader.line_num != lines[-1]:  # Quoted cells span several lines.
                extra = np.array([sum(cell.count("\n") for cell in row) for row in rows])
                lines += extra.cumsum() - extra
            done = reader.line_num
            yield Rows(lines, rows)
    except csv.Error as error:
        raise TomographyError(f"line {reader.line_num}: {error}: check its quotes") from None


def _lines(text: str) -> Iterator[Iterable[str]]:
    """A stretch at a time, since a `StringIO` of the whole text takes four bytes a character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHARACTERS_AT_ONCE) + 1 or len(text)
        yield io.StringIO(text[start:end])
        start = end
