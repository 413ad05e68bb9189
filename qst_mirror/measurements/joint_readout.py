"""Readout errors that are correlated between qubits, which mix each setting's outcomes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..support.arrays import Array
from ..support.threads import matmul
from .base import Marginal, Measurement
from .readout import SINGULAR_ABOVE, Block, ReadoutModel, by_block, symmetrised
from .span import Span


class JointReadout(Measurement):
    """A product measurement, and then the matrices of some groups of its qubits."""

    def __init__(self, inner: Measurement, blocks: Sequence[Block]) -> None:
        self.inner, self.dims, self.shape = inner, inner.dims, inner.shape
        self.parts, self.kind = (inner,), f"joint/{inner.kind}"
        self._blocks = tuple(
            block._replace(matrix=symmetrised(block.matrix)) if inner.is_twirled else block
            for block in blocks
        )
        self._in_force = self.readout_model.in_force().joint

    def _mixed(self, table: Array, change: Callable[[Array], Array]) -> Array:
        """A table after some function of each block's matrix has acted on its rows."""
        table = np.array(table, dtype=float)
        for qubits, matrix, _ in self._in_force:
            view = by_block(table, qubits, self.dims[0])
            view[...] = matmul(view.reshape(-1, len(matrix)), change(matrix).T).reshape(view.shape)
        return table

    def born(self, matrix: Array) -> Array:
        return self._mixed(self.inner.born(matrix), np.asarray)

    def adjoint(self, weights: Array) -> Array:
        return self.inner.adjoint(self._mixed(weights, np.transpose))

    def effect(self, outcome: int) -> Array:
        setting, result = divmod(outcome, size := self.shape[1])
        (shares,) = self._mixed(np.eye(1, size, result), np.transpose)
        terms = (shares[k] * self.inner.effect(setting * size + k) for k in shares.nonzero()[0])
        return sum(terms, np.zeros((self.dimension, self.dimension), dtype=complex))

    def label(self, setting: int) -> str:
        return self.inner.label(setting)

    @cached_property
    def _is_invertible(self) -> bool:
        return all(np.linalg.cond(block.matrix) < SINGULAR_ABOVE for block in self._in_force)

    def invert_directly(self, counts: Array) -> Array | None:
        if not self._is_invertible:
            return None
        return self.inner.invert_directly(self._mixed(counts, np.linalg.inv))

    def rotations(self, settings: Array) -> tuple[Array, Array | None] | None:
        return self.inner.rotations(settings)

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
        model, (part, rows, settings) = (
            self.readout_model.of_qubits(qubits),
            self.inner.marginal(counts, qubits),
        )
        return Marginal(part.with_readout(model), rows, settings)

    def with_readout(self, model: ReadoutModel) -> Measurement:
        return self.inner.with_readout(model)

    def with_reversed_labels(self, counts: Array) -> tuple[Measurement, Array]:
        inner, counts = self.inner.with_reversed_labels(counts)
        return JointReadout(inner, self._in_force), counts

    def parameters(self) -> dict[str, Array]:
        return self.inner.parameters() | block_parameters(self._blocks)


def block_parameters(blocks: Sequence[Block]) -> dict[str, Array]:
    """The arrays that describe joint blocks."""
    return {
        f"joint/{k}/{name}": np.asarray(value)
        for k, block in enumerate(blocks)
        for name, value in block._asdict().items()
    }
