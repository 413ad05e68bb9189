"""The sets that a fit searches: states, channels and instruments, all as matrices of trace 1.

A channel is held as its Choi state J / d_in, whose Tr_out is I / d_in. A state is the case of a
trivial input, for which most of the work below vanishes. An instrument is a channel whose output
begins with the number of a branch. No count depends on coherence between branches, so a search may
use it, and it is dropped from the result.
"""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, shifted
from .channels import VonNeumannChannels, project_onto_channels
from .choi import isometric, on_inputs, rescaled, shifted_on_inputs, trace_out, trace_out_product
from .geometries import VonNeumann
from .projections import project_onto_density_matrices


@dataclass(frozen=True)
class Constraint:
    """Tr_out x = I / inputs, where `inputs` is the input's dimension: 1 for a state."""

    inputs: int = 1
    branches: int = 1

    @property
    def is_trivial(self) -> bool:
        """Whether a trace of 1 is all that it asks."""
        return self.inputs == 1

    def blocks(self, matrix: Array) -> Array:
        """Each branch's share of a matrix."""
        if self.branches == 1:
            return matrix[None]
        size = len(matrix) // self.branches
        return self._by_branch(matrix).reshape(self.branches, size, size)

    def joined(self, blocks: Array) -> Array:
        """The matrix that has these shares, and nothing between them."""
        if self.branches == 1:
            return blocks[0]
        matrix = np.zeros((self.branches * blocks.shape[1],) * 2, dtype=complex)
        view = self._by_branch(matrix)
        view[...] = blocks.reshape(view.shape)
        return matrix

    def _by_branch(self, matrix: Array) -> Array:
        shape = (self.inputs, self.branches, len(matrix) // (self.inputs * self.branches))
        return np.einsum("akobkp->kaobp", matrix.reshape(shape * 2))

    def rows_by_branch(self, factor: Array) -> Array:
        """The rows of a factor that belong to each branch."""
        by_input = factor.reshape(self.inputs, self.branches, -1)
        return by_input.swapaxes(0, 1).reshape(self.branches, -1, factor.shape[1])

    def joined_rows(self, rows: Array) -> Array:
        """The inverse of `rows_by_branch`."""
        return (
            rows.reshape(self.branches, self.inputs, -1).swapaxes(0, 1).reshape(-1, rows.shape[2])
        )

    def dephased(self, matrix: Array) -> Array:
        """A matrix without coherence between branches."""
        return self.joined(self.blocks(matrix))

    def directions(self, dimension: int, ranks: Array | None = None) -> int:
        """The real parameters of a matrix, or of one whose branches have these ranks."""
        size = dimension // self.branches
        return self.branches * size**2 if ranks is None else int(ranks @ (2 * size - ranks))

    def geometry(self) -> VonNeumann:
        """Von Neumann's entropy on the set."""
        return VonNeumann() if self.is_trivial else VonNeumannChannels(self.inputs, normalised=True)

    def nearest(self, matrix: Array) -> Array:
        """The member that is nearest to a Hermitian matrix."""
        if self.is_trivial:
            return project_onto_density_matrices(matrix)
        return project_onto_channels(self.inputs * matrix, self.inputs) / self.inputs

    def repaired(self, state: Array) -> Array:
        """A member close to a state, with the same rank unless that is too low."""
        return state if self.is_trivial else rescaled(self.dephased(state), self.inputs)

    def repaired_factor(self, factor: Array) -> Array:
        """The factor of such a member. A state's factor keeps its norm."""
        return factor if self.is_trivial else isometric(factor, self.inputs)

    def balanced(self, ascent: Array, x: Array) -> Array:
        """R - (L - I) kron I, with L = inputs Tr_out(R x): R less what the constraint cancels.

        On members it has the same values as R. So the certificate of a state, log lambda_max, holds
        for it, and at the optimum it is the identity on the support of x, as a state's R is.
        """
        return shifted_on_inputs(ascent, self._cancelled(ascent, x))

    def balanced_pull(self, pull: Array, factor: Array) -> Array:
        """The balanced R times a member's factor, from R times that factor."""
        return pull if self.is_trivial else pull + on_inputs(self._cancelled(pull, factor), factor)

    def _cancelled(self, left: Array, right: Array) -> Array:
        return shifted(-self.inputs * trace_out_product(left, right, self.inputs), 1)

    def free_part(self, matrix: Array) -> Array:
        """A matrix without the parts, such as L kron I, that have one value for all members."""
        if self.is_trivial:
            return matrix
        mean = trace_out(matrix, self.inputs) * (self.inputs / len(matrix))
        return shifted_on_inputs(self.dephased(matrix), -mean)


STATES = Constraint()
