"""Measurements of a process whose output comes with a classical outcome, or is only that."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..errors import TomographyError
from ..optimize.constraints import Constraint
from ..support.arrays import Array
from ..support.text_tables import counted
from .base import Marginal, Measurement
from .input_states import Inputs
from .process import AroundProcess
from .span import Span


class Instrument(AroundProcess):
    """The branches form one channel, whose last output holds the branch's number.

    Args:
        inner: The measurement of one branch. Its settings have equally many outcomes.
        names: Those of the branches. The branch is the slowest digit of an outcome.
    """

    _inverts_frame_exactly = True

    def __init__(self, inner: Measurement, names: Sequence[str]) -> None:
        super().__init__(inner, "instrument")
        assert self.inputs is not None
        self.names, outputs = tuple(names), inner.dims[: -len(self.inputs.dims)]
        self.branching = Constraint(self.inputs.dimension, len(names))
        self.dims = (*outputs, len(names), *self.inputs.dims)
        self.sizes, self.scales = len(names) * inner.sizes, inner.scales
        self.shape = (len(inner.sizes), int(self.sizes[0]))

    def _around(self, inner: Measurement) -> "Instrument":
        return Instrument(inner, self.names)

    def by_branch(self, values: Array) -> Array:
        """An array over the outcomes as one over those of `inner` for each branch."""
        tables = values.reshape(self.shape[0], len(self.names), -1).swapaxes(0, 1)
        return tables.reshape(-1, *self.inner.shape)

    def side_by_side(self, tables: Array) -> Array:
        """The inverse of `by_branch`."""
        return tables.reshape(len(tables), self.shape[0], -1).swapaxes(0, 1).reshape(self.shape)

    def born_of_blocks(self, blocks: Array) -> Array:
        """`born`, from each branch's share of the matrix."""
        return self.side_by_side(self.inner.born_of_stack(blocks))

    def adjoint_of_blocks(self, weights: Array) -> Array:
        """Each branch's share of `adjoint`."""
        return self.inner.adjoint_of_stack(self.by_branch(weights))

    def born(self, matrix: Array) -> Array:
        return self.born_of_blocks(self.branching.blocks(matrix))

    def adjoint(self, weights: Array) -> Array:
        return self.branching.joined(self.adjoint_of_blocks(weights))

    def invert_frame(self, matrix: Array) -> Array:
        blocks = self.branching.blocks(matrix)
        return self.branching.joined(np.array([*map(self.inner.invert_frame, blocks)]))

    def effect(self, outcome: int) -> Array:
        shape = (self.shape[0], len(self.names), self.shape[1] // len(self.names))
        setting, branch, result = map(int, np.unravel_index(outcome, shape))
        effect = self.inner.effect(setting * shape[2] + result)
        return self.branching.joined(np.multiply.outer(np.arange(shape[1]) == branch, effect))

    def label(self, setting: int) -> str:
        return self.inner.label(setting)

    def span(self, measured: Array, deadline: float = math.inf) -> Span:
        is_complete, rank = self.inner.span(measured, deadline)
        return Span(is_complete, rank and rank * len(self.names))

    def layout(self, shots_by_setting: Array) -> str:
        return counted(int(np.count_nonzero(shots_by_setting)), "setting")

    def inputs_used(self, counts: Array) -> Array:
        return self.inner.inputs_used(self.by_branch(counts).max(axis=0))

    def with_reversed_labels(self, counts: Array) -> tuple[Measurement, Array]:
        parts, tables = zip(*map(self.inner.with_reversed_labels, self.by_branch(counts)))
        return self._around(parts[0]), self.side_by_side(np.array(tables))

    def marginal(self, counts: Array, qubits: Sequence[int]) -> Marginal:
        raise TomographyError(
            "the outcomes of a detector or an instrument belong to all its qubits, so it has no "
            "marginal: measure it on fewer (qubits=), or add up the fit's effects or branches"
        )

    def parameters(self) -> dict[str, Array]:
        return {"branch_names": np.array(self.names), **self.inner.parameters()}


class Probes(Measurement):
    """Known inputs after which nothing is left to measure, as in one branch of a detector."""

    kind = "probes"
    inputs: Inputs

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.dims, self.shape = inputs, inputs.dims, (len(inputs), 1)

    @property
    def known_directions(self) -> int:
        return self.dimension**2

    @cached_property
    def dense(self) -> Array:
        states = self.inputs.stack
        return self.dimension * (states.real - states.imag).reshape(len(states), -1)

    def gains_by_dense(self, count: int) -> bool:
        return True

    def born(self, matrix: Array) -> Array:
        return self.born_of_stack(matrix[None])[0]

    def adjoint(self, weights: Array) -> Array:
        return self.adjoint_of_stack(weights[None])[0]

    def invert_frame(self, matrix: Array) -> Array:
        return (self.inputs.inverse_frame @ matrix.ravel()).reshape(matrix.shape)

    def effect(self, outcome: int) -> Array:
        return self.dimension * self.inputs[outcome].T

    def label(self, setting: int) -> str:
        return self.inputs.label(setting).replace("input", "probe")

    def span(self, measured: Array, deadline: float = math.inf) -> Span:
        return Span.of_rank(self.inputs.rank(measured), self.dimension)

    def inputs_used(self, counts: Array) -> Array:
        return self.inputs.stack[counts[:, 0] > 0]

    def with_readout(self, model: object) -> Measurement:
        raise TomographyError("a detector's readout errors are what is fitted: leave readout= out")

    def with_excited_inputs(self, excited: Array) -> Measurement:
        return Probes(self.inputs.with_excited(excited))

    def parameters(self) -> dict[str, Array]:
        return self.inputs.parameters()
