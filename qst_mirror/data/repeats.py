"""Adding up the repeats of a setting, with a check that they are of one state."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..errors import ModelWarning, warn
from ..likelihood.deviance import Misfit, excess_by_count
from ..support.arrays import Array
from .counts import compact_counts

# Two megabytes of floats stay in the cache.
_CHUNK_ENTRIES = 2**18
# A warning with more is no longer read.
_NAMED = 3


class Advice(NamedTuple):
    """What to tell of repeats that disagree, and whether any significant difference counts."""

    text: str = (
        "They may be of different states, or the source drifted, and a fit gives their mixture: "
        "fit each by itself"
    )
    strict: bool = False


DEFAULT_ADVICE = Advice()


class Pool(NamedTuple):
    """The distinct settings, their summed counts, and how their repeats disagreed, if they did."""

    settings: Array
    counts: Array
    conflict: str


def pool_repeats(
    settings: Array, rows: Array, label: Callable[[Array], str], advice: Advice = DEFAULT_ADVICE
) -> Pool:
    """Add up rows of counts whose (rows, qubits) settings are equal. Qubit 0 sorts fastest."""
    positions = settings @ (settings.max() + 1) ** np.arange(settings.shape[1])
    _, first, position_of = np.unique(positions, return_index=True, return_inverse=True)
    if len(first) == len(rows):
        return Pool(settings[first], compact_counts(rows[first]), "")
    table = add_up(rows, position_of, len(first))
    counts = compact_counts(table)
    conflict = check_repeats(rows, position_of, table, lambda k: label(settings[first[k]]), advice)
    return Pool(settings[first], counts, conflict)


def add_up(rows: Array, settings: Array, count: int) -> Array:
    """A table of `count` settings, in which the rows of each setting are summed."""
    order = np.argsort(settings, kind="stable")
    distinct, firsts = np.unique(settings[order], return_index=True)
    table = np.zeros((count, rows.shape[1]))
    table[distinct] = np.add.reduceat(rows[order], firsts, dtype=float)
    return table


def check_repeats(
    rows: Array, settings: Array, table: Array, label: Callable[[int], str], advice: Advice
) -> str:
    """Warn if the rows that make up `table` disagree, and return that warning or nothing."""
    shots, totals = rows.sum(axis=1, dtype=float), table.sum(axis=1, dtype=float)
    repeats = np.flatnonzero((shots > 0) & (shots < totals[settings]))
    if len(repeats) == 0:
        return ""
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
        return ""
    worst = np.argsort(-misfit.score)[: np.clip(is_bad.sum(), 1, _NAMED)]
    named = ", ".join(f"{label(k)} ({misfit.score[k]:+.0f} sd)" for k in worst)
    message = f"repeats of a setting disagree, most of all {named}. {advice.text}"
    warn(message, ModelWarning)
    return message
