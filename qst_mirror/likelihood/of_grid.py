"""The likelihood of a product grid, with f and R from one pass over cache-sized blocks."""

import math
from collections.abc import Sequence

import numpy as np

from ..kernels.blocks import Blocks
from ..kernels.operator_bases import PAULI_BASIS, OperatorBasis
from ..support.arrays import Array
from ..support.caching import cached_property
from ..support.threads import gram
from .curvature import Curvature
from .objective import Evaluation, Likelihood


class GridLikelihood(Likelihood):
    """Each block is expanded, divided, logged and contracted while it is in the cache."""

    def __init__(
        self,
        rows: Sequence[Array],
        blocks: Blocks,
        counts: Array,
        basis: OperatorBasis = PAULI_BASIS,
    ) -> None:
        self.basis, self._rows = basis, rows
        self.dimension = math.isqrt(math.prod(site.shape[2] for site in rows))
        self._blocks, self._counts = blocks, counts
        self.shots = float(counts.sum(dtype=float))

    @cached_property
    def _observed(self) -> list[tuple[Array, Array]]:
        """For each block, the positions of its observed outcomes, and their weights."""

        def observe(block: int) -> tuple[Array, Array]:
            counts = self._blocks.read(self._counts, block)
            positions = (counts > 0).nonzero()[0]
            return positions, counts[positions] / self.shots

        return self._blocks.each(observe)

    @cached_property
    def weights(self) -> Array:
        return np.concatenate([weights for _, weights in self._observed])

    @cached_property
    def curvature(self) -> Curvature:
        """That of f at the maximally mixed state."""
        return Curvature(self._rows)

    def predict(self, matrix: Array) -> Array:
        blocks, observed = self._blocks, self._observed
        by_block = blocks.split(self.basis.coefficients(matrix))
        return np.concatenate(
            blocks.each(lambda block: blocks.expand(by_block[block]).take(observed[block][0]))
        )

    def pull_back(self, coefficients: Array) -> Array:
        observed = self._observed
        ends = np.cumsum([len(positions) for positions, _ in observed])

        def scatter(block: int) -> Array:
            positions = observed[block][0]
            outcomes = np.zeros(self._counts.size // len(observed))
            outcomes[positions] = coefficients[ends[block] - len(positions) : ends[block]]
            return outcomes

        return self.basis.matrix(self._blocks.gather(scatter))

    def evaluate(self, state: Array) -> Evaluation:
        value, ascent = self.on_coefficients(self.basis.coefficients(state))
        return Evaluation(self.dimension, value, lambda: state, lambda: self.basis.matrix(ascent))

    def evaluate_factor(self, factor: Array) -> Evaluation:
        value, ascent = self.on_coefficients(self.basis.of_factor(factor))
        return Evaluation(
            self.dimension,
            value,
            lambda: gram(factor),
            lambda: self.basis.matrix(ascent),
            lambda: self.basis.times(ascent, factor),
        )

    def on_coefficients(self, coefficients: Array) -> tuple[float, Array]:
        """f and the Pauli coefficients of R, from those of the state."""
        blocks, observed = self._blocks, self._observed
        by_block = blocks.split(coefficients.astype(float))

        def fuse(block: int) -> float:
            positions, weights = observed[block]
            outcomes = blocks.expand(by_block[block])
            probabilities = outcomes.take(positions)
            if not probabilities.min(initial=1) > 0:
                return -math.inf
            outcomes.fill(0)
            outcomes[positions] = weights / probabilities
            by_block[block] = blocks.contract(outcomes)
            return np.dot(weights, np.log(probabilities))

        return -math.fsum(blocks.each(fuse)), blocks.join(by_block)
