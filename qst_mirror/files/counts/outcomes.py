"""Outcomes as people and spreadsheets write them, each read in the light of all the others."""

import reprlib
from collections.abc import Sequence

import numpy as np

from ...data.counts import without_unused_registers
from ...errors import TomographyError
from ...support.arrays import Array
from ..cells import Cells
from ..options import LeftOpen, Options, mention
from ..vocabulary import OUTCOME_DIGITS, OUTCOME_LITERAL, bare_outcome


def parse_outcomes(cells: Cells, width: int, options: Options) -> list[int]:
    """Each distinct cell's number: from bits, with or without leading zeros, decimal or hex."""

    def refusal(cell: str, reason: str) -> str:
        return f"{cells.place_of(cell)}: {reprlib.repr(cell)} {reason}"

    numbers, digits, shorter = {}, {}, without_unused_registers(cells.distinct, width)
    for cell in cells.distinct:
        text = bare_outcome(shorter.get(cell, cell))
        if OUTCOME_LITERAL.fullmatch(text):
            numbers[cell] = int(text, 0)
        elif match := OUTCOME_DIGITS.fullmatch(text):
            digits[cell] = match[1]
        else:
            example = "1".zfill(width)
            raise TomographyError(
                refusal(cell, f"is not an outcome: write {width} bits, such as {example}")
            )
    not_binary = [c for c, text in digits.items() if text.strip("01") or len(text) > width]
    not_decimal = [c for c, text in digits.items() if int(text) >> width or text != str(int(text))]
    base = options.take("outcomes") or ("binary" if not_decimal or not not_binary else "decimal")
    ambiguous = [cell for cell, text in digits.items() if len(text) > 1]
    if ambiguous and not (options.take("outcomes") or not_binary or not_decimal):
        reason = (
            "may be bits that lost their leading zeros, or a decimal number: pass "
            f"{mention('outcomes', 'binary')} or {mention('outcomes', 'decimal')}"
        )
        raise LeftOpen(refusal(ambiguous[0], reason), outcomes="binary")
    unreadable = set(not_binary) if base == "binary" else set()
    for cell in digits.keys() - unreadable:
        numbers[cell] = int(digits[cell], 2 if base == "binary" else 10)
    for cell in cells.distinct:
        if numbers.get(cell, 2**width) >> width:
            reason = f"is not an outcome of the {width} qubits that the labels name"
            raise TomographyError(refusal(cell, reason))
    return [numbers[cell] for cell in cells.distinct]


def as_bits(numbers: Sequence[int], width: int) -> Array:
    """A row of bits for each number, the lowest first."""
    size = (width + 7) // 8
    packed = np.frombuffer(b"".join(n.to_bytes(size, "little") for n in numbers), dtype=np.uint8)
    return np.unpackbits(packed.reshape(-1, size), axis=1, count=width, bitorder="little")
