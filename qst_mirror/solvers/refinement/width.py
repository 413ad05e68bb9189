"""The width of the factor: columns that die are dropped, and missing ones are added."""

from typing import NamedTuple

import numpy as np

from ...likelihood.objective import Objective
from ...support.arrays import Array, dagger, eigh, is_positive_definite, shifted
from ...support.threads import matmul
from .factor import FactorPoint

#: Up to this dimension a factor of full width costs little more than a narrow one.
FULL_WIDTH_DIMENSION = 32
_FEWEST_ADDED = 8
_ROUNDING = 1e-14


class Resized(NamedTuple):
    """A point of another width. Its first columns are the old factor times `kept`."""

    point: FactorPoint
    kept: Array
    kind: str


def resized(objective: Objective, here: FactorPoint) -> Resized | None:
    """A point that is no worse and whose width suits it better, if there is one."""
    columns, (d, width) = here.columns, here.factor.shape
    dying = (d * columns.weights < 3 * here.residual) & (columns.slacks > 10 * here.residual)
    alive = ~dying & (columns.weights > 2 * _ROUNDING)
    excess, missing = _missing_directions(here, columns.directions[:, alive])
    if len(excess) == 0 and (alive.sum() > 0.88 * width - 2 or d <= FULL_WIDTH_DIMENSION):
        return None
    kept = columns.rotation[:, alive]
    shares = np.minimum(excess / 16, 0.1 / max(len(excess), 1))
    for _ in range(8 if len(excess) else 1):
        factor = np.hstack([matmul(here.factor, kept), missing * np.sqrt(shares)])
        there = FactorPoint(objective, factor)
        if there.value <= here.value + _ROUNDING * abs(here.value):
            return Resized(there, kept, "widen" if len(excess) else "narrow")
        shares = shares / 8
    return None


def _missing_directions(here: FactorPoint, span: Array) -> tuple[Array, Array]:
    """Eigenvectors of R above 1 outside the span, with by how much they are above."""
    d, width = span.shape
    if width == d:
        return np.empty(0), span[:, :0]
    ascent = here.evaluation.ascent
    image = matmul(ascent, span)
    image -= matmul(span, matmul(dagger(span), image)) / 2
    across = matmul(image, dagger(span))
    outside = ascent - across - dagger(across)
    # An excess below the residual may yet vanish as the rest converges.
    threshold = here.residual / 4 + _ROUNDING
    if is_positive_definite(shifted(-outside, 1 + threshold)):
        return np.empty(0), span[:, :0]
    values, vectors = eigh(outside, top=min(max(width, _FEWEST_ADDED), d - width))
    excess = values - 1
    # Directions just below 1 tend to follow, so they come along with a token share.
    wanted = excess > -max(excess[-1], 0)
    return np.maximum(excess[wanted], excess[-1] / 100), vectors[:, wanted]
