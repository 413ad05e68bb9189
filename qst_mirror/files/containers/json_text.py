"""JSON within limits, with repeated keys kept."""

import json
import re
from typing import Any

from .text import require_shallow

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)


class RepeatedKeys(dict):
    """A JSON object in which a key appears twice. `pairs` has every entry."""

    pairs: list[tuple[str, Any]]


def entries(mapping: dict[str, Any]) -> list[tuple[str, Any]]:
    """Every entry of a JSON object, those with a repeated key included."""
    return mapping.pairs if isinstance(mapping, RepeatedKeys) else list(mapping.items())


def parse_json(text: str) -> Any:
    """A JSON value; several in a row, as in JSON Lines, become a list."""
    require_shallow_json(text)
    decoder, values, position = json.JSONDecoder(object_pairs_hook=as_object), [], 0
    while start := re.compile(r"\S").search(text, position):
        value, position = decoder.raw_decode(text, start.start())
        values.append(value)
    return values[0] if len(values) == 1 else values


def require_shallow_json(text: str) -> None:
    """Refuse JSON that is nested beyond the limit."""
    require_shallow(_STRING.sub("", text))


def as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A dictionary from which `entries` gives back all these pairs."""
    plain = dict(pairs)
    if len(plain) == len(pairs):
        return plain
    repeated = RepeatedKeys(plain)
    repeated.pairs = pairs
    return repeated
