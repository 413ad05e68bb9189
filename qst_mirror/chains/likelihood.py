"""The log-likelihood of a chain, with its gradient."""

from typing import NamedTuple

import numpy as np

from ..kernels.chain_pass import visit
from ..support.arrays import Array
from ..support.threads import run_tasks
from .shots import LineShots
from .tensors import Chain


class Point(NamedTuple):
    """A chain, its log-likelihood above that of random bits, and the gradient by its tensors."""

    chain: Chain
    value: float
    gradient: Array


class Likelihood:
    """For some shots, which it lays out again when a chain's largest bond changes.

    With `lean`, so many times the logarithm of the purity are added.
    """

    def __init__(self, shots: LineShots, lean: float = 0.0) -> None:
        self.total, self._shots, self._lean, self._side = shots.total, shots, lean, 0

    def at(self, chain: Chain) -> Point:
        """The chain may have any trace."""
        matrices, pull_back = chain.with_pull_back()
        if self._side != (side := matrices.shape[2]):
            self._side, self._block = side, self._shots.block_size(side)
            self._parts = [*self._shots.in_tiles(side, self._block)]
        spare = np.tile(np.eye(side), (-len(matrices) % self._block, 4, 1, 1))
        sites, start = np.concatenate([matrices, spare]), chain.start
        factors = [sites[k :: self._block] for k in range(self._block)]
        products = factors[:1]
        for factor in factors[1:]:
            joint = products[-1][:, :, None] @ factor[:, None]
            products.append(joint.reshape(len(joint), -1, *joint.shape[3:]))

        def of_part(k: int) -> tuple[float, Array]:
            logs, slopes = visit(self._parts[k], products[-1], start)
            return np.sum(logs.sum(axis=1) * self._parts[k].weights, dtype=float), slopes

        values, by_part = zip(*run_tasks(of_part, len(self._parts)))
        log_trace, of_trace = _log_trace(products[-1][:, 0], start)
        slopes, by_site = np.sum(by_part, axis=0), np.empty_like(sites)
        slopes[:, 0] -= (self.total + 2 * self._lean) * of_trace
        for k in reversed(range(1, self._block)):
            slopes = slopes.reshape(len(slopes), -1, *factors[k].shape[1:])
            by_site[k :: self._block] = (products[k - 1].mT[:, :, None] @ slopes).sum(axis=1)
            slopes = (slopes @ factors[k].mT[:, None]).sum(axis=2)
        by_site[:: self._block] = slopes
        value, slopes = sum(values) - self.total * log_trace, by_site[: len(matrices)]
        if self._lean:
            log_square, of_square = _log_square(matrices, start)
            value += self._lean * (log_square - 2 * log_trace)
            slopes += self._lean * of_square
        return Point(chain, float(value), pull_back(slopes))


def _log_trace(matrices: Array, start: Array) -> tuple[float, Array]:
    """Its logarithm, and the gradient of that by the identity's matrices."""
    lefts, rights, chances = [start], [np.eye(len(start))[0]], []
    for matrix in matrices:
        chances.append((vector := lefts[-1] @ matrix)[0])
        lefts.append(vector / chances[-1])
    for matrix, chance in zip(matrices[::-1], chances[::-1]):
        rights[-1] = rights[-1] / chance
        rights.append(matrix @ rights[-1])
    return np.log(chances).sum(), np.einsum("bi,bj->bij", lefts[:-1], rights[-2::-1])


def _log_square(matrices: Array, start: Array) -> tuple[float, Array]:
    """The logarithm of tr(rho^2), and its gradient."""
    lefts, sizes = [np.outer(start, start)], []
    for site in matrices:
        sizes.append((left := (site.mT @ lefts[-1] @ site).sum(axis=0) / 2)[0, 0])
        lefts.append(left / sizes[-1])
    right, slopes = np.diag(np.eye(len(start))[0]), np.empty_like(matrices)
    for k in reversed(range(len(matrices))):
        slopes[k] = lefts[k] @ (turned := matrices[k] @ right / sizes[k])
        right = (turned @ matrices[k].mT).sum(axis=0) / 2
    return np.log(sizes).sum(), slopes


def log_chances(shots: LineShots, chain: Chain) -> Array:
    """Shape (sites, rows): the log of twice each bit's chance, given the bits before it."""
    chain = chain.canonical().chain
    matrices, parts = chain.matrices(), [*shots.in_tiles(len(chain.start), 1)]

    def of_part(k: int) -> Array:
        logs = visit(parts[k], matrices, chain.start)[0].swapaxes(0, 1).reshape(len(matrices), -1)
        return logs[:, : np.count_nonzero(parts[k].weights)]

    return np.hstack(run_tasks(of_part, len(parts)))


class Gain(NamedTuple):
    """By how much one chain explains some shots better than another.

    Attributes:
        per_shot: In log-likelihood.
        score: In standard deviations of that.
    """

    per_shot: float
    score: float

    @classmethod
    def of(cls, shots: LineShots, by_row: Array) -> "Gain":
        """From each row's. One more unit of variance keeps rounding from counting."""
        mean = by_row @ shots.counts / shots.total
        spread = np.sqrt((by_row - mean) ** 2 @ shots.counts + 1)
        return cls(float(mean), float(mean * shots.total / spread))


def gain_between(shots: LineShots, first: Chain, second: Chain) -> Gain:
    """That of the first chain."""
    own, other = (log_chances(shots, x).sum(axis=0, dtype=float) for x in (first, second))
    return Gain.of(shots, own - other)
