"""The slope of the likelihood towards a link between any two sites, which the chain lacks.

A shot's *weak value* of an operator is the slope of its log-likelihood along that operator. For two
distant sites, that of a product is the product of theirs. So a missed link shows as a correlation
between weak values that the shots have and the chain's own shots do not, whatever Paulis it moves.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..kernels.pauli import PAULIS
from ..support.arrays import Array, dagger
from ..support.threads import run_tasks
from .drawing import drawn_like
from .shots import LineShots
from .tensors import Chain, link_basis

# Shots times sites times the bond stay below this, which bounds the time and the memory.
_MOST_WORK = 4e6
# More shots would show links too weak to move a figure.
_MOST_SHOTS = 100_000
# The operators on a link act on so many of its values, the heaviest.
_LINK_VALUES = 4
# An unlikely outcome has huge weak values. They are cut at this multiple of the usual size.
_LONGEST = 1.5
# A direction with less than this share of the variance holds only rounding.
_LEAST_VARIANCE = 1e-3
_LEAST_CHANCE = 1e-6
# So many of the steepest pairs get a closer look at their noise.
_EXAMINED = 8


class Slope(NamedTuple):
    """The steepest towards a link between two sites.

    Attributes:
        ends: Those sites.
        correlation: That of their weak values.
        score: By how many standard deviations it exceeds the steepest that chance gives.
    """

    ends: tuple[int, int]
    correlation: float
    score: float


class Slopes:
    """For a canonical chain, from the shots and from its own."""

    def __init__(self, shots: LineShots, chain: Chain, rng: np.random.Generator) -> None:
        most = min(_MOST_WORK / len(chain.noises) / max(chain.bonds.max(), 2), _MOST_SHOTS)
        shots = shots.thinned(most, rng)
        drawn, worth = drawn_like(shots, chain, rng, most)
        records, self._noise = (shots, drawn), math.sqrt((1 + worth) / shots.total)
        self._shares = [(x.counts / shots.total).astype(np.float32) for x in records]
        both = run_tasks(lambda k: [*_weak_values(chain, records[k])][::-1], 2)
        self._values = [*map(list, zip(*both))]
        del both
        run_tasks(self._standardise, len(self._values))

    def _standardise(self, site: int) -> None:
        """To uncorrelated values of mean 0 and variance 1 in the drawn shots, cut in between."""
        values, shares = self._values[site], self._shares[1]
        for longest in (_LONGEST, math.inf):
            mean = values[1] @ shares[:, None]
            centred = [each - mean for each in values]
            variances, axes = np.linalg.eigh((centred[1] * shares) @ dagger(centred[1]))
            is_kept = variances > _LEAST_VARIANCE * variances.max(initial=1)
            whitening = dagger(axes[:, is_kept] / np.sqrt(variances[is_kept]))
            values[:] = [whitening @ each for each in centred]
            for each in values:
                each /= np.maximum(
                    np.linalg.norm(each, axis=0) / longest / max(len(each), 1) ** 0.5, 1
                )

    def steepest(self, sites: slice) -> Iterator[Slope]:
        """Those of a few pairs of these sites, which are no neighbours."""
        values = self._values[sites]

        def products(k: int) -> Array:
            rows = np.vstack([each[k] for each in values]) * np.sqrt(self._shares[k])
            return rows @ rows.T

        sizes = np.array([len(own) for own, _ in values])
        is_used = (np.arange(side := max(sizes.max(), 1)) < sizes[:, None]).ravel()
        table = np.zeros((len(is_used),) * 2, np.complex64)
        table[np.ix_(is_used, is_used)] = np.subtract(*run_tasks(products, 2))
        firsts, lasts = np.triu_indices(len(sizes), 2)
        blocks = table.reshape(len(sizes), side, len(sizes), side)[firsts, :, lasts]
        by_chance = np.sqrt(sizes[firsts]) + np.sqrt(sizes[lasts])
        scores = np.linalg.norm(blocks, 2, axis=(1, 2)) / self._noise - by_chance
        for k in np.argsort(-scores)[:_EXAMINED]:
            ends = int(sites.start + firsts[k]), int(sites.start + lasts[k])
            yield self._along_steepest(ends, blocks[k], by_chance[k])

    def _along_steepest(self, ends: tuple[int, int], block: Array, by_chance: float) -> Slope:
        """Sites that depend on each other, or rare errors in either set of shots, add noise."""
        lefts, (correlation, *_), rights = np.linalg.svd(block)
        squares = [
            abs((lefts[: len(x), 0].conj() @ x) * (rights[0, : len(y)].conj() @ y)) ** 2 @ shares
            for x, y, shares in zip(self._values[ends[0]], self._values[ends[1]], self._shares)
        ]
        noise = self._noise * math.sqrt(max(*squares, 1))
        return Slope(ends, float(correlation), float(correlation / noise - by_chance))


def _weak_values(chain: Chain, shots: LineShots) -> Iterator[Array]:
    """For each site from the last, (operators, rows): on its qubit, noise index and left link."""
    matrices, of_noise = chain.matrices().astype(np.float32), _of_noise(chain)
    side, rows = chain.tensors.shape[1], len(shots.counts)
    basis = link_basis(side).T.reshape(side, side, -1).astype(np.complex64)
    settings, places = np.unique(shots.setting_of, return_inverse=True)
    by_setting = shots.effects(shots.bases[:, settings]).astype(np.float32)

    def effects(k: int) -> Array:
        return by_setting[k].reshape(-1, 4).T.take(2 * places + shots.bits[k], axis=1)

    lefts = [np.repeat(chain.start.astype(np.float32)[:, None], rows, axis=1)]
    for k, site in enumerate(matrices[:-1]):
        left = np.einsum("pr,pir->ir", effects(k), site.mT @ lefts[-1])
        lefts.append(left / np.maximum(left[0], _LEAST_CHANCE))
    right = np.repeat(np.eye(side**2, 1, dtype=np.float32), rows, axis=1)
    for k in reversed(range(len(matrices))):
        left, effect, by_pauli = lefts.pop(), effects(k), matrices[k] @ right
        state = np.einsum("ir,pir->pr", left, by_pauli)
        chance = np.maximum((state * effect).sum(axis=0), _LEAST_CHANCE)
        # The Pauli coefficients of the site's state, given all other bits, times its effect.
        on_qubit = state[0] * effect[1:] + effect[0] * state[1:]
        on_qubit = on_qubit + 1j * np.cross(state[1:], effect[1:], axis=0)
        on_noise = [np.einsum("ir,pir->pr", left, x @ right) * effect for x in of_noise[:, k]]
        on_site = np.vstack([on_qubit, np.sum(on_noise, axis=1)]) / chance
        right = np.einsum("pr,pir->ir", effect, by_pauli) / chance
        sides = basis[:_LINK_VALUES] @ left, basis[:, :_LINK_VALUES] @ right
        yield np.vstack([on_site, np.einsum("abr,bcr->acr", *sides).reshape(-1, rows).conj()])


def _of_noise(chain: Chain) -> Array:
    """The chain's matrices with its two heaviest noise values projected along X, Y and Z."""
    heaviest = chain.resized(chain.bonds, np.maximum(chain.noises, 2)).tensors[..., :2, :]
    projected = ((PAULIS[0] + pauli) / 2 @ heaviest for pauli in PAULIS[1:])
    return np.array([chain._replace(tensors=x).matrices() for x in projected], np.float32)
