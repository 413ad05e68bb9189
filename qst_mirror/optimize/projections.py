"""Euclidean projections onto the simplex and onto the density matrices."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array, eigh, from_spectrum


def project_onto_simplex(vector: Array) -> Array:
    """The nearest vector of non-negative entries that sum to 1.

    >>> project_onto_simplex(np.array([1.0, 0.5, -1.0]))
    array([0.75, 0.25, 0.  ])
    """
    vector = vector - vector.max()  # Keeps the 1 below from drowning in large entries.
    sums = np.cumsum(np.sort(vector)[::-1])
    threshold = ((sums - 1) / np.arange(1, len(vector) + 1)).max()
    return np.maximum(vector - threshold, 0)


def project_onto_density_matrices(matrix: Array) -> Array:
    """The positive matrix of trace 1 that is nearest to a Hermitian one in the Frobenius norm.

    >>> project_onto_density_matrices(np.diag([1.2, -0.2]))
    array([[1., 0.],
           [0., 0.]])
    """
    values, vectors = eigh(matrix)
    return from_spectrum(project_onto_simplex(values), vectors)
