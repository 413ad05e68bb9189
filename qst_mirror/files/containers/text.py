"""Text in any usual encoding, as JSON, as printed dictionaries, or as delimited rows."""

import codecs
import csv
import io
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from itertools import chain, islice
from typing import Any

import numpy as np

from ...errors import TomographyError
from ...support.limits import Budget
from ...support.memory import require_memory
from ..faults import NoCounts, pointing_to_a_way_in
from ..vocabulary import plain_text
from .json_text import looks_printed, parse_json, read_counters
from .nodes import Rows, Spreadsheet
from .sources import Source

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Parsed JSON takes the most, as each small number becomes an object.
_MEMORY_PER_BYTE = 25
# Text that begins with more such characters is none.
_CONTROL, _MOST_CONTROLS = re.compile("[\0-\x08\x0e-\x19]"), 2
# A log's "[2024-01-01]" or "[10:30]" begins none.
_JSON_START = re.compile(r"""\s*+(?:\{|\[\s*+(?:[\[{\]"]|\d++(?![-:/])))""")
# After console text only nested JSON counts. A flat dictionary is one that a program printed.
_JSON_AFTER_TEXT = re.compile(r"""^(?:\{\s*+"|\[\s*+[\[{])""", re.MULTILINE)
_SEPARATORS = ("\t", ";", ",", "|", " ")
_CHARACTERS_AT_ONCE, _ROWS_AT_ONCE = 2**18, 2**9


class Text:
    """A text file, with a way to the files beside it."""

    def __init__(self, source: Source, budget: Budget) -> None:
        self.text, self.source = read_text(source, budget), source
        if not self.text or self.text.isspace():
            raise NoCounts("the file is empty, so there are no counts: check how it was saved")

    @cached_property
    def content(self) -> Any:
        """What it holds."""
        text, fault = self.text, ""
        if _JSON_START.match(text):
            try:
                return parse_json(text)
            except json.JSONDecodeError as error:
                fault = f"line {error.lineno}: {error.msg}: the JSON is malformed or cut off"
        if (content := _json_after_text(text)) is not None:
            return content
        if not looks_printed(text):
            if fault:
                raise TomographyError(fault)
            return Spreadsheet({each: partial(_rows, text, each) for each in _SEPARATORS})
        fault = fault if '":' in text and "':" not in text else ""
        try:
            with pointing_to_a_way_in():
                counters = read_counters(text)
        except TomographyError as error:
            raise TomographyError(fault or str(error)) from None
        counters.json_fault = fault
        return counters


def _json_after_text(text: str) -> Any:
    """The JSON that stands among the lines of a console or a log; otherwise `None`."""
    if "{" not in text and "[[" not in text:
        return None
    start, end = _JSON_AFTER_TEXT.search(text), max(text.rfind("}"), text.rfind("]")) + 1
    if start is None or not start.start() or looks_printed(text[: start.start()]):
        return None
    for stop in dict.fromkeys([text.rfind("}") + 1, end]):
        with suppress(json.JSONDecodeError):
            content = parse_json(text, start.start(), stop)
            parts = content.values() if isinstance(content, dict) else content
            if any(isinstance(part, dict | list) for part in parts):
                return content
    return None


def read_text(source: Source, budget: Budget) -> str:
    """The text, with line feeds for line ends and plain spaces, quotes and minus signs."""
    start = (head := source.head()).decode(_encoding(head), errors="replace")
    if len(_CONTROL.findall(start)) > _MOST_CONTROLS:
        raise NoCounts("this is a binary file of unknown kind: export it as CSV or JSON")
    budget.spend_text(source.size)
    require_memory(_MEMORY_PER_BYTE * source.size, "reading this file")
    raw = source.read()
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError:
        # Labels and numbers are ASCII in every code page, so the choice changes no count.
        text = raw.decode("cp1252", errors="replace")
    text = plain_text(text).replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise TomographyError(
            f"line {line} holds a zero byte, as a damaged file does: copy it again"
        )
    return text


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    head = raw[:200]
    if head.count(0) > len(head) // 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def _rows(text: str, separator: str) -> Iterator[Rows]:
    # Columns may be aligned with tabs too, and NumPy writes "# " before a header.
    if separator == " ":
        text = re.sub(r"(?m)^# +", "#", text.replace("\t", " "))
    text_lines = chain.from_iterable(_lines(text))
    reader = csv.reader(text_lines, delimiter=separator, skipinitialspace=True)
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


def _lines(text: str) -> Iterator[io.StringIO]:
    """A stretch at a time, since a `StringIO` of the whole text takes four bytes a character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHARACTERS_AT_ONCE) + 1 or len(text)
        yield io.StringIO(text[start:end])
        start = end
