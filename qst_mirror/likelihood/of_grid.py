"""The likelihood of a product grid, with f and R from one pass over cache-sized blocks."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..kernels.blocks import Blocks
from ..kernels.operator_bases import PAULI_BASIS, OperatorBasis
from ..support.arrays import Array
from ..support.threads import gram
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
        self._basis = basis
        self.dimension = math.isqrt(math.prod(site.shape[2] for site in rows))
        self._blocks, self._counts = blocks, counts
        self._total = float(counts.sum(dtype=float))

    @cached_property
    def _observed(self) -> list[tuple[Array, Array]]:
        """For each block, the positions of its observed outcomes, and their weights."""

        def observe(block: int) -> tuple[Array, Array]:
            counts = self._blocks.read(self._counts, block)
            positions = (counts > 0).nonzero()[0]
            return positions, counts[positions] / self._total

        return self._blocks.each(observe)

    @cached_property
    def weights(self) -> Array:
        return np.concatenate([weights for _, weights in self._observed])

    def predict(self, matrix: Array) -> Array:
        blocks, observed = self._blocks, self._observed
        by_block = blocks.split(self._basis.coefficients(matrix))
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

        return self._basis.matrix(self._blocks.gather(scatter))

    def evaluate(self, state: Array) -> Evaluation:
        value, ascent = self._fused_pass(self._basis.coefficients(state))
        return Evaluation(self.dimension, value, lambda: state, lambda: self._basis.matrix(ascent))

    def evaluate_factor(self, factor: Array) -> Evaluation:
        value, ascent = self._fused_pass(self._basis.of_factor(factor))
        return Evaluation(
            self.dimension,
            value,
            lambda: gram(factor),
            lambda: self._basis.matrix(ascent),
            lambda: self._basis.times(ascent, factor),
        )

    def _fused_pass(self, coefficients: Array) -> tuple[float, Array]:
        """f and the Pauli coefficients of R, from those of the state."""
        blocks, observed = self._blocks, self._observed
        by_block = blocks.split(coefficients)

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
