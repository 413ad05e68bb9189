"""Which qubits' readout errors a calibration shows to be correlated."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..likelihood.deviance import Misfit, excess_by_count
from ..measurements.readout import HARMLESS_ERROR
from ..support.arrays import Array


class CalibrationRun(NamedTuple):
    """The bits that were prepared, rows of bits that were read, and how often. Qubit 0 is first."""

    prepared: Array
    bits: Array
    counts: Array


def merged(runs: Sequence[CalibrationRun]) -> list[CalibrationRun]:
    """One run for each prepared string that has any shots."""
    by_string = defaultdict(list)
    for run in runs:
        by_string[run.prepared.tobytes()].append(run)
    joined = [
        CalibrationRun(
            same[0].prepared,
            np.vstack([r.bits for r in same]),
            np.concatenate([r.counts for r in same], dtype=float),
        )
        for same in by_string.values()
    ]
    return [run for run in joined if run.counts.any()] or joined


def correlated_groups(runs: Sequence[CalibrationRun], matrices: Array) -> list[tuple[int, ...]]:
    """The groups of several qubits whose errors go together, or depend on each other's state."""
    n = len(matrices)
    if len(runs) < 4 or n < 2:
        return []
    from scipy.sparse.csgraph import connected_components  # Slow to import.

    count, numbers = connected_components(_flip_together(runs) | _disturb(runs), directed=False)
    groups = [tuple(np.flatnonzero(numbers == k).tolist()) for k in range(count)]
    # What no pair shows, such as three bits that flip at once, is left over in the whole strings.
    if count > 1 and len(runs) == 2**n and not _explain(runs, groups):
        return [tuple(range(n))]
    return [group for group in groups if len(group) > 1]


def missed_pairs(
    runs: Sequence[CalibrationRun], matrices: Array
) -> Iterator[tuple[float, int, int]]:
    """Pairs of qubits whose joint outcomes the matrices miss, significantly, and by how much."""
    for run in runs:
        observed, shots = _by_pair(run), run.counts.sum()
        chances = matrices[np.arange(len(matrices)), :, run.prepared].T
        expected = shots * chances[:, None, :, None] * chances[None, :, None, :]
        errors = abs(observed - expected).max(axis=(0, 1)) / max(shots, 1)
        is_missed = _is_significant(excess_by_count(observed, expected), axis=(0, 1)) & (
            errors > HARMLESS_ERROR
        )
        for a, b in np.argwhere(np.triu(is_missed, 1)).tolist():
            yield errors[a, b], a, b


def _by_pair(run: CalibrationRun) -> Array:
    """Counts by the outcomes of two qubits, and then by which two they are."""
    sides = (1.0 - run.bits, run.bits.astype(float))
    return np.array([[a.T * run.counts @ b for b in sides] for a in sides])


def _flip_together(runs: Sequence[CalibrationRun]) -> Array:
    """For each pair, whether its outcomes are dependent under one preparation."""
    terms: Array = np.zeros((2, 1, 1, 1, 1))
    for run in runs:
        observed = _by_pair(run)
        expected = observed.sum(axis=1, keepdims=True) * observed.sum(axis=0) / run.counts.sum()
        terms = terms + np.array(excess_by_count(observed, expected))
    return _is_significant(terms, axis=(0, 1))


def _disturb(runs: Sequence[CalibrationRun]) -> Array:
    """For each pair, whether the first one's errors depend on what the second was prepared in."""
    prepared = np.array([[1 - run.prepared, run.prepared] for run in runs])
    read = np.array([[run.counts @ (1 - run.bits), run.counts @ run.bits] for run in runs])
    observed = np.einsum("rma,rpa,rob->mpoab", read, prepared, prepared)
    shots = observed.sum(axis=0)
    expected = (
        observed.sum(axis=2, keepdims=True)
        * shots
        / np.maximum(shots.sum(axis=1, keepdims=True), 1e-300)
    )
    return _is_significant(excess_by_count(observed, expected), axis=(0, 1, 2))


def _explain(runs: Sequence[CalibrationRun], groups: list[tuple[int, ...]]) -> bool:
    """Whether independent groups explain the counts of all 2^n preparations."""
    n = len(runs[0].prepared)
    places, table = 1 << np.arange(n), np.zeros((2**n, 2**n))
    for prepared, bits, counts in runs:
        table[:, prepared @ places] = np.bincount(bits @ places, counts, 2**n)
    expected = np.ones_like(table) * table.sum(axis=0)
    for group in groups:
        number = np.unique(np.arange(2**n) & places[list(group)].sum(), return_inverse=True)[1]
        member = np.eye(2 ** len(group))[number]
        tallies = member.T @ table @ member
        expected *= (tallies / tallies.sum(axis=0))[np.ix_(number, number)]
    return not _is_significant(excess_by_count(table, expected), axis=(0, 1))


def _is_significant(terms: Any, axis: tuple[int, ...]) -> Array:
    excess, variance = (term.sum(axis=axis) for term in terms)
    return Misfit(excess, variance, 0).is_too_large(strict=True)
