"""Dictionaries and counters as Python prints them, picked out by pattern and never evaluated."""

import re
import reprlib
from typing import NamedTuple

from ...errors import TomographyError
from ..vocabulary import with_plain_decimal
from .text import require_shallow

_COUNTER = re.compile(r"\{([^{}]*+)\}|Counter\(\)")
_ENTRY = re.compile(
    r"""\s*+(?:np\.\w++\()?['"]?([\w ]++)['"]?\)?\s*+:\s*+(?:np\.\w++\()?([-+.\w]++)\)?\s*+"""
)
_LABEL = re.compile(
    r"""(\([\s,'"XYZ]++\)|(?<![\w-])(?:[XYZ](?:[ ,][XYZ])++\b|(?:basis_)?[XYZ]++(?:_basis)?))"""
    r"""['"]?[\s:=,;"]*+(?:\w++\((?:<[^>]*+>, )?)?$""",
    re.IGNORECASE,
)
_LABEL_WITHIN = 200


class PrintedCounter(NamedTuple):
    """One dictionary: where it stands, the label before it if any, and its keys and values."""

    place: str
    label: str
    items: list[tuple[str, str]]


class Printout(list[PrintedCounter]):
    """All the dictionaries of a text."""


def looks_printed(text: str) -> bool:
    """Whether the text holds a dictionary of counts."""
    return bool(re.search(r"""\{\s*+(?:np\.\w++\()?['"]?[0-9][\w ]*+['"]?\)?\s*+:""", text))


def read_counters(text: str) -> Printout:
    """Every dictionary in the text."""
    require_shallow(text)
    if text.count("{") != text.count("}"):
        raise TomographyError(
            "the braces do not pair up: the file may be cut off, so save it again"
        )
    counters, line, end = Printout(), 1, 0
    for match in _COUNTER.finditer(text):
        line += text.count("\n", end, match.start())
        label = _LABEL.search(text[max(end, match.start() - _LABEL_WITHIN) : match.start()])
        place, entries = f"line {line}", filter(str.strip, (match[1] or "").split(","))
        items = [_item(entry, place) for entry in entries]
        counters.append(PrintedCounter(place, label[1] if label else "", items))
        line, end = line + match[0].count("\n"), match.end()
    return counters


def _item(entry: str, place: str) -> tuple[str, str]:
    if not (parts := _ENTRY.fullmatch(entry)):
        raise TomographyError(
            f"{place}: {reprlib.repr(entry.strip())} is not an outcome with its count, such as "
            "'01': 12"
        )
    return parts[1], with_plain_decimal(parts[2])
