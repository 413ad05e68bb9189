"""A Hermitian matrix folded into a real one: Re + Im, its symmetric and antisymmetric parts.

Folding keeps inner products. It also takes stacks.
"""

from collections.abc import Callable

import numpy as np

from ..support.arrays import Array, as_reals
from ..support.threads import matmul


def folded_gram(factor: Array) -> Array:
    """factor @ factor*, folded, in half the multiplications."""
    factor = np.ascontiguousarray(factor, dtype=np.promote_types(factor.dtype, np.complex64))
    return matmul(as_reals(factor * (1 - 1j)), as_reals(factor).mT)


def unfolded(folded: Array) -> Array:
    """The Hermitian matrix."""
    half = folded / 2
    transposed = np.ascontiguousarray(half.mT)
    matrix = np.empty(half.shape, dtype=np.promote_types(half.dtype, np.complex64))
    np.add(half, transposed, out=matrix.real)
    np.subtract(half, transposed, out=matrix.imag)
    return matrix


def as_rows(predict: Callable[[Array], Array], d: int) -> Array:
    """A linear map on Hermitian matrices, as rows that act on the folded entries."""
    return np.array([predict(unit).ravel() for unit in unfolded(np.eye(d * d).reshape(-1, d, d))]).T
