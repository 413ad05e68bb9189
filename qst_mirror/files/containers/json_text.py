"""JSON, and dictionaries as Python prints them, which are picked out and never evaluated."""

import json
import re
import reprlib
from typing import Any, NamedTuple

import numpy as np

from ...errors import TomographyError
from ...support.limits import require_shallow_tree
from ..vocabulary import with_plain_decimal

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_FILLED = re.compile(r"\S")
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


class RepeatedKeys(dict):
    """A JSON object in which a key appears twice. `pairs` has every entry."""

    pairs: list[tuple[str, Any]]


def entries(mapping: dict[str, Any]) -> list[tuple[str, Any]]:
    """Every entry of a JSON object, those with a repeated key included."""
    return mapping.pairs if isinstance(mapping, RepeatedKeys) else list(mapping.items())


def _as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(plain := dict(pairs)) == len(pairs):
        return plain
    repeated = RepeatedKeys(plain)
    repeated.pairs = pairs
    return repeated


def parse_json(text: str, position: int = 0, end: int | None = None) -> Any:
    """The JSON value in a stretch of text; several in a row, as in JSON Lines, become a list."""
    require_shallow_json(text[position:end])
    decoder, values = json.JSONDecoder(object_pairs_hook=_as_object), []
    while start := _FILLED.search(text, position, len(text) if end is None else end):
        value, position = decoder.raw_decode(text, start.start())
        values.append(value)
    return values[0] if len(values) == 1 else values


def require_shallow_json(text: str) -> None:
    """Refuse JSON that is nested beyond the limit."""
    require_shallow(_STRING.sub("", text))


def require_shallow(text: str) -> None:
    """Refuse brackets nested beyond the limit."""
    symbols = np.frombuffer(text.encode(errors="replace"), dtype=np.uint8)
    steps = np.zeros(256, dtype=np.int8)
    steps[list(b"[{(")], steps[list(b"]})")] = 1, -1
    moves = steps[symbols]
    require_shallow_tree(int(np.cumsum(moves[moves != 0], dtype=np.int32).max(initial=0)))


class PrintedCounter(NamedTuple):
    """One dictionary: where it stands, the label before it if any, and its entries as text."""

    place: str
    label: str
    counts: dict[str, Any]


class Printout(list[PrintedCounter]):
    """All the dictionaries of a text: either each has a label, or none has."""

    #: If the text was meant as JSON, what is wrong with it. That explains any later refusal.
    json_fault = ""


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
        place, written = f"line {line}", filter(str.strip, (match[1] or "").split(","))
        counts = _as_object([_item(entry, place) for entry in written])
        counters.append(PrintedCounter(place, label[1] if label else "", counts))
        line, end = line + match[0].count("\n"), match.end()
    bare = [counter for counter in counters if not counter.label]
    if bare and any(counter.label for counter in counters[1:]):  # The first may follow a title.
        raise TomographyError(f"{bare[0].place}: these counts have no label: add one")
    return Printout(counter._replace(label="") for counter in counters) if bare else counters


def _item(entry: str, place: str) -> tuple[str, str]:
    if not (parts := _ENTRY.fullmatch(entry)):
        raise TomographyError(
            f"{place}: {reprlib.repr(entry.strip())} is not an outcome with its count, such as "
            "'01': 12"
        )
    return parts[1], with_plain_decimal(parts[2])
