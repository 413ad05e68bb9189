"""Numbers and outcomes as people and spreadsheets write them.

One cell is often ambiguous, so each is read in the light of all the others in its file.
"""

import math
import re
import reprlib
from collections.abc import Callable, Sequence

import numpy as np

from ...data.counts import without_unused_registers
from ...errors import TomographyError
from ...support.arrays import Array
from ..options import Options, mention
from ..vocabulary import ONE_GROUP, OUTCOME_DIGITS, OUTCOME_LITERAL, bare_outcome

#: Names the place of the k-th cell, such as "line 12".
Place = Callable[[int], str]

_SPACED = re.compile(r"\d{1,3}(?:[ '_]\d{3})+(?:[.,]\d+)?")
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\D\d*)?") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


def parse_numbers(cells: Sequence[str], place: Place, options: Options) -> Array:
    """Cells as floats, with either decimal mark and any thousands separator."""
    distinct = {
        cell: re.sub("[ '_]", "", cell) if _SPACED.fullmatch(cell) else cell
        for cell in dict.fromkeys(cells)
    }
    decimal = options.take("decimal") or _decimal_mark(list(distinct.values()))
    values = {}
    for cell, text in distinct.items():
        if decimal is None and ONE_GROUP.fullmatch(text):
            raise TomographyError(
                f"{place(cells.index(cell))}: {cell!r} may have a decimal mark or a thousands "
                f"separator: give the decimal mark as {mention('decimal')}"
            )
        values[cell] = _number(text, decimal or ".")
        if not math.isfinite(values[cell]):
            raise TomographyError(
                f"{place(cells.index(cell))}: {reprlib.repr(cell)} is no finite number: fix it"
            )
    return np.array([values[cell] for cell in cells])


def parse_counts(cells: Sequence[str], place: Place, options: Options) -> Array:
    """`parse_numbers`, refusing negative ones."""
    counts = parse_numbers(cells, place, options)
    if (counts < 0).any():
        k = int(np.argmax(counts < 0))
        raise TomographyError(f"{place(k)}: the count {cells[k]} is negative: give raw counts")
    return counts


def _decimal_mark(cells: list[str]) -> str | None:
    doubtful = []
    for cell in cells:
        marks = re.findall("[.,]", cell)
        if ONE_GROUP.fullmatch(cell):
            doubtful.append(cell)
        elif marks:  # A repeated mark groups thousands; otherwise the last is the decimal one.
            return _OTHER[marks[-1]] if marks.count(marks[-1]) > 1 else marks[-1]
    # 161.000 beside 271.000 is a fixed number of decimals. Beside 271, it could be either.
    is_fixed = all(cell.endswith("000") for cell in doubtful) and len(doubtful) == len(cells)
    return doubtful[0][-4] if doubtful and is_fixed else None


def _number(text: str, decimal: str) -> float:
    if _GROUPED[_OTHER[decimal]].fullmatch(text):
        text = text.replace(_OTHER[decimal], "")
    try:
        return math.nan if _OTHER[decimal] in text else float(text.replace(decimal, "."))
    except ValueError:
        return math.nan


def parse_outcomes(cells: Sequence[str], width: int, place: Place, options: Options) -> Array:
    """Bit strings, with or without their leading zeros, or decimal or hexadecimal numbers."""

    def refuse(cell: str, reason: str) -> TomographyError:
        return TomographyError(f"{place(cells.index(cell))}: {reprlib.repr(cell)} {reason}")

    numbers, digits, shorter = {}, {}, without_unused_registers(set(cells), width)
    for cell in dict.fromkeys(cells):
        text = bare_outcome(shorter.get(cell, cell))
        if OUTCOME_LITERAL.fullmatch(text):
            numbers[cell] = int(text, 0)
        elif match := OUTCOME_DIGITS.fullmatch(text):
            digits[cell] = match[1]
        else:
            raise refuse(cell, f"is not an outcome: write {width} bits, such as {'1'.zfill(width)}")
    not_binary = [c for c, text in digits.items() if text.strip("01") or len(text) > width]
    not_decimal = [c for c, text in digits.items() if int(text) >> width or text != str(int(text))]
    base = options.take("outcomes") or ("binary" if not_decimal or not not_binary else "decimal")
    ambiguous = [cell for cell, text in digits.items() if len(text) > 1]
    if ambiguous and not (options.take("outcomes") or not_binary or not_decimal):
        raise refuse(
            ambiguous[0],
            "may be a decimal number, or bits that lost their leading zeros: pass "
            f"{mention('outcomes', 'binary')} or {mention('outcomes', 'decimal')}",
        )
    unreadable = set(not_binary) if base == "binary" else set()
    for cell in digits.keys() - unreadable:
        numbers[cell] = int(digits[cell], 2 if base == "binary" else 10)
    for cell in dict.fromkeys(cells):
        if numbers.get(cell, 2**width) >> width:
            raise refuse(cell, f"is not an outcome of the {width} qubits that the labels name")
    return np.array([numbers[cell] for cell in cells], dtype=int)
