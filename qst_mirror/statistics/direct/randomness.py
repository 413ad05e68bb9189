"""Whether settings can be taken for uniform draws, from X, Y and Z or from all axes."""

import math

import numpy as np
from scipy.special import chdtri

from ...data.local_shots import LocalShots

#: The scatter between fewer settings says too little of their draw.
LEAST_RANDOM = 10
# Uniform draws fail each test about this seldom.
_FALSE_ALARM = 1e-6
# All qubits sharing their axes more often than chance has a long tail, which this lies beyond.
_ALIGNED_DEVIATIONS = 7
# Axes from the whole sphere all but never have a smaller mean square in some direction.
_IN_ONE_PLANE = 0.005
# With no more tilted axes a qubit than this, a design can pass for a draw, and a fit tells more.
_MOST_FIXED_AXES = 30
# So many qubits and settings show any bias that matters.
_MOST_QUBITS, _MOST_SETTINGS = 30, 20_000


def has_few_tilted_axes(shots: LocalShots) -> bool:
    """Whether they are too few to be sure that they were drawn."""
    counts = (len(np.unique(bases)) for run in shots.runs for bases in run.bases)
    return bool(shots.is_tilted.any()) and max(counts) <= _MOST_FIXED_AXES


def why_not_random(shots: LocalShots) -> str:
    """What the settings do that a draw would not, or nothing."""
    settings = np.flatnonzero(shots.sizes)[:_MOST_SETTINGS]
    if (count := len(settings)) < LEAST_RANDOM:
        return f"are fewer than the {LEAST_RANDOM} distinct ones that a random draw needs"
    n = min(shots.num_qubits, _MOST_QUBITS)
    axes, freedom = shots.axes(range(n), settings), 5 if shots.is_tilted.any() else 2
    # Each axis's second moment, less that of a uniform draw, has so many components and norm 1.
    moments = (axes[..., None] * axes[..., None, :] - np.eye(3) / 3) * math.sqrt(1.5)
    flat = moments.reshape(n, count, 9).swapaxes(0, 1).reshape(count, -1)
    products = (flat.T @ flat).reshape(n, 9, n, 9)
    alone = (flat.sum(axis=0).reshape(n, 9) ** 2).sum(axis=1) * freedom / count
    paired = np.triu((products**2).sum(axis=(1, 3)), 1) * freedom**2 / count
    aligned = np.triu(np.einsum("aibi->ab", products), 1).sum()
    is_biased = (
        alone.max() > chdtri(freedom, _FALSE_ALARM / n)
        or alone.sum() > chdtri(freedom * n, _FALSE_ALARM)
        or paired.max() > chdtri(freedom**2, _FALSE_ALARM / n**2)
        or np.linalg.eigvalsh(axes.mT @ axes).min() < _IN_ONE_PLANE * count * (freedom > 2)
        or aligned > _ALIGNED_DEVIATIONS * math.sqrt(count * math.comb(n, 2) / freedom)
    )
    return "favour some axes, which a random draw would not" * bool(is_biased)
