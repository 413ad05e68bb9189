"""A process whose output comes with a classical result, such as that of a measurement inside it."""

import math

import numpy as np

from ..support.arrays import Array
from .base import Measurement
from .span import Span


class Instrument(Measurement):
    """The branches form one channel, whose last output holds the branch's number.

    Args:
        each: The measurement of one branch, with a row for each setting.
        inputs: How many of its subsystems are the input's.
        branches: How many there are. The branch is the slowest digit of an outcome.
    """

    def __init__(self, each: Measurement, inputs: int, branches: int) -> None:
        self._each, self._count = each, branches
        self.parts, self._outputs, self._inputs = (each,), each.dims[:-inputs], each.dims[-inputs:]
        self.dims = (*self._outputs, branches, *self._inputs)
        self.sizes, self.scales = branches * each.sizes, each.scales
        self.shape = (len(each.sizes), int(self.sizes[0]))

    def _blocks(self, matrix: Array) -> Array:
        """A view of the part of a matrix that belongs to each branch."""
        shape = (math.prod(self._inputs), self._count, math.prod(self._outputs))
        return np.einsum("akobkp->kaobp", matrix.reshape(shape * 2))

    def branches(self, matrix: Array) -> Array:
        """Each branch's share of a Choi matrix."""
        return self._blocks(matrix).reshape(self._count, self._each.dimension, -1)

    def _joined(self, branches: list[Array]) -> Array:
        matrix = np.zeros((self.dimension, self.dimension), dtype=complex)
        blocks = self._blocks(matrix)
        blocks[...] = np.reshape(branches, blocks.shape)
        return matrix

    def born(self, matrix: Array) -> Array:
        tables = [self._each.born(branch) for branch in self.branches(matrix)]
        return np.hstack([table.reshape(self.shape[0], -1) for table in tables])

    def adjoint(self, weights: Array) -> Array:
        tables = np.hsplit(weights, self._count)
        return self._joined([self._each.adjoint(t.reshape(self._each.shape)) for t in tables])

    def effect(self, outcome: int) -> Array:
        shape = (self.shape[0], self._count, self.shape[1] // self._count)
        setting, branch, result = map(int, np.unravel_index(outcome, shape))
        effect = self._each.effect(setting * shape[2] + result)
        return self._joined([effect * (k == branch) for k in range(self._count)])

    def label(self, setting: int) -> str:
        return self._each.label(setting)

    def span(self, measured: Array, deadline: float = math.inf) -> Span:
        """Coherence between branches is never seen, and never wanted."""
        return Span(self._each.span(measured, deadline).is_complete)

    def inputs_used(self, counts: Array) -> Array:
        summed = np.sum(np.hsplit(counts, self._count), axis=0).reshape(self._each.shape)
        return np.concatenate([part.inputs_used(share) for part, share in self._each.split(summed)])

    def parameters(self) -> dict[str, Array]:
        return {"branches": np.array(self._count), **self._each.parameters()}
