"""Counts by outcome key, as users write them."""

import re
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from ..errors import TomographyError
from ..support.arrays import Array
from ..support.checks import numeric_array
from ..support.event_counts import ROUNDING
from .pandas_tables import counts_by_outcome, is_pandas

_DIGITS = "0123456789abcdefghijklmnopqrstuvwxyz"
LEAKAGE = (
    "A 2 looks like leakage out of a qubit: drop the shots that have one, which gives the state of "
    "those that did not leak, or fit qutrits, with levels=3 in from_counts or from_unitaries"
)
_PREFIXED = re.compile(r"0x[0-9a-f]+|0b[01]+", re.IGNORECASE)


def outcome_number(key: object, width: int, where: str, levels: int = 2) -> int:
    """The outcome that a string of digits or an integer names; for bits also "0x1" or "0b1"."""
    number = -1
    if isinstance(key, str):
        digits = key.replace(" ", "")
        if len(digits) == width and not digits.strip(_DIGITS[:levels]):
            return int(digits, levels)
        if levels == 2 and _PREFIXED.fullmatch(digits):
            number = int(digits, 0)
    elif isinstance(key, Integral):
        number = int(key)
    if number >= 0 and (number.bit_length() <= width if levels == 2 else number < levels**width):
        return number
    if levels > 2:
        raise TomographyError(
            f"{where}: {key!r} is not an outcome of {width} sites with {levels} levels. Use "
            f"strings of exactly {width} digits, with site 0 rightmost, or integers"
        )
    advice = (
        f"Use strings of exactly {width} zeros and ones, hexadecimal such as '0x1', or integers"
    )
    raise TomographyError(
        f"{where}: {reprlib.repr(key)} is not an outcome of {width} bits. "
        f"{LEAKAGE if looks_leaked(key, width) else advice}"
    )


def looks_leaked(key: object, width: int | None = None) -> bool:
    """Whether an outcome is bits but for some that are 2."""
    digits = key.replace(" ", "") if isinstance(key, str) else ""
    return "2" in digits and not digits.strip("012") and width in (None, len(digits))


def without_unused_registers(keys: Iterable[object], width: int) -> dict[object, str]:
    """Shorter keys for ones such as "01 00", where only one register of `width` bits is in use.

    `measure_all` adds its register to those that a circuit has, and the others stay zero.
    """
    split = {key: key.split() for key in keys if isinstance(key, str)}
    layouts = {tuple(map(len, parts)) for parts in split.values()}
    if len(layouts) != 1 or sum(sizes := layouts.pop()) <= width:
        return {}
    used = [k for k in range(len(sizes)) if any(parts[k].strip("0") for parts in split.values())]
    if len(used) != 1 or sizes[used[0]] != width:
        return {}
    return {key: parts[used[0]] for key, parts in split.items()}


def count_items(
    counts: Any, width: int, where: str, levels: int = 2
) -> tuple[Sequence[int], Array]:
    """One setting's outcomes and their counts, which are given by outcome key or as a full list."""
    if is_pandas(counts, "Series"):
        counts = counts_by_outcome(counts, width) if levels == 2 else dict(counts.items())
    values = list(counts.values()) if isinstance(counts, Mapping) else counts
    numbers = numeric_array(values, f"the counts of {where}", real=True)
    if numbers.min(initial=0) < -ROUNDING * numbers.max(initial=0):
        raise TomographyError(
            f"{where} has a negative count, {numbers.min()}: pass raw counts, and give readout "
            "errors as readout="
        )
    if isinstance(counts, Mapping) and numbers.ndim == 1:
        return [outcome_number(key, width, where, levels) for key in counts], numbers
    if numbers.shape != (levels**width,):
        raise TomographyError(
            f"{where} must map outcomes to counts, as in {{'{'0' * min(width, 20)}': 12}}, or list "
            f"all {levels}**{width} counts"
        )
    return range(len(numbers)), numbers


def count_row(counts: object, width: int, where: str, levels: int = 2) -> Array:
    """The same as one float for each outcome."""
    outcomes, numbers = count_items(counts, width, where, levels)
    if isinstance(outcomes, range):
        return numbers.astype(float)
    return np.bincount(np.array(outcomes, dtype=int), numbers, levels**width).astype(float)


def bit_rows(numbers: Sequence[int], width: int) -> Array:
    """A row of bits for each number, the lowest first."""
    size = (width + 7) // 8
    packed = np.frombuffer(b"".join(n.to_bytes(size, "little") for n in numbers), dtype=np.uint8)
    return np.unpackbits(packed.reshape(-1, size), axis=1, count=width, bitorder="little")
