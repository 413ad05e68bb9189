"""Counts and outcome keys: checked, and stored in the smallest type that holds them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral

import numpy as np

from ..errors import TomographyError
from ..support.arrays import Array, frozen
from ..support.checks import first_index, numeric_array
from .pandas_tables import counts_by_outcome, is_pandas

_LARGEST_COUNT = 2**53
_ROUNDING = 1e-13
_PREFIXED = re.compile(r"0x[0-9a-f]+|0b[01]+", re.IGNORECASE)


def compact_counts(counts: object) -> Array:
    """A checked, read-only copy: small unsigned integers where the counts are whole."""
    array = numeric_array(counts, "counts", real=True)
    if array.dtype.kind == "f":
        # Computed probabilities hold rounding errors where zeros belong, which would rule out the
        # very state that they came from.
        rounding = min(_ROUNDING * array.max(initial=0), 1e-3)
        array = np.where(abs(array) < rounding, 0, array)
    if array.size and array.min() < 0:
        where = first_index(array < 0)
        raise TomographyError(
            f"counts must not be negative, but entry {list(where)} is {array[where]}: pass raw "
            "counts, and give readout errors as readout="
        )
    largest = array.max(initial=0)
    if largest == 0:
        raise TomographyError("there are no counts: pass at least one observed outcome")
    if largest > _LARGEST_COUNT:
        raise TomographyError(f"a count of {largest:.3g} is above 2**53: check or rescale it")
    whole = np.array(array, dtype=np.min_scalar_type(int(largest)), order="C")
    if array.dtype.kind == "f" and not np.array_equal(whole, array):
        return frozen(np.array(array, dtype=float, order="C"))
    return frozen(whole)


def outcome_number(key: object, width: int, where: str) -> int:
    """The outcome that a bit string, a hexadecimal or binary literal, or an integer names."""
    if isinstance(key, str):
        bits = key.replace(" ", "")
        if len(bits) == width and not bits.strip("01"):
            return int(bits, 2)
        if _PREFIXED.fullmatch(bits) and (number := int(bits, 0)) < 2**width:
            return number
    elif isinstance(key, Integral) and 0 <= int(key) < 2**width:
        return int(key)
    raise TomographyError(
        f"{where}: {key!r} is not an outcome of {width} bits. Use strings of exactly {width} "
        "zeros and ones, hexadecimal such as '0x1', or integers"
    )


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


def count_row(counts: object, width: int, where: str) -> Array:
    """One setting's counts, given by outcome key or as a full list, as 2^width floats."""
    if is_pandas(counts, "Series"):
        counts = counts_by_outcome(counts, width)
    values = list(counts.values()) if isinstance(counts, Mapping) else counts
    numbers = numeric_array(values, f"the counts of {where}", real=True)
    if numbers.min(initial=0) < -_ROUNDING * numbers.max(initial=0):
        raise TomographyError(
            f"{where} has a negative count, {numbers.min()}: pass raw counts, and give readout "
            "errors as readout="
        )
    if isinstance(counts, Mapping) and numbers.ndim == 1:
        outcomes = np.array([outcome_number(key, width, where) for key in counts], dtype=int)
        return np.bincount(outcomes, numbers, 2**width).astype(float)
    if numbers.shape != (2**width,):
        raise TomographyError(
            f"{where} must map outcomes to counts, as in {{'{'0' * width}': 12}}, or list all "
            f"{2**width} counts"
        )
    return numbers.astype(float)


def reversed_digits(base: int, width: int) -> Array:
    """For each number of `width` digits, the one with its digits in the opposite order."""
    return np.arange(base**width).reshape((base,) * width).T.ravel()


def bit_rows(numbers: Sequence[int], width: int) -> Array:
    """A row of bits for each number, the lowest first."""
    size = (width + 7) // 8
    packed = np.frombuffer(b"".join(n.to_bytes(size, "little") for n in numbers), dtype=np.uint8)
    return np.unpackbits(packed.reshape(-1, size), axis=1, count=width, bitorder="little")
