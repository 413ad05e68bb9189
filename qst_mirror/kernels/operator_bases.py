"""Real coefficients of a Hermitian matrix in a product basis: Pauli's, or its like for qudits."""

import itertools
import math
from collections.abc import Sequence
from functools import cache
from typing import TypeAlias

import numpy as np

from ..support.arrays import Array
from ..support.threads import gram, matmul
from . import pauli
from .kronecker import interleaving, paired, transform


class PauliBasis:
    """The coefficients tr(P matrix), for orthogonal P of which the first is the identity."""

    coefficients = staticmethod(pauli.to_pauli)
    matrix = staticmethod(pauli.from_pauli)
    of_factor = staticmethod(pauli.factor_to_pauli)
    times = staticmethod(pauli.pauli_times)
    rows = staticmethod(pauli.effect_rows)


class QuditBasis:
    """The same, with the identity and the generalised Gell-Mann matrices on each site."""

    def __init__(self, levels: int, sites: int) -> None:
        self._levels, self._side = levels, levels**sites
        self._operators = gell_mann(levels)
        flat = self._operators.reshape(levels**2, -1)
        self._forward, self._backward = [flat.conj()] * sites, [flat.T] * sites
        self._by_site = interleaving((levels,) * sites, (levels,) * sites)

    def coefficients(self, matrix: Array) -> Array:
        """tr(P matrix) for every P, with site 0 the fastest digit."""
        return np.ascontiguousarray(transform(self._forward, matrix.take(self._by_site)).real)

    def matrix(self, coefficients: Array) -> Array:
        """The sum of coefficients_P P."""
        matrix = np.empty(self._side**2, dtype=complex)
        matrix[self._by_site] = transform(self._backward, coefficients)
        return matrix.reshape(self._side, -1)

    def of_factor(self, factor: Array) -> Array:
        """The coefficients of factor @ factor*."""
        return self.coefficients(gram(factor))

    def times(self, coefficients: Array, factor: Array) -> Array:
        """`matrix(coefficients) @ factor`."""
        return matmul(self.matrix(coefficients), factor)

    def rows(self, effects: Array) -> Array:
        """One site's effects as rows that take its coefficients to probabilities."""
        return np.einsum("...ij,kji->...k", effects, self._operators).real / self._levels


OperatorBasis: TypeAlias = PauliBasis | QuditBasis
PAULI_BASIS = PauliBasis()


@cache
def basis_of(dims: tuple[int, ...]) -> OperatorBasis:
    """The basis for sites of one dimension."""
    return PAULI_BASIS if dims[0] == 2 else QuditBasis(dims[0], len(dims))


def invert_product_frame(basis: OperatorBasis, rows: Sequence[Array], matrix: Array) -> Array:
    """A multiple of the X with sum tr(M X) M = matrix, on a grid with these rows for each site."""
    inverses = [np.linalg.inv(site.T @ site) for site in rows]
    return basis.matrix(transform(paired(inverses[::-1]), basis.coefficients(matrix)))


def gell_mann(d: int) -> Array:
    units = np.eye(d * d).reshape(d, d, d, d)
    pairs = list(itertools.combinations(range(d), 2))
    symmetric = [units[j, k] + units[k, j] for j, k in pairs]
    antisymmetric = [1j * (units[k, j] - units[j, k]) for j, k in pairs]
    diagonal = [np.diag([1] * k + [-k] + [0] * (d - k - 1)) for k in range(1, d)]
    operators = np.array([np.eye(d), *symmetric, *antisymmetric, *diagonal])
    return operators * math.sqrt(d) / np.linalg.norm(operators, axis=(1, 2), keepdims=True)
