"""Data from Pauli expectation values."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..errors import TomographyError, warn
from ..measurements import PauliObservables
from ..support.arrays import Array
from ..support.checks import numeric_array
from ..support.memory import require_state_memory
from .container import TomographyData
from .pandas_tables import in_order_of, is_pandas, refuse_table
from .pauli_labels import parse_labels

# A computed mean may pass 1 by this much, and a mistaken one by far more.
_ROUNDING = 1e-9
# A slip of the pen affects a smaller share of the values, and a wrong kind of data a larger one.
_FEW_MISSES = 0.3


def from_expectations(
    expectations: Mapping[str, float], shots: ArrayLike | Mapping[str, float]
) -> TomographyData:
    """Data from Pauli expectation values, each taken as a measurement of its own.

    Where several values come from the same shots, prefer the counts: they hold more information,
    and error bars computed from these data treat the values as independent. Values that are not
    the plain mean of so many outcomes of ±1 belong in `from_means`.

    Args:
        expectations: Label over I, X, Y and Z with qubit 0 rightmost, then the raw mean.
        shots: The shots behind each value: one number, a list, or a dictionary by label.

    Example:
        >>> qm.from_expectations({"X": 0.1, "Y": -0.2, "Z": 0.9}, shots=1000)
        <TomographyData: 1 qubit, 3 settings, 3,000 shots>
    """
    refuse_table(
        expectations, "from_expectations takes a series or a dictionary of values by label"
    )
    if is_pandas(expectations, "Series"):
        if len(set(expectations.keys())) < len(expectations):
            raise TomographyError("an observable appears twice: keep one value for each")
        expectations = dict(expectations.items())
    if not isinstance(expectations, Mapping) or not expectations:
        raise TomographyError("expectations must map Pauli labels to values, as in {'XI': -0.04}")
    labels = list(expectations)
    paulis = parse_labels(labels, "IXYZ")
    require_state_memory(paulis.shape[1])
    means = numeric_array(list(expectations.values()), "expectations", real=True)
    if means.ndim != 1:
        raise TomographyError("give one number for each label of expectations")
    for label, pauli, mean in zip(labels, paulis, means):
        if abs(mean) > 1 + _ROUNDING or (not pauli.any() and abs(mean - 1) > _ROUNDING):
            raise TomographyError(
                f"{label} cannot have the mean {mean}: pass raw values between -1 and 1 (1 for the "
                "identity), without readout correction. For averaged or corrected values, give "
                "their errors to from_means"
            )
    if isinstance(shots, Mapping):
        if missing := [label for label in labels if label not in shots]:
            raise TomographyError(f"shots has no entry for {missing[0]!r}: add one")
        shots = [shots[label] for label in labels]
    totals = numeric_array(in_order_of(labels, shots), "shots", real=True)
    if totals.shape not in ((), means.shape) or totals.min() <= 0:
        raise TomographyError("shots must be one positive number, or one for each value")
    counts = totals[..., None] * (1 + np.outer(means.clip(-1, 1), [1, -1])) / 2
    whole = counts.round()
    if _are_no_counts(means, totals, abs(whole - counts)[:, 0]):
        warn(
            "so many shots of ±1 cannot average to these values, so the error bars of binomial "
            "counts may be far too narrow: give averaged signals or corrected values to "
            "from_means, with their errors"
        )
    return TomographyData(
        PauliObservables(paulis), whole if abs(whole - counts).max() < _ROUNDING else counts
    )


def _are_no_counts(means: Array, shots: Array, misses: Array) -> bool:
    """Whether the means miss whole counts by more than the last digit of each explains."""
    is_rounded = [abs(means.round(k) - means) < 1e-12 for k in range(6)]
    digits = np.argmax([*is_rounded, np.ones(len(means), dtype=bool)], axis=0)
    return bool(np.mean(misses > shots * 0.26 * 10.0**-digits) > _FEW_MISSES)
