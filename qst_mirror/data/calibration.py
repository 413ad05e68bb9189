"""Readout matrices from the counts of calibration circuits."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import ModelWarning, TomographyError, warn
from ..likelihood.deviance import Misfit, excess_by_count
from ..support.arrays import Array
from ..support.checks import first_index, numeric_array
from .counts import outcome_number
from .pandas_tables import is_pandas
from .readout import CountedReadout

# A probability that the model misses by less than this moves a fidelity by under about 1%.
_HARMLESS_ERROR = 0.003
# Fractions that add up to less than this are no numbers of events.
_LEAST_SHOTS = 10


class CalibrationRun(NamedTuple):
    """The bits that were prepared, rows of bits that were read, and how often. Qubit 0 is first."""

    prepared: Array
    bits: Array
    counts: Array


def readout_from_counts(
    calibration: Mapping[str, Mapping[Any, float]], *, reverse_bits: bool = False
) -> Array:
    """Estimate each qubit's A[measured, prepared] from calibration counts, for ``readout=``.

    The result is an array that also remembers its shots, so that error bars allow for their noise.
    It warns `ModelWarning` if the counts show errors that are correlated between qubits.

    Args:
        calibration: Prepared bit string, then measured outcome, then count. Each qubit must be
            prepared as 0 and as 1; all zeros and all ones are enough.
        reverse_bits: The strings have qubit 0 leftmost.

    Example:
        >>> qm.readout_from_counts({"0": {"0": 98, "1": 2}, "1": {"0": 10, "1": 90}})
        array([[[0.98, 0.1 ],
                [0.02, 0.9 ]]])
    """
    if is_pandas(calibration, "DataFrame"):
        raise TomographyError(
            "a table does not say which axis was prepared: pass table.to_dict('index') if its rows "
            "were, or table.to_dict() if its columns were"
        )
    first = next(iter(calibration), None) if isinstance(calibration, Mapping) else None
    if not isinstance(first, str) or not first.strip() or first.strip("01 "):
        raise TomographyError(
            "calibration must map prepared bit strings to counts, as in "
            "{'00': {'00': 990, '01': 10}, '11': {'11': 950, '10': 50}}"
        )
    width = len(first.replace(" ", ""))
    places = range(width)[:: -1 if reverse_bits else 1]

    def bits(key: object, where: str) -> list[int]:
        number = outcome_number(key, width, where)
        return [number >> place & 1 for place in places]

    runs = []
    for prepared, counts in calibration.items():
        where = f"calibration {prepared!r}"
        if not isinstance(counts, Mapping):
            raise TomographyError(f"{where} must map outcomes to counts")
        numbers = numeric_array(list(counts.values()), f"the counts of {where}", real=True)
        if numbers.ndim != 1 or numbers.min(initial=0) < 0:
            raise TomographyError(f"{where} has a negative or nested count: pass raw counts")
        rows = np.array([bits(outcome, where) for outcome in counts], dtype=int).reshape(-1, width)
        runs.append(CalibrationRun(np.array(bits(prepared, where)), rows, numbers))
    return calibrate(runs, range(width))


def calibrate(runs: Sequence[CalibrationRun], names: Sequence[int]) -> Array:
    """Each qubit's A[measured, prepared]. `names` are the qubits' numbers, for messages."""
    qubits = np.arange(len(names))
    tallies = np.zeros((len(names), 2, 2))
    for prepared, bits, counts in runs:
        tallies[qubits, 0, prepared] += counts.astype(float) @ (1 - bits)
        tallies[qubits, 1, prepared] += counts.astype(float) @ bits
    totals = tallies.sum(axis=1, keepdims=True)
    if not totals.all():
        qubit, _, bit = first_index(totals == 0)
        raise TomographyError(
            f"qubit {names[qubit]} was never prepared as {bit}: add counts for all zeros and all "
            "ones"
        )
    matrices = tallies / totals
    if missed := max(_missed_correlations(runs, matrices), default=None):
        error, a, b = missed
        warn(
            f"the calibration counts show readout errors that are correlated between qubits, most "
            f"of all {names[a]} and {names[b]}: one matrix for each qubit misses a probability by "
            f"{error:.3f}, and will distort the state. Check the order of the bits, or put the "
            "joint errors into the effects and use from_povm",
            ModelWarning,
        )
    if totals.max() < _LEAST_SHOTS and (tallies % 1).any():
        warn("the calibration holds frequencies, so error bars take it as exact: pass its counts")
        return matrices
    return CountedReadout(matrices, totals[:, 0])


def _missed_correlations(
    runs: Sequence[CalibrationRun], matrices: Array
) -> Iterator[tuple[float, int, int]]:
    """Pairs of qubits whose joint outcomes the matrices miss, significantly, and by how much."""
    first, second = (
        np.array([*itertools.combinations(range(len(matrices)), 2)], dtype=int).reshape(-1, 2).T
    )
    for prepared in np.unique([run.prepared for run in runs], axis=0):
        same = [run for run in runs if (run.prepared == prepared).all()]
        bits = np.vstack([run.bits for run in same]).astype(float)
        counts = np.concatenate([run.counts for run in same]).astype(float)
        sides, shots = (1 - bits, bits), counts.sum()
        observed = np.array([[(a.T * counts @ b)[first, second] for b in sides] for a in sides])
        chances = matrices[np.arange(len(matrices)), :, prepared].T
        expected = shots * chances[:, None, first] * chances[None, :, second]
        excess, variance = (term.sum(axis=(0, 1)) for term in excess_by_count(observed, expected))
        is_significant = Misfit(excess, variance, shots).is_too_large(strict=True)
        errors = abs(observed - expected).max(axis=(0, 1)) / max(shots, 1)
        for pair in np.flatnonzero(is_significant & (errors > _HARMLESS_ERROR)):
            yield errors[pair], first[pair], second[pair]
