"""Matrices on input kron output, as Qiskit's Choi matrices are: the input is the slow index."""

import math

import numpy as np

from ..support.arrays import Array, dagger, from_spectrum, hermitian_part
from ..support.threads import matmul

# Below this share of the largest, an eigenvalue's inverse root keeps too few digits.
_WELL_CONDITIONED = 1e-4
_NEGLIGIBLE = 1e-12


def trace_out(matrix: Array, inputs: int) -> Array:
    """Tr_out of a matrix whose input has this dimension."""
    outputs = len(matrix) // inputs
    return np.einsum("aobo->ab", matrix.reshape(inputs, outputs, inputs, outputs))


def trace_out_product(left: Array, right: Array, inputs: int) -> Array:
    """The Hermitian part of Tr_out(left @ right*), without that product."""
    return hermitian_part(left.reshape(inputs, -1) @ dagger(right.reshape(inputs, -1)))


def on_inputs(operator: Array, matrix: Array) -> Array:
    """(operator kron I) @ matrix."""
    return matmul(operator, matrix.reshape(len(operator), -1)).reshape(matrix.shape)


def shifted_on_inputs(matrix: Array, shift: Array) -> Array:
    """matrix + shift kron I."""
    result = np.array(matrix, dtype=np.result_type(matrix, shift), order="C")
    blocks = result.reshape((len(shift), len(matrix) // len(shift)) * 2)
    np.einsum("aobo->oab", blocks)[...] += shift
    return result


def isometric(factor: Array, inputs: int) -> Array:
    """The nearest factor with Tr_out(A A*) = I / inputs: (inputs Tr_out(A A*))^(-1/2) A."""
    values, vectors = np.linalg.eigh(trace_out_product(factor, factor, inputs))
    if values[0] > _WELL_CONDITIONED * values[-1]:
        return on_inputs(from_spectrum((inputs * values) ** -0.5, vectors), factor)
    left, _, right = np.linalg.svd(factor.reshape(inputs, -1), full_matrices=False)
    return (left @ right).reshape(factor.shape) / math.sqrt(inputs)


def rescaled(matrix: Array, inputs: int) -> Array:
    """A positive matrix scaled on both sides to Tr_out = I / inputs. Lost inputs give noise."""
    values, vectors = np.linalg.eigh(trace_out(matrix, inputs))
    is_seen = values > _NEGLIGIBLE * values[-1]
    scale = from_spectrum((inputs * values[is_seen]) ** -0.5, vectors[:, is_seen])
    scaled = hermitian_part(on_inputs(scale, dagger(on_inputs(scale, matrix))))
    return shifted_on_inputs(scaled, from_spectrum(~is_seen / len(matrix), vectors))
