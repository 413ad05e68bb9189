"""Small pieces of linear algebra that every layer uses."""

from collections.abc import Iterable
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from .lapack import heevd

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None

# From this dimension on, the choice of LAPACK's routine and workspace matters.
_LARGE_DIMENSION = 100
_SMALL_DIMENSION = 16


def inner(a: Array, b: Array) -> float:
    """The real inner product; for Hermitian matrices, tr(a b)."""
    return float(np.vdot(a, b).real)


def as_reals(array: Array) -> Array:
    """A view of a complex array in which real and imaginary parts alternate."""
    return array.view(array.real.dtype)


def as_complex(array: Array) -> Array:
    """The inverse of `as_reals`."""
    return array.view(np.promote_types(array.dtype, np.complex64))


def as_single(array: Array) -> Array:
    """A real or complex array in single precision."""
    return array.astype(np.complex64 if array.dtype.kind == "c" else np.float32, copy=False)


def dagger(matrices: Array) -> Array:
    """The conjugate transpose of a matrix, or of each matrix in a stack."""
    return matrices.conj().swapaxes(-1, -2)


def hermitian_part(matrices: Array) -> Array:
    """(M + M*) / 2."""
    return (matrices + dagger(matrices)) / 2


def eigh(matrix: Array, top: int | None = None) -> tuple[Array, Array]:
    """Ascending eigenvalues and the eigenvectors of a Hermitian matrix; all, or the `top` few.

    A stack always gives all.
    """
    if matrix.ndim > 2:
        return np.linalg.eigh(matrix)
    d = len(matrix)
    if d >= _LARGE_DIMENSION and top is not None:
        subset = (d - top, d - 1)
        return scipy.linalg.eigh(matrix, subset_by_index=subset, check_finite=False, driver="evr")
    if d >= _LARGE_DIMENSION and matrix.dtype.kind == "c" and (found := heevd(matrix)):
        return found
    values, vectors = np.linalg.eigh(matrix)
    return values[d - (top or d) :], vectors[:, d - (top or d) :]


def largest_eigenvalue(matrix: Array) -> float:
    """Of a Hermitian matrix. For a small one, NumPy's wrapper would take longer than LAPACK."""
    if len(matrix) <= _SMALL_DIMENSION:
        values, _, failure = scipy.linalg.lapack.zheev(matrix, compute_v=False, lower=True)
        if not failure:
            return float(values[-1])
    return float(np.linalg.eigvalsh(matrix)[-1])


def is_positive_definite(matrix: Array) -> bool:
    """Decided by a Cholesky factorisation, at a quarter of the cost of the eigenvalues."""
    cholesky = scipy.linalg.get_lapack_funcs("potrf", (matrix,))
    return cholesky(matrix.T, clean=False)[1] == 0


def from_spectrum(values: Array, vectors: Array) -> Array:
    """The Hermitian matrix with these eigenvalues and eigenvectors."""
    kept = values != 0
    return (vectors[:, kept] * values[kept]) @ dagger(vectors[:, kept])


def shifted(matrix: Array, shift: float) -> Array:
    """matrix + shift * I, also for a stack."""
    result, d = matrix.copy(), matrix.shape[-1]
    result.reshape(-1, d * d)[:, :: d + 1] += shift
    return result


def kron(a: Array, b: Array) -> Array:
    """The Kronecker product of two matrices, or of two stacks matrix by matrix."""
    product = a[..., :, None, :, None] * b[..., None, :, None, :]
    return product.reshape(*product.shape[:-4], a.shape[-2] * b.shape[-2], -1)


def tensor(by_qubit: Iterable[Array]) -> Array:
    """The Kronecker product in Qiskit's order: the first matrix is the rightmost factor."""
    return reduce(lambda lower, higher: kron(higher, lower), by_qubit)


def frozen(array: Array) -> Array:
    """The same array, made read-only."""
    array.setflags(write=False)
    return array


def distinct_matrices(stack: Array) -> tuple[Array, Array]:
    """The matrices of a stack that differ beyond rounding, and which one each entry is."""
    flat = np.ascontiguousarray(stack.reshape(len(stack), -1).round(12) + 0)
    keys = flat.view(np.dtype((np.void, flat.strides[0]))).ravel()
    _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    return stack[np.sort(firsts)], np.argsort(np.argsort(firsts))[numbers]


def reversed_digits(base: int, width: int) -> Array:
    """For each number of `width` digits, the one with its digits in the opposite order."""
    return np.arange(base**width).reshape((base,) * width).T.ravel()
