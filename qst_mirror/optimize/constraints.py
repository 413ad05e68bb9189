"""The two sets that a fit searches: states, and channels. Both are positive matrices of trace 1.

A channel is held as its Choi state J / d_in, whose Tr_out is I / d_in. A state is the case of a
trivial input, for which most of the work below vanishes.
"""

from dataclasses import dataclass

from ..support.arrays import Array, shifted
from .channels import VonNeumannChannels, project_onto_channels
from .choi import isometric, on_inputs, rescaled, shifted_on_inputs, trace_out, trace_out_product
from .geometries import VonNeumann
from .projections import project_onto_density_matrices


@dataclass(frozen=True)
class Constraint:
    """Tr_out x = I / inputs, where `inputs` is the input's dimension: 1 for a state."""

    inputs: int = 1

    @property
    def is_trivial(self) -> bool:
        """Whether a trace of 1 is all that it asks."""
        return self.inputs == 1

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
        return state if self.is_trivial else rescaled(state, self.inputs)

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
        """A matrix without any L kron I, whose value is the same for all channels."""
        if self.is_trivial:
            return matrix
        mean = trace_out(matrix, self.inputs) * (self.inputs / len(matrix))
        return shifted_on_inputs(matrix, -mean)


STATES = Constraint()
