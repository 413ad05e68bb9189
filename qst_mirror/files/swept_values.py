"""The numbers in the cells and the file names that label the runs of a sweep."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from .tables.numbers import with_points

#: A run's swept values by name.
Point = dict[str, Any]

FILE = "file"
_MINUS = str.maketrans("\u2212\u2013", "--")
# A hyphen after a letter or a digit joins words, and is no minus sign. Nor does a point there begin
# a number.
_NUMBER = re.compile(r"((?:(?<![^\W_])[-+])?(?:\d+(?:\.\d+)?|(?<![^\W_])\.\d+)(?:[eE][+-]?\d+)?)")
_PLAIN_NUMBER = re.compile(r"[+-]?(?:\d{1,99}(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?")


def with_numbers(points: list[Point], decimal: str | None) -> list[Point]:
    """Values that are all numbers become numbers, and names that differ in one give that too."""
    points = [*map(dict, points)]
    for name in [name for name in points[0] if all(isinstance(x.get(name), str) for x in points)]:
        is_name = name in (FILE, "part")  # The decimal mark is that of the cells.
        texts = with_points(
            [point[name].translate(_MINUS) for point in points], None if is_name else decimal
        )
        heading = name
        are_bits = not "".join(texts).strip("01") and any(x[:1] == "0" != x for x in texts)
        if are_bits or not all(map(_PLAIN_NUMBER.fullmatch, texts)):
            found = _number_in(texts) if is_name and not are_bits else None
            if found is None or found[0] in points[0]:
                continue
            heading, texts = found
        if len({*(numbers := [*map(_as_number, texts)])}) == len({*texts}):
            for point, number in zip(points, numbers):
                point[heading] = number
    return points


def number_of_file(given: Point, numbered: Point) -> float:
    """That which `with_numbers` has found in the name of a point's file; 0 if none."""
    found = (x for name, x in numbered.items() if name == FILE or name not in given)
    return next((x for x in found if not isinstance(x, str)), 0)


def _number_in(names: Sequence[str]) -> tuple[str, list[str]] | None:
    """If names differ in one number alone: the word before it, and its text in each."""
    parts = [*map(_NUMBER.split, names)]
    varying = [k for k, column in enumerate(zip(*parts)) if len({*column}) > 1]
    if len({*map(len, parts)}) > 1 or len(varying) != 1 or (place := varying[0]) % 2 == 0:
        return None
    before, after = parts[0][place - 1] * (place > 1), "".join(parts[0][place + 1 : -1][:1])
    if {before, after} & {"p", ",", "."}:  # It is only a part of 0p5, 0,5 or 1.2.3.
        return None
    if unicodedata.category(parts[0][place + 1][:1] or " ") == "No":
        return None  # A power or a fraction follows.
    words = re.findall(r"[^\W\d_]+", parts[0][place - 1])
    return words[-1] if words else "number", [each[place] for each in parts]


def _as_number(text: str) -> int | float:
    return int(text) if text.lstrip("+-").isdecimal() else float(text)
