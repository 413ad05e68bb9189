"""Dictionaries and counters as Python prints them, picked out by pattern and never evaluated."""

import re
import reprlib

from ...data import TomographyData
from ...errors import TomographyError
from ..counts.cells import with_plain_decimal
from ..counts.pauli import Tallies, labels_in_order
from ..options import Options
from .text import require_shallow

_COUNTER = re.compile(r"\{([^{}]*+)\}|Counter\(\)")
_ENTRY = re.compile(
    r"""\s*+(?:np\.\w++\()?['"]?([\w ]++)['"]?\)?\s*+:\s*+(?:np\.\w++\()?([-+.\w]++)\)?\s*+"""
)
_LABEL = re.compile(
    r"""(?<![\w-])([XYZ]++)['"]?[\s:=,;"]*+(?:\w++\((?:<[^>]*+>, )?)?$""", re.IGNORECASE
)
_LABEL_WITHIN = 200


def looks_printed(text: str) -> bool:
    """Whether the text holds a dictionary of counts."""
    return bool(re.search(r"""\{\s*+(?:np\.\w++\()?['"]?[0-9][\w ]*+['"]?\)?\s*+:""", text))


def printed_data(text: str, options: Options) -> TomographyData:
    """The data in a text of counters, each after its label or all without."""
    require_shallow(text)
    if text.count("{") != text.count("}"):
        raise TomographyError(
            "the braces do not pair up: the file may be cut off, so save it again"
        )
    bodies, places, found, line, end = [], [], [], 1, 0
    for match in _COUNTER.finditer(text):
        line += text.count("\n", end, match.start())
        before = _LABEL.search(text[max(end, match.start() - _LABEL_WITHIN) : match.start()])
        bodies.append(match[1] or "")
        places.append(f"line {line}")
        found.append(before[1] if before else "")
        line, end = line + match[0].count("\n"), match.end()
    if not all(found) and any(found[1:]):
        raise TomographyError(f"{places[found.index('')]}: these counts have no label: add one")
    labels = found if all(found) else labels_in_order(len(found), options)
    tallies = Tallies()
    for body, place, label in zip(bodies, places, labels):
        for entry in filter(str.strip, body.split(",")):
            if not (parts := _ENTRY.fullmatch(entry)):
                raise TomographyError(
                    f"{place}: {reprlib.repr(entry.strip())} is not an outcome with its count, "
                    "such as '01': 12"
                )
            tallies.add(place, label, parts[1], with_plain_decimal(parts[2]))
    return tallies.to_data(options)
