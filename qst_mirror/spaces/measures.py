"""Figures of a density matrix. Qiskit's take longer to check their input than a refit does."""

import math
from collections.abc import Sequence

import numpy as np

from ..kernels.pauli import PAULIS
from ..support.arrays import Array, dagger, from_spectrum, inner, kron

_PAULI_PAIRS = np.array([[kron(a, b) for b in PAULIS[1:]] for a in PAULIS[1:]])


def purity(state: Array) -> float:
    """tr(rho^2)."""
    return inner(state, state)


def entropy(state: Array) -> float:
    """Von Neumann's, in bits."""
    values = np.linalg.eigvalsh(state)
    return -float(values[values > 0] @ np.log2(values[values > 0]))


def negativity(state: Array, dims: Sequence[int], side: Sequence[int]) -> float:
    """The weight of the negative eigenvalues, once the subsystems of one side are transposed."""
    n, by_site = len(dims), state.reshape([*dims][::-1] * 2)
    for site in side:
        by_site = by_site.swapaxes(n - 1 - site, 2 * n - 1 - site)
    return float(np.maximum(-np.linalg.eigvalsh(by_site.reshape(state.shape)), 0).sum())


def concurrence(state: Array) -> float:
    """Of two qubits (Wootters, 1998)."""
    values, vectors = np.linalg.eigh(state)
    factor = vectors * np.sqrt(np.maximum(values, 0))
    roots = np.linalg.svd(factor.T @ _PAULI_PAIRS[1, 1] @ factor, compute_uv=False)
    return max(float(roots[0] - roots[1:].sum()), 0.0)


def largest_chsh(state: Array) -> float:
    """By the Horodeckis' criterion, from the two largest singular values of the correlations."""
    correlations = np.einsum("abij,ji->ab", _PAULI_PAIRS, state).real
    return 2 * math.hypot(*np.linalg.svd(correlations, compute_uv=False)[:2])


def root_of(state: Array) -> Array:
    """A factor A with A A* = state, and no more columns than it needs."""
    values, vectors = np.linalg.eigh(state)
    return vectors[:, values > 1e-12] * np.sqrt(values[values > 1e-12])


def fidelity_tangent(root: Array, state: Array) -> tuple[float, Array]:
    """The fidelity of a state to root @ root*, and its gradient."""
    values, vectors = np.linalg.eigh(dagger(root) @ state @ root)
    roots = np.sqrt(np.maximum(values, 1e-30))
    return float(roots.sum() ** 2), from_spectrum(roots.sum() / roots, root @ vectors)
