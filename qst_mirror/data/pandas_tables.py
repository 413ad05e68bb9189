"""Tables and series of pandas, which are read by their labels. pandas is never imported."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import warn
from ..support.arrays import Array
from ..support.checks import numeric_array


def is_pandas(value: object, kind: str) -> bool:
    """Whether this is pandas' "DataFrame" or "Series"."""
    return any(
        c.__name__ == kind and c.__module__.startswith("pandas") for c in type(value).__mro__
    )


def settings_and_counts(frame: Any) -> tuple[list[str] | None, Array]:
    """A table's Pauli labels, if it has them, and its counts in the order of the outcomes."""
    for name in frame.columns:
        if _pauli_labels(frame[name]):
            frame = frame.set_index(name)
            break
    if _pauli_labels(frame.columns):
        frame = frame.T
    if labels := _pauli_labels(frame.index):
        return labels, counts_by_outcome(frame, len(labels[0]))
    if not (frame.index.dtype.kind in "iu" and frame.index.is_monotonic_increasing):
        warn(
            f"the row labels {list(frame.index[:3])} are no settings such as 'XZ', so rows are "
            "read by position: relabel them, or pass table.to_numpy() if that is right"
        )
    return None, counts_by_outcome(frame, (frame.shape[1] - 1).bit_length())


def counts_by_outcome(table: Any, width: int) -> Array:
    """A table or series with its last axis in the order of the outcomes of `width` bits."""
    names = list(table.axes[-1])
    outcomes = _outcomes(names, width)
    if outcomes is None:
        warn(
            f"the labels {names[:4]} are no outcomes of {width} bits, so the counts are read by "
            "position: relabel them, or pass table.to_numpy() if that is right"
        )
        return table.to_numpy()
    # A table made from dictionaries has gaps for the outcomes that were never seen.
    counts = numeric_array(table.fillna(0).to_numpy().tolist(), "counts", real=True)
    ordered = np.zeros((*counts.shape[:-1], 2**width), dtype=counts.dtype)
    ordered[..., outcomes] = counts
    return ordered


def in_order_of(labels: Sequence[object], values: Any) -> Any:
    """A series that has just these labels, in their order; anything else as it is."""
    if is_pandas(values, "Series") and values.index.is_unique and set(values.index) == set(labels):
        return values.loc[list(labels)].to_numpy()
    return values


def _pauli_labels(names: Any) -> list[str] | None:
    if getattr(names, "ndim", 1) != 1:
        return None
    texts = ["".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in names]
    labels = [text.replace(" ", "").upper() for text in texts]
    # One mistyped label must be refused by name, and not turn the rest into positions.
    valid = sum(bool(re.fullmatch("[XYZ]+", label)) for label in labels)
    return labels if 2 * valid > len(labels) else None


def _outcomes(names: list[Any], width: int) -> list[int] | None:
    """Bit strings, alone or as in "n_01"; else numbers; else bits that lost their leading zeros."""
    texts = ["".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in names]
    spellings = [
        (rf"\D*([01]{{{width}}})\D*", 2),
        ("0x([0-9a-fA-F]+)", 16),
        (r"(\d+)", 10),
        ("([01]+)", 2),
    ]
    for pattern, base in spellings:
        matches = [re.fullmatch(pattern, text.replace(" ", "")) for text in texts]
        numbers = [int(match[1], base) for match in matches if match]
        if len(set(numbers)) == len(names) and max(numbers, default=0) < 2**width:
            return numbers
    return None
