"""Checks of the plain numbers and arrays that callers pass in."""

import math
import reprlib
from numbers import Real
from typing import Any

import numpy as np

from ..errors import TomographyError
from .arrays import Array, Seed

#: Counts are added as floats, which hold whole numbers exactly up to here.
MOST_SHOTS = 2**53
#: More refits would take days, and the 200 of the default already fix an error bar to 5%.
MOST_SAMPLES = 10**6
_NO = ("false", "f", "no", "n", "off", "disabled", "0", "0.0", "none", "null", "nan")


def numeric_array(value: object, name: str, *, real: bool = False) -> Array:
    """`value` as a finite numeric array. It may share memory with `value`."""
    if _has_masked_entries(value):
        raise TomographyError(
            f"{name} has masked entries, and no mask is obeyed: leave them out, or pass "
            "array.filled(0) if they stand for zeros"
        )
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        raise TomographyError(
            f"the entries of {name} are ragged or of mixed size: give each the same shape"
        ) from None
    if array.dtype.kind not in ("biuf" if real else "biufc"):
        kind = "real numbers" if real else "numbers"
        raise TomographyError(f"{name} must be an array of {kind}, not {reprlib.repr(value)}")
    if array.dtype.kind in "fc" and not np.isfinite(array).all():
        where = first_index(~np.isfinite(array))
        raise TomographyError(
            f"{name} must be finite, but entry {list(where)} is {array[where]}: fix or remove it"
        )
    return array


def _has_masked_entries(value: object) -> bool:
    if isinstance(value, list | tuple):
        return any(
            _has_masked_entries(x) for x in value if isinstance(x, list | tuple | np.ndarray)
        )
    return hasattr(value, "filled") and bool(np.ma.is_masked(value))


def random_numbers(seed: Seed) -> np.random.Generator:
    """The generator that a caller's seed stands for."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise TomographyError(
            f"seed must be a whole number of at least 0, or a NumPy Generator, not {seed!r:.60}"
        ) from None


def array_of(value: Any) -> Any:
    """The array inside one of Qiskit's states or operators; anything else as it is."""
    return (
        value.data
        if str(type(value).__module__).startswith("qiskit.quantum_info") and hasattr(value, "data")
        else value
    )


def first_index(mask: Array) -> tuple[int, ...]:
    """The position of the first true entry."""
    return tuple(int(i) for i in np.unravel_index(np.argmax(mask), mask.shape))


def whole_number(value: float, name: str, *, least: int = 1, most: float = math.inf) -> int:
    """`value` as an int within limits. Floats such as 1e4 count as whole."""
    if not (_is_number(value) and least <= value < math.inf and value == int(value)):
        raise TomographyError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if value > most:
        raise TomographyError(f"{name} can be at most {most:,}, not {value!r}: lower it")
    return int(value)


def positive(value: float, name: str, *, or_zero: bool = False) -> float:
    """`value` as a finite float above zero."""
    if _is_number(value) and (0 < value < math.inf or (or_zero and value == 0)):
        return float(value)
    bound = "zero or more" if or_zero else "above zero"
    raise TomographyError(f"{name} must be a finite number, {bound}, not {value!r}")


def fraction(value: float, name: str) -> float:
    """`value` as a float strictly between 0 and 1."""
    if _is_number(value) and 0 < value < 1:
        return float(value)
    raise TomographyError(f"{name} must lie strictly between 0 and 1, not {value!r}")


def require_switches(**switches: object) -> None:
    """Refuse text that says no, as from a settings file, since Python takes any text for true."""
    for name, value in switches.items():
        if isinstance(value, str) and value.strip().lower() in _NO:
            raise TomographyError(f"{name} is the text {value!r}: pass True or False, unquoted")


def qubit_list(qubits: object, available: int, name: str = "qubits") -> list[int]:
    """Distinct qubit numbers below `available`, in the order given."""
    listed = np.ravel(np.asarray(qubits, dtype=object))
    chosen = [whole_number(qubit, f"each of {name}", least=0) for qubit in listed]
    if not chosen or len(set(chosen)) < len(chosen) or max(chosen) >= available:
        raise TomographyError(
            f"{name} must list distinct numbers from 0 to {available - 1}, not {qubits!r}"
        )
    return chosen


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def pairs_of(given: Any, refusal: str) -> list[tuple[Any, Any]]:
    """The items of a mapping, or of a list of pairs; for anything else, the refusal."""
    try:
        return [(a, b) for a, b in (given.items() if hasattr(given, "items") else given)]
    except (TypeError, ValueError):
        raise TomographyError(refusal) from None
