"""The correlations of neighbours with any other site, in the shots and in a chain."""

from dataclasses import replace

import numpy as np

from ..support.arrays import Array
from ..support.threads import run_tasks
from .drawing import drawn_like
from .shots import LineShots
from .tensors import Chain

_MOST_DRAWN = 100_000
# So many products of axes stay in the cache.
_PRODUCTS_AT_ONCE = 2**20


class Correlations:
    """The chain's come from shots that are drawn from it."""

    def __init__(self, shots: LineShots, chain: Chain, rng: np.random.Generator) -> None:
        self._shots, (self._drawn, self._worth) = shots, drawn_like(shots, chain, rng, _MOST_DRAWN)
        sizes = np.bincount(shots.setting_of, shots.counts)
        zeros, each = np.zeros((len(shots.bits), len(sizes)), np.uint8), np.arange(len(sizes))
        self._squares = replace(
            shots, bits=zeros, counts=sizes, setting_of=each, axes=shots.axes**2
        )

    def of(self, sites: slice, size: int) -> tuple[Array, Array, Array]:
        """The chain's, the shots', and their difference in standard deviations.

        Each is by the first of so many neighbours, an axis for each, the other site, and its axis.
        """
        records = self._drawn, self._shots, self._squares
        own, free, weight = run_tasks(lambda k: _sums(records[k], sites, size), len(records))
        scores = (own - free) / np.sqrt(weight * (1 + self._worth) + 1)
        for first, by_other in enumerate(scores):
            by_other[..., first : first + size, :] = 0
        return own / weight.clip(1), free / weight.clip(1), scores


def _sums(shots: LineShots, sites: slice, size: int) -> Array:
    """Over the shots, of the products of their signed axes."""
    n, axes = len(shots.bits[sites]), shots.axes.astype(np.float32)
    firsts = n - size + 1
    sums, step = np.zeros((firsts * 3**size, 3 * n)), max(_PRODUCTS_AT_ONCE // (n * 3**size), 512)
    for rows in (slice(k, k + step) for k in range(0, len(shots.counts), step)):
        bases = shots.bases[sites].take(shots.setting_of[rows], axis=1)
        signs = 1 - 2 * shots.bits[sites, None, rows].astype(np.float32)
        signed = np.ascontiguousarray(axes[bases].mT) * signs
        products = signed[:firsts] * shots.counts[rows].astype(np.float32)
        for k in range(1, size):
            products = products[:, :, None] * signed[k : k + firsts, None]
            products = products.reshape(firsts, 3 ** (k + 1), -1)
        sums += products.reshape(len(sums), -1) @ signed.reshape(3 * n, -1).T
    return sums.reshape(firsts, *[3] * size, n, 3)
