"""Adding up the repeats of a setting, with a check that they are of one state."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from ..errors import ModelWarning, warn
from ..likelihood.deviance import Misfit, excess_by_count
from ..support.arrays import Array
from ..support.event_counts import compact_counts
from .provenance import Provenance, Scatter

# Two megabytes of floats stay in the cache.
_CHUNK_ENTRIES = 2**18
# A warning with more is no longer read.
_NAMED = 3
# From so many repeats, with so many counts of an outcome in each, a setting is judged by itself.
_LEAST_REPEATS, _STEADY = 3, 2
# That is done only if all together scatter by this many standard deviations too much.
_WORTH_A_LOOK = 1.5


class Advice(NamedTuple):
    """What to tell of repeats that disagree, whether any significant difference counts, and whether
    an earlier conflict has been told, after which no other is."""

    text: str = (
        "They may be of different states, or the source drifted, and a fit gives their mixture: "
        "fit each by itself"
    )
    strict: bool = False
    is_told: bool = False


DEFAULT_ADVICE = Advice()


class Pool(NamedTuple):
    """The distinct settings, their summed counts, and how their repeats differed."""

    settings: Array
    counts: Array
    provenance: Provenance


def pool_repeats(
    settings: Array, rows: Array, label: Callable[[Array], str], advice: Advice = DEFAULT_ADVICE
) -> Pool:
    """Add up rows of counts whose (rows, qubits) settings are equal. Qubit 0 sorts fastest."""
    positions = settings @ (settings.max() + 1) ** np.arange(settings.shape[1])
    _, first, position_of = np.unique(positions, return_index=True, return_inverse=True)
    if len(first) == len(rows):
        return Pool(settings[first], compact_counts(rows[first]), Provenance())
    table = add_up(rows, position_of, len(first))
    counts = compact_counts(table)
    found = check_repeats(rows, position_of, table, lambda k: label(settings[first[k]]), advice)
    return Pool(settings[first], counts, found)


def add_up(rows: Array, settings: Array, count: int) -> Array:
    """A table of `count` settings, in which the rows of each setting are summed."""
    order = np.argsort(settings, kind="stable")
    distinct, firsts = np.unique(settings[order], return_index=True)
    table = np.zeros((count, rows.shape[1]))
    table[distinct] = np.add.reduceat(rows[order], firsts, dtype=float)
    return table


def check_repeats(
    rows: Array, settings: Array, table: Array, label: Callable[[int], str], advice: Advice
) -> Provenance:
    """How the rows that make up `table` differ. It warns if they disagree."""
    shots, totals = rows.sum(axis=1, dtype=float), table.sum(axis=1, dtype=float)
    repeats = np.flatnonzero((shots > 0) & (shots < totals[settings]))
    if len(repeats) == 0:
        return Provenance()
    scatter = scatter_of(rows, settings, table)
    if advice.is_told:
        return Provenance(scatter=scatter)
    fields = np.zeros((3, len(table)))
    for chunk in np.array_split(repeats, len(repeats) * rows.shape[1] // _CHUNK_ENTRIES + 1):
        setting = settings[chunk]
        expected = table[setting] * (shots[chunk] / totals[setting])[:, None]
        excess, variance = excess_by_count(rows[chunk], expected)
        for field, values in zip(fields, (excess.sum(axis=1), variance.sum(axis=1), shots[chunk])):
            field += np.bincount(setting, values, len(table))
    misfit = Misfit(*fields)
    is_bad = misfit.is_too_large(strict=advice.strict)
    if not (is_bad.any() or misfit.total().is_too_large(strict=advice.strict)):
        return Provenance(scatter=scatter)
    worst = np.argsort(-misfit.score)[: np.clip(is_bad.sum(), 1, _NAMED)]
    named = ", ".join(f"{label(k)} ({misfit.normal_score[k]:+.0f} sd)" for k in worst)
    message = f"repeats of a setting disagree, most of all {named}. {advice.text}"
    warn(message, ModelWarning)
    return Provenance(message, scatter=scatter)


def scatter_of(rows: Array, settings: Array, table: Array) -> Scatter:
    """How far the rows that make up `table` differ, against shot noise."""
    shots, totals = rows.sum(axis=1, dtype=float), table.sum(axis=1, dtype=float)
    repeats = np.bincount(settings, shots > 0, len(table))
    is_judged = (repeats > 1) & (totals >= 2)
    judged, squares = np.flatnonzero(is_judged[settings] & (shots > 0)), np.zeros(table.shape)
    for chunk in np.array_split(judged, len(judged) * rows.shape[1] // _CHUNK_ENTRIES + 1):
        expected = table[settings[chunk]] * (shots[chunk] / totals[settings[chunk]])[:, None]
        np.add.at(squares, settings[chunk], (rows[chunk] - expected) ** 2 / expected.clip(1e-300))
    # Given the totals, Pearson's statistic has this mean however sparse the counts are.
    own = (repeats - 1) * totals / np.maximum(totals - 1, 1) * is_judged
    freedom = own @ np.maximum(np.count_nonzero(table, axis=1) - 1, 0)
    statistic = float(squares.sum())
    if statistic < freedom + _WORTH_A_LOOK * math.sqrt(2 * freedom):
        return Scatter(statistic, float(freedom))
    many = np.flatnonzero(repeats >= _LEAST_REPEATS)
    return Scatter(
        statistic,
        float(freedom),
        _worst_direction(rows[(settings == k) & (shots > 0)] for k in many),
    )


def _worst_direction(by_setting: Iterable[Array]) -> float:
    """Drift often moves one figure of a few settings, which the mean over all would dilute."""
    found = []
    for rows in by_setting:
        expected, free = (
            np.outer(rows.sum(axis=1, dtype=float), rows.sum(axis=0) / rows.sum()),
            len(rows) - 1,
        )
        is_steady = expected.min(axis=0) >= _STEADY
        if (width := min(int(is_steady.sum()), rows.shape[1] - 1)) > 0:
            misses = (rows - expected)[:, is_steady] / np.sqrt(expected[:, is_steady])
            variances = np.linalg.svd(misses, compute_uv=False) ** 2 / free
            # Even scatter makes the largest of them this much too high, and it is known roughly.
            by_chance = (1 + math.sqrt(width / free)) ** 2 - 1
            allowance = (stdtrit(2 * free, 0.975) / ndtri(0.975)) ** 2
            found.append((variances[0], variances.sum() / width, by_chance, allowance))
    if not found:
        return 0.0
    largest, means, by_chance, allowances = np.transpose(found)
    return float(np.max((largest - np.median(means) * by_chance) * allowances, initial=0))
