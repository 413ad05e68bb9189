"""Tables and series of pandas, which are read by their labels. pandas is never imported."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import TomographyError, warn
from ..support.arrays import Array
from ..support.checks import numeric_array

_USE_LOAD = "use qm.load(table), which reads tables of any layout"


def is_pandas(value: object, kind: str) -> bool:
    """Whether this is pandas' "DataFrame" or "Series"."""
    return any(
        c.__name__ == kind and c.__module__.startswith("pandas") for c in type(value).__mro__
    )


def is_series_of_numbers(value: Any) -> bool:
    """Whether this is a series of counts, and not one of dictionaries."""
    return is_pandas(value, "Series") and value.dtype.kind in "iuf"


def refuse_table(value: object, wanted: str) -> None:
    """Refuse a DataFrame where something else is wanted, and say what reads one."""
    if is_pandas(value, "DataFrame"):
        raise TomographyError(f"{wanted}, not a whole DataFrame: {_USE_LOAD}")


def settings_and_counts(frame: Any) -> tuple[list[str] | None, Array]:
    """A table's Pauli labels, if it has them, and its counts in the order of the outcomes."""
    if is_pandas(frame, "Series"):
        if frame.index.nlevels != 2:
            raise TomographyError(
                f"a series needs two levels, the setting and the outcome: {_USE_LOAD}"
            )
        frame = frame.groupby(level=[0, 1]).sum().unstack(fill_value=0)
    for name in frame.columns:
        if _pauli_labels(frame[name]):
            frame = frame.set_index(name)
            break
    if _pauli_labels(frame.columns):
        frame = frame.T
    labels = _pauli_labels(frame.index)
    is_long = (
        labels and len(set(labels)) < len(labels) and _outcomes([*frame], len(labels[0])) is None
    )
    if (
        is_long
        or not all(kind.kind in "iufO" for kind in frame.dtypes)
        or frame.map(lambda x: isinstance(x, str | dict)).any(axis=None)
    ):
        raise TomographyError(f"this table does not have a column for each outcome: {_USE_LOAD}")
    if labels:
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
