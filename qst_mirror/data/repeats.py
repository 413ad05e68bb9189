"""Adding up the repeats of a setting, with a check that they are of one state."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..errors import ModelWarning, warn
from ..likelihood.deviance import Misfit, excess_by_count
from ..support.arrays import Array
from ..support.event_counts import compact_counts
from .provenance import Provenance, Scatter

# Two megabytes of floats stay in the cache.
_CHUNK_ENTRIES = 2**18
# A warning with more is no longer read.
_NAMED = 3
# So many repeats, with so many counts in each, show the variance of an outcome by itself.
_MANY_REPEATS, _STEADY = 16, 2


class Advice(NamedTuple):
    """What to tell of repeats that disagree, and whether any significant difference counts."""

    text: str = (
        "They may be of different states, or the source drifted, and a fit gives their mixture: "
        "fit each by itself"
    )
    strict: bool = False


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
    rest = totals[:, None] - table
    is_steady = (repeats[:, None] >= _MANY_REPEATS) & (
        np.minimum(table, rest) >= _STEADY * repeats[:, None]
    )
    factors = (squares * totals[:, None])[is_steady] / (rest * own[:, None])[is_steady]
    return Scatter(float(squares.sum()), float(freedom), float(factors.max(initial=0)))
