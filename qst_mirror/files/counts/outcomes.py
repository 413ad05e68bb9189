"""Outcomes as people and spreadsheets write them, each read in the light of all the others."""

import reprlib

import numpy as np

from ...data.counts import LEAKAGE, bit_rows, looks_leaked, without_unused_registers
from ...errors import TomographyError
from ...support.arrays import Array
from ..cells import Cells
from ..options import LeftOpen, Options, mention
from ..vocabulary import OUTCOME_DIGITS, OUTCOME_LITERAL, bare_outcome, bits_needed
from .wires import bits_to_reach

# Up to this share of outcomes that are too long are mistyped, and show no further bits.
_SHARE_OF_TYPOS = 0.05


def outcome_bits(cells: Cells, letters: int, options: Options) -> Array:
    """A row of bits for each distinct cell, from bit 0, where a label has this many letters."""
    width = _width(cells, letters, options)
    bits = bit_rows(_numbers(cells, width, options), width)
    return bits[:, ::-1] if options.take("reverse_bits") else bits


def _width(cells: Cells, letters: int, options: Options) -> int:
    """As many bits as letters, unless the caller keeps some bits or many outcomes have more."""
    if without_unused_registers(cells.distinct, letters):
        return letters
    texts = [*map(bare_outcome, cells.distinct)]
    texts = [text for text in texts if not looks_leaked(text, letters)] or ["0"]
    is_padded = any(len(text) > letters and text.startswith("0") for text in texts)
    is_decimal = not is_padded and all(t.isdecimal() and int(t[:20]) >> letters == 0 for t in texts)
    needed = letters if is_decimal else max(letters, bits_needed(texts))
    if (kept := options.peek("qubits")) is not None:
        return max(needed, bits_to_reach(kept)) if np.size(kept) == letters else needed
    wider = np.count_nonzero(cells.test(lambda text: bits_needed([text]) > letters))
    return letters if wider <= max(1, len(cells) * _SHARE_OF_TYPOS) else needed


def _numbers(cells: Cells, width: int, options: Options) -> list[int]:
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
            raise TomographyError(
                refusal(cell, f"{reason}. {LEAKAGE}" if looks_leaked(cell, width) else reason)
            )
    return [numbers[cell] for cell in cells.distinct]
