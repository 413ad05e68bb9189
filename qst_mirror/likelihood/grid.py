"""The likelihood of a product grid, with f and R from one pass over cache-sized blocks."""

import math
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from ..kernels.blocks import Blocks
from ..kernels.operator_bases import PAULI_BASIS, OperatorBasis
from ..measurements.grid import Grid
from ..support.arrays import Array
from ..support.threads import gram
from .objective import Evaluation, Likelihood

# From here on, what the compiled kernel saves in one fit exceeds the time that it takes to load.
_COMPILED_FROM_QUBITS = 7


def grid_likelihood(grid: Grid, counts: Array) -> Likelihood:
    """The fastest likelihood for a grid of this size."""
    suits_kernel = all((site[..., 0].size, site.shape[2]) == (6, 4) for site in grid.rows)
    if len(grid.rows) >= _COMPILED_FROM_QUBITS and suits_kernel and _can_compile(counts.dtype):
        return CompiledGridLikelihood(grid.rows, grid.blocks, counts)
    return GridLikelihood(grid.rows, grid.blocks, counts, grid.basis)


@cache
def _can_compile(count_type: np.dtype) -> bool:
    """llvmlite may be absent, not know this processor, or be forbidden to write machine code."""
    try:
        from ..kernels.compiled_pass import compiled

        compiled(count_type)
    except Exception:
        return False
    return True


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
        self._total = counts.sum(dtype=float)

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


class CompiledGridLikelihood(GridLikelihood):
    """The same pass in compiled code, straight from counts stored as small integers."""

    def __init__(self, rows: Sequence[Array], blocks: Blocks, counts: Array) -> None:
        from ..kernels.compiled_pass import GROUPS, LEADING_QUBITS, Kernel
        from ..kernels.simd import WIDTH

        super().__init__(rows, blocks, counts)
        lanes = Blocks(rows, inner_sites=len(rows) - LEADING_QUBITS)
        by_lane = np.empty((GROUPS, counts.size // lanes.count, WIDTH), dtype=counts.dtype)
        for block in range(lanes.count):
            by_lane[block // WIDTH, :, block % WIDTH] = lanes.read(counts, block)
        self._kernel = Kernel(np.array([site.reshape(6, 4) for site in rows[::-1]]), by_lane)

    def probe(self, state: Array) -> Evaluation:
        return self.evaluate(state)

    def _fused_pass(self, coefficients: Array) -> tuple[float, Array]:
        log_likelihood, ascent = self._kernel(coefficients)
        ascent /= self._total
        return -log_likelihood / self._total, ascent
