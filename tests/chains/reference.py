"""Small noisy states like a device's as plain matrices, and the matrix of a chain."""

from functools import cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Kraus, random_unitary

import qst_mirror as qm

LINE = (2, 0, 4, 1, 3)


def circuit(line=LINE, layers=1):
    """A complex state without symmetry, whose gates link the qubits in this order."""
    rng, built = np.random.default_rng(7), QuantumCircuit(len(line))
    for layer in range(layers + 1):
        for qubit in line:
            built.unitary(random_unitary(2, seed=rng), qubit)
        for pair in zip(line, line[1:] if layer < layers else ()):
            built.cz(*pair)
    return built


@cache
def truth():
    state, decay = (
        DensityMatrix(circuit()),
        Kraus([np.diag([1, 0.95**0.5]), np.diag([0.05**0.5], 1)]),
    )
    for qubit in LINE:
        state = state.evolve(decay, [qubit])
    return state


@cache
def fitted():
    return qm.fit_chain(qm.simulate(truth(), shots=60, seed=1), order=LINE, seed=1)


def matrix_of(tensors, order):
    """A A*, in Qiskit's order."""
    factor = np.ones((1, 1, 1))
    for site in tensors:
        factor = np.einsum("abl,lskr->asbkr", factor, site)
        factor = factor.reshape(2 * len(factor), -1, site.shape[3])
    axes = [[*order].index(qubit) for qubit in reversed(range(len(order)))]
    factor = factor.reshape(*[2] * len(order), -1).transpose(*axes, -1).reshape(2 ** len(order), -1)
    return factor @ factor.conj().T
