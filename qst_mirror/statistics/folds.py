"""Splitting the shots at random into folds, and fitting those."""

import math
from typing import NamedTuple

import numpy as np

from ..data.container import TomographyData, require_data
from ..errors import TomographyError
from ..fitting.refitting import Estimator, gains_by_threads, refit_all, stack_depth
from ..support.arrays import Array
from ..support.workers import Workers

# Smaller folds lose more by being split than a second core gains.
_TWO_STACKS_FROM_DIMENSION = 64


def require_events(data: TomographyData) -> None:
    """Refuse frequencies, which do not tell how much to trust them."""
    if require_data(data).looks_like_frequencies:
        raise TomographyError(
            "these counts look like frequencies, and statistics need to know the shots: pass the "
            "numbers of events"
        )


def whole_counts(data: TomographyData) -> Array:
    """Events as integers, for which corrected counts are rounded. Means stay as they are."""
    require_events(data)
    is_ready = data.has_whole_counts or not data.are_events
    return data.counts if is_ready else np.rint(data.compact_counts).astype(np.int64)


class Fold(NamedTuple):
    """Shots to fit, and the others to judge that fit by."""

    train: TomographyData
    test: TomographyData


def cross_validation_folds(
    data: TomographyData, count: int, rng: np.random.Generator
) -> list[Fold]:
    """Each share of the shots held out in turn. A share that came out empty is skipped."""
    counts = whole_counts(data)
    return [
        Fold(
            TomographyData(data.measurement, counts - fold), TomographyData(data.measurement, fold)
        )
        for fold in data.noise.split(counts, count, rng)
        if 0 < fold.sum() < counts.sum()
    ]


def fit_folds(
    folds: list[Fold], estimator: Estimator, workers: Workers, starts: list[Array] | None = None
) -> list[Array]:
    """The state of the likelihood that fits each fold's training shots.

    A start must not have seen the shots that its fold holds out.
    """
    depth = stack_depth(folds[0].train)
    if folds[0].train.measurement.dimension >= _TWO_STACKS_FROM_DIMENSION:
        depth = min(depth, math.ceil(len(folds) / 2))
    parts = [slice(first, first + depth) for first in range(0, len(folds), depth)]
    items = [(part, estimator, starts and starts[part]) for part in parts]
    fitted = workers.map(_fit_some, items, folds, threaded=gains_by_threads(folds[0].train))
    return [state for states in fitted for state in states]


def _fit_some(item: tuple[slice, Estimator, list[Array] | None], folds: list[Fold]) -> list[Array]:
    part, estimator, starts = item
    refits = refit_all([fold.train for fold in folds[part]], estimator, starts)
    return [refit.state for refit in refits]
