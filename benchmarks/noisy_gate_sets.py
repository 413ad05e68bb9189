"""Gate sets like a device's, and their counts by plain superoperators."""

from functools import reduce
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import Operator, SuperOp, pauli_basis
from scipy.linalg import expm

from qst_mirror.gate_sets.words import Word
from qst_mirror.support.arrays import Array

from .gate_budgets import decay


class Truth(NamedTuple):
    """Superoperators by gate, the flattened initial state, and a row for each outcome."""

    gates: Array
    state: Array
    effects: Array

    def chances(self, words: list[Word]) -> Array:
        """The outcomes' probabilities after each sequence."""
        known: dict[Word, Array] = {}

        def product(word: Word) -> Array:
            if word not in known:
                steps = [
                    self.gates[x]
                    if isinstance(x, int)
                    else np.linalg.matrix_power(product(x.word), x.times)
                    for x in word
                ]
                known[word] = reduce(np.matmul, steps[::-1], np.eye(len(self.state)))
            return known[word]

        chances = np.array([self.effects @ product(word) @ self.state for word in words]).real.clip(
            0
        )
        return chances / chances.sum(axis=1, keepdims=True)

    def infidelities(self, targets: Array) -> Array:
        """Of each gate."""
        ideal = np.array([SuperOp(Operator(target)).data for target in targets])
        return 1 - np.einsum("gij,gij->g", ideal.conj(), self.gates).real / len(self.state)


def noisy_gate_set(targets: Array, errors: Array, ends: float, rng: np.random.Generator) -> Truth:
    """Gates of about these infidelities, and this error in each qubit's reset and readout.

    A gate decays and dephases, and has a random rotation that makes up a twentieth of its error.
    """
    n, gates = len(targets[0]).bit_length() - 1, []
    paulis = pauli_basis(n).to_matrix(array=True)[1:]
    for target, error in zip(targets, errors):
        axis = rng.normal(size=len(paulis))
        turn = expm(
            -1j * np.sqrt(error / 20) * np.tensordot(axis / np.linalg.norm(axis), paulis, 1)
        )
        noise = reduce(
            SuperOp.tensor, [decay(*(1.9 * error / n * rng.dirichlet([3, 3]))) for _ in range(n)]
        )
        gates.append(noise.dot(Operator(turn @ target)).data)
    start = reduce(np.kron, [[1 - ends, ends]] * n)
    readout = reduce(
        np.kron, [[[1 - ends * 2 / 3, ends * 4 / 3], [ends * 2 / 3, 1 - ends * 4 / 3]]] * n
    )
    return Truth(
        np.array(gates), np.diag(start).ravel(), np.array([np.diag(x).ravel() for x in readout])
    )
