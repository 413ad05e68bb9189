"""A gate set as real arrays in the Pauli basis, and as the vector of its free parameters."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..kernels.pauli import PAULIS
from ..support.arrays import Array, dagger, frozen, kron


class GateSet(NamedTuple):
    """With D = d^2. Changes of a gate set have the same form, perhaps with more axes in front.

    Attributes:
        gates: Shape (gates, D, D): the transfer matrices, whose first row is (1, 0, ...).
        state: Shape (D,).
        effects: Shape (d, D). They add up to the identity.
    """

    gates: Array
    state: Array
    effects: Array

    @classmethod
    def ideal(cls, unitaries: Array) -> "GateSet":
        """These gates, between a perfect reset and a perfect readout."""
        basis = pauli_basis(unitaries.shape[1])
        images = unitaries[:, None] @ basis @ dagger(unitaries)[:, None]
        effects = basis.diagonal(axis1=1, axis2=2).real.T
        return cls(np.einsum("iab,gjba->gij", basis, images).real, effects[0], effects)

    def parameters(self) -> Array:
        """The entries that are free."""
        lead = self.state.shape[:-1]
        parts = (self.gates[..., 1:, :], self.state[..., 1:], self.effects[..., :-1, :])
        return np.concatenate([part.reshape(*lead, -1) for part in parts], axis=-1)

    def as_gradient(self) -> Array:
        """The gradient by the parameters, if this is the one by all entries."""
        return self._replace(effects=self.effects - self.effects[..., -1:, :]).parameters()

    def changed_by(self, step: Array) -> "GateSet":
        """With a step added to the parameters."""
        return GateSet(*map(np.add, self, self.change(step)))

    def change(self, step: Array) -> "GateSet":
        """What a step in the parameters does to all entries."""
        (count, size, _), gates, state = (
            self.gates.shape,
            np.zeros_like(self.gates),
            np.zeros_like(self.state),
        )
        end = count * size * (size - 1)
        gates[:, 1:], state[1:] = step[:end].reshape(count, -1, size), step[end : end + size - 1]
        effects = step[end + size - 1 :].reshape(-1, size)
        return GateSet(gates, state, np.vstack([effects, -effects.sum(axis=0)]))

    def with_noise(self, share: float) -> "GateSet":
        """With so much white noise in each part."""
        kept = np.array([1, *[1 - share] * (len(self.state) - 1)])
        effects = (1 - share) * self.effects + share * self.effects.mean(axis=0)
        return GateSet(kept[:, None] * self.gates, kept * self.state, effects)

    def matrices(self) -> tuple[Array, Array]:
        """The gates' Choi matrices; and the state followed by the effects."""
        d, vectors = len(self.effects), np.vstack([self.state, self.effects])
        chois = np.tensordot(self.gates.reshape(len(self.gates), -1), choi_basis(d), 1)
        return chois, np.tensordot(vectors, pauli_basis(d), 1)

    @classmethod
    def of_matrices(cls, chois: Array, others: Array) -> "GateSet":
        """The inverse of `matrices`, which is also its adjoint."""
        d = others.shape[1]
        gates = np.tensordot(chois.conj(), choi_basis(d), ([1, 2], [1, 2])).real
        vectors = np.tensordot(others.conj(), pauli_basis(d), ([1, 2], [1, 2])).real
        return cls(gates.reshape(-1, d * d, d * d), vectors[0], vectors[1:])


@cache
def pauli_basis(d: int) -> Array:
    """The Pauli strings, each of norm 1."""
    single = PAULIS / 2**0.5
    return frozen(
        single if d == 2 else kron(single[:, None], pauli_basis(d // 2)).reshape(-1, d, d)
    )


@cache
def choi_basis(d: int) -> Array:
    """What each entry of a transfer matrix adds to the Choi matrix."""
    basis = pauli_basis(d)
    return frozen(kron(basis.mT[None], basis[:, None]).reshape(d**4, d * d, d * d))
