"""Readouts that mix each setting's outcomes: with correlated errors, or into bins of a signal."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from ..support.arrays import Array
from ..support.threads import matmul
from .base import Marginal, Measurement
from .readout import (
    SINGULAR_ABOVE,
    Block,
    ReadoutModel,
    by_block,
    sizes_after,
    sum_over_other_qubits,
    symmetrised,
)
from .span import Span


class JointReadout(Measurement):
    """A product measurement, and then the matrices of some groups of its qubits."""

    def __init__(self, inner: Measurement, blocks: Sequence[Block]) -> None:
        self.inner, self.dims = inner, inner.dims
        self.parts, self.kind = (inner,), f"joint/{inner.kind}"
        self._blocks = tuple(
            block._replace(matrix=symmetrised(block.matrix)) if inner.is_twirled else block
            for block in blocks
        )
        self._in_force = self.readout_model.in_force().joint
        self._sizes = self.readout_model.outcome_sizes
        self.shape = (inner.shape[0], math.prod(self._sizes))

    def _mixed(self, table: Array, back: Callable[[Array], Array] | None = None) -> Array:
        """A table after each block's matrix has acted on it, or some function of it backwards."""
        stages = [*accumulate(self._in_force, lambda s, b: sizes_after(b, s), initial=[*self.dims])]
        steps = [*zip(self._in_force, stages, stages[1:])]
        for block, before, after in (
            steps if back is None else [(b, y, x) for b, x, y in steps[::-1]]
        ):
            matrix = block.matrix if back is None else back(block.matrix)
            rows = by_block(np.asarray(table, dtype=float), block.qubits, before)
            table = np.empty((len(table), math.prod(after)))
            view = by_block(table, block.qubits, after)
            view[...] = matmul(rows.reshape(-1, matrix.shape[1]), matrix.T).reshape(view.shape)
        return table

    def born(self, matrix: Array) -> Array:
        return self._mixed(self.inner.born(matrix))

    def adjoint(self, weights: Array) -> Array:
        return self.inner.adjoint(self._mixed(weights, np.transpose))

    def effect(self, outcome: int) -> Array:
        (setting, result), size = divmod(outcome, self.shape[1]), self.inner.shape[1]
        (shares,) = self._mixed(np.eye(1, self.shape[1], result), np.transpose)
        terms = (shares[k] * self.inner.effect(setting * size + k) for k in shares.nonzero()[0])
        return sum(terms, np.zeros((self.dimension, self.dimension), dtype=complex))

    def label(self, setting: int) -> str:
        return self.inner.label(setting)

    @cached_property
    def _is_invertible(self) -> bool:
        matrices = (block.matrix for block in self._in_force)
        return all(len(x) >= x.shape[1] and np.linalg.cond(x) < SINGULAR_ABOVE for x in matrices)

    def invert_directly(self, counts: Array) -> Array | None:
        if not self._is_invertible:
            return None
        return self.inner.invert_directly(self._mixed(counts, _left_inverse))

    def rotations(self, settings: Array) -> tuple[Array, Array | None] | None:
        return None if self.readout_model.is_binned else self.inner.rotations(settings)

    def invert_frame(self, matrix: Array) -> Array:
        return self.inner.invert_frame(matrix)

    def span(self, measured: Array, deadline: float = math.inf) -> Span:
        if self._is_invertible:
            return self.inner.span(measured, deadline)
        return super().span(measured, deadline)

    @property
    def readout_model(self) -> ReadoutModel:
        assert self.inner.readout_model is not None
        return replace(self.inner.readout_model, joint=self._blocks)

    def marginal(self, counts: Array, qubits: Sequence[int]) -> Marginal:
        model = self.readout_model.of_qubits(qubits)
        part, _, settings = self.inner.marginal(np.zeros(self.inner.shape), qubits)
        rows = sum_over_other_qubits(counts, self._sizes, [*qubits])
        return Marginal(part.with_readout(model), rows, settings)

    def with_readout(self, model: ReadoutModel) -> Measurement:
        return self.inner.with_readout(model)

    def with_reversed_labels(self, counts: Array) -> tuple[Measurement, Array]:
        inner, counts = self.inner.with_reversed_labels(counts)
        return JointReadout(inner, self._in_force), counts

    def parameters(self) -> dict[str, Array]:
        return self.inner.parameters() | block_parameters(self._blocks)


def _left_inverse(matrix: Array) -> Array:
    """With each outcome weighed by how often it occurs, it keeps the total of the counts."""
    weighted = matrix.T / matrix.sum(axis=1).clip(1e-300)
    return (
        np.linalg.inv(matrix)
        if len(matrix) == len(weighted)
        else np.linalg.pinv(weighted @ matrix) @ weighted
    )


def block_parameters(blocks: Sequence[Block]) -> dict[str, Array]:
    """The arrays that describe joint blocks."""
    return {
        f"joint/{k}/{name}": np.asarray(value)
        for k, block in enumerate(blocks)
        for name, value in block._asdict().items()
    }
