"""Measurements of a process: known inputs, each followed by one measurement of the output.

An input rho and an effect M give the probability tr((rho^T kron M) J), for the Choi matrix J. So
the effects on the Choi state J / d_in are d_in rho^T kron M.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..errors import TomographyError
from ..kernels.folding import unfolded
from ..kernels.pauli import to_pauli
from ..support.arrays import Array, kron
from ..support.text_tables import counted
from .averaging import averaged_inputs, mixed_counts
from .base import Marginal, Measurement
from .grid import Grid, ProductGrid
from .input_states import Inputs
from .readout import ReadoutModel
from .span import Span, inverse_frame


def process_measurement(inputs: Inputs, output: Measurement) -> "ProcessMeasurement":
    """The fastest measurement of a process with these inputs."""
    if isinstance(output, ProductGrid) and {*inputs.dims, *output.dims} == {2}:
        return ProcessGrid(inputs, output)
    return ProcessMeasurement(inputs, output)


class ProcessMeasurement(Measurement):
    """Every setting of `output` after every input. The input is the slowest index of the counts."""

    inputs: Inputs

    def __init__(self, inputs: Inputs, output: Measurement) -> None:
        self.inputs, self.output, self.parts = inputs, output, (output,)
        self.dims, self.kind = output.dims + inputs.dims, f"process/{output.kind}"
        self.shape = (len(inputs) * output.shape[0], *output.shape[1:])
        self.sizes, self.scales = (np.tile(a, len(inputs)) for a in (output.sizes, output.scales))

    @property
    def known_directions(self) -> int:
        return self.inputs.dimension**2

    def by_input(self, values: Array) -> Array:
        """An array over the outcomes, with a first axis for the input."""
        return values.reshape(len(self.inputs), *self.output.shape)

    def born(self, matrix: Array) -> Array:
        d_in, d_out = self.inputs.dimension, self.output.dimension
        blocks = matrix.reshape(d_in, d_out, d_in, d_out)
        outputs = d_in * np.tensordot(self.inputs.stack, blocks, ([1, 2], [0, 2]))
        return self.output.born_of_stack(outputs).reshape(self.shape)

    def adjoint(self, weights: Array) -> Array:
        sums = self.output.adjoint_of_stack(self.by_input(weights))
        blocks = np.tensordot(self.inputs.stack.conj(), sums, (0, 0)).swapaxes(1, 2)
        return self.inputs.dimension * blocks.reshape(self.dimension, self.dimension)

    @cached_property
    def _inverts_frame_exactly(self) -> bool:  # type: ignore[override]
        """A grid has a faster way, and a large output none."""
        return not isinstance(self, Grid) and self.output.gains_by_dense(len(self.inputs))

    @cached_property
    def _output_frame(self) -> Array:
        return inverse_frame(unfolded(self.output.dense.reshape(-1, *[self.output.dimension] * 2)))

    def invert_frame(self, matrix: Array) -> Array:
        if not self._inverts_frame_exactly:
            return matrix
        d_in, d_out = self.inputs.dimension, self.output.dimension
        by_side = matrix.reshape(d_in, d_out, d_in, d_out).swapaxes(1, 2).reshape(d_in**2, -1)
        inverted = self.inputs.inverse_frame @ by_side @ self._output_frame.T
        return inverted.reshape(d_in, d_in, d_out, d_out).swapaxes(1, 2).reshape(matrix.shape)

    def effect(self, outcome: int) -> Array:
        given, result = divmod(outcome, math.prod(self.output.shape))
        return self.inputs.dimension * kron(self.inputs[given].T, self.output.effect(result))

    def label(self, setting: int) -> str:
        given, basis = divmod(setting, len(self.output.sizes))
        return f"{self.output.label(basis)} after {self.inputs.label(given)}"

    def span(self, measured: Array, deadline: float = math.inf) -> Span:
        """From the spans of the inputs and of their outputs, wherever those settle it."""
        by_input = measured.reshape(len(self.inputs), -1)
        is_used, full = by_input.sum(axis=1) > 0, self.inputs.dimension**2
        if not is_used.any():
            return Span.of_rank(0, self.dimension)
        patterns, pattern_of = np.unique(by_input[is_used], axis=0, return_inverse=True)
        spans = [self.output.span(pattern, deadline) for pattern in patterns]
        ranks, inputs_rank = [span.rank or 0 for span in spans], self.inputs.rank(is_used)
        if all(ranks) and len(patterns) == 1:
            return Span.of_rank(inputs_rank * ranks[0], self.dimension)
        if all(ranks) and inputs_rank == is_used.sum():
            return Span.of_rank(np.take(ranks, pattern_of).sum(), self.dimension)
        if inputs_rank < full:
            return Span(is_complete=False)
        is_known = is_used.copy()
        is_known[is_used] = np.take([bool(span.is_complete) for span in spans], pattern_of.ravel())
        if is_known.any() and self.inputs.rank(is_known) == full:
            return Span.of_rank(self.dimension**2, self.dimension)
        return super().span(measured, deadline)

    def marginal(self, counts: Array, qubits: Sequence[int]) -> Marginal:
        if len(self.inputs.dims) != len(self.output.dims):
            raise TomographyError(
                "a marginal pairs input k with output k, and this process has more of one than of "
                "the other: give from_inputs the marginal of each output, or measure with qubits="
            )
        by_input = self.by_input(counts)
        output = self.output.marginal(by_input[0], qubits).measurement
        inputs, weights = averaged_inputs(self.inputs, qubits, by_input.max(axis=(1, 2)) > 0)
        _, rows, settings = zip(
            *(self.output.marginal(table, qubits) for table in mixed_counts(weights, by_input))
        )
        places = np.array(settings) + output.shape[0] * np.arange(len(inputs))[:, None]
        return Marginal(process_measurement(inputs, output), np.vstack(rows), places.ravel())

    @property
    def readout_model(self) -> ReadoutModel | None:
        return self.output.readout_model

    def with_readout(self, model: ReadoutModel) -> Measurement:
        return process_measurement(self.inputs, self.output.with_readout(model))

    def with_excited_inputs(self, excited: Array) -> Measurement:
        return process_measurement(self.inputs.with_excited(excited), self.output)

    def with_reversed_labels(self, counts: Array) -> tuple[Measurement, Array]:
        output, by_input = self.output.with_reversed_labels(self.by_input(counts).swapaxes(0, 1))
        return process_measurement(self.inputs, output), by_input.swapaxes(0, 1).reshape(
            counts.shape
        )

    def cut_to(self, levels: int) -> Measurement | None:
        output = self.output.cut_to(levels)
        return output and process_measurement(self.inputs, output)

    def inputs_used(self, counts: Array) -> Array:
        return self.inputs.stack[counts.reshape(len(self.inputs), -1).any(axis=1)]

    def layout(self, shots_by_setting: Array) -> str:
        return (
            super().layout(shots_by_setting) if self.shape[1:] else counted(self.shape[0], "effect")
        )

    def parameters(self) -> dict[str, Array]:
        return self.inputs.parameters() | self.output.parameters()


class ProcessGrid(Grid, ProcessMeasurement):
    """A product grid after the inputs is a grid again: each site of them has a single outcome."""

    def __init__(self, inputs: Inputs, output: ProductGrid) -> None:
        super().__init__(inputs, output)
        of_inputs = [np.array([[to_pauli(state.T)] for state in site]) for site in inputs.sites]
        self.rows = [*output.rows, *of_inputs]


class AroundProcess(Measurement):
    """A measurement that is made of that of a process, and has its inputs and its readout."""

    def __init__(self, inner: Measurement, name: str) -> None:
        self.inner, self.inputs = inner, inner.inputs
        self.parts, self.kind = (inner,), f"{name}/{inner.kind}"

    @abstractmethod
    def _around(self, inner: Measurement) -> Measurement:
        """The same around another."""

    @property
    def readout_model(self) -> ReadoutModel | None:
        return self.inner.readout_model

    def with_readout(self, model: ReadoutModel) -> Measurement:
        return self._around(self.inner.with_readout(model))

    def with_excited_inputs(self, excited: Array) -> Measurement:
        return self._around(self.inner.with_excited_inputs(excited))
