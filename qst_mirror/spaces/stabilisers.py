"""`Stabilisers`: commuting Paulis with signs, which describe a state of any width."""

from functools import cached_property

import numpy as np
from qiskit.quantum_info import Clifford

from ..kernels.binary import bit_product, combinations_of
from ..kernels.parities import letters_of
from ..support.arrays import Array


class Stabilisers:
    """A list of them, and the group that it generates.

    Attributes:
        bits: A row for each: Qiskit's x of every qubit, and then its z.
        are_negative: Whether each has a minus sign.
    """

    def __init__(self, bits: Array, are_negative: Array) -> None:
        self.bits, self.are_negative, self.num_qubits = bits, are_negative, bits.shape[1] // 2
        self._x, self._z = np.hsplit(bits, 2)

    @classmethod
    def of_clifford(cls, clifford: Clifford) -> "Stabilisers":
        """Those of the state that it makes from zeros."""
        return cls(clifford.stab[:, :-1], clifford.stab_phase).canonical()

    def __len__(self) -> int:
        return len(self.bits)

    @cached_property
    def letters(self) -> Array:
        """Each as a Pauli, without its sign."""
        return letters_of(self._x, self._z)

    @property
    def signs(self) -> Array:
        """The value of each Pauli in the state."""
        return 1.0 - 2 * self.are_negative

    def products(self, choices: Array) -> "Stabilisers":
        """For each row of choices, the product of those that it marks."""
        x, z = np.hsplit(bits := bit_product(choices, self.bits), 2)
        # Each is a sign times i^(x.z) X^x Z^z, and a Z that passes an X gives a minus.
        own = 2 * self.are_negative + (self._x & self._z).sum(axis=1)
        passings = bit_product(choices, np.triu(bit_product(self._z, self._x.T), 1)) & choices
        turns = (choices * own).sum(axis=1) + 2 * passings.sum(axis=1) - (x & z).sum(axis=1)
        return Stabilisers(bits, turns % 4 == 2)

    def canonical(self) -> "Stabilisers":
        """Independent generators, which depend on the group alone."""
        return self.products(combinations_of(self.bits)[0])

    def drawn(self, count: int, rng: np.random.Generator) -> "Stabilisers":
        """Members of the group, each drawn uniformly."""
        return self.products(rng.integers(2, size=(count, len(self)), dtype=bool))

    def signed(self, bits: Array) -> "Stabilisers":
        """Members of the group with their signs. The generators must be canonical."""
        return self.products(bits[:, self.bits.argmax(axis=1)])

    def clashes(self, setting: Array) -> Array:
        """For each, the qubits on which it has another letter than a setting has."""
        return self._x & (setting != 0) ^ self._z & (setting != 2)

    def measured_by(self, setting: Array) -> "Stabilisers":
        """Generators of the subgroup whose members a setting measures."""
        return self.products(combinations_of(self.clashes(setting))[1])

    def on(self, qubits: list[int]) -> "Stabilisers":
        """The subgroup that acts on these qubits alone, of which `qubits[k]` becomes qubit k."""
        columns = [*qubits, *(self.num_qubits + qubit for qubit in qubits)]
        inside = self.products(combinations_of(np.delete(self.bits, columns, axis=1))[1])
        return Stabilisers(inside.bits[:, columns], inside.are_negative).canonical()

    def factors(self) -> Array:
        """For each qubit, the number of its factor in the state. They must be canonical."""
        from scipy.sparse.csgraph import connected_components  # Slow to import.

        acts = (self._x | self._z).astype(np.float32)
        return connected_components(acts.T @ acts, directed=False)[1]
