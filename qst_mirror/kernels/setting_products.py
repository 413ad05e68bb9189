"""One Kronecker product for each setting, applied to chunks of settings on all cores."""

import copy
import math
import operator
from collections.abc import Callable
from functools import cached_property, reduce

import numpy as np

from ..support.arrays import Array, as_single, dagger, tensor
from ..support.threads import run_tasks

# A chunk stays in the cache, and each task keeps a sum of its own, so there are few.
_CHUNK_ENTRIES = 2**18
_LEAST_CHUNK = _MOST_TASKS = 8


class SettingProducts:
    """The matrices P_s = tensor(matrices[s]), which are applied without being built.

    All arithmetic is real, for which BLAS has faster code at these sizes. A complex P_s takes an
    operand's real part stacked above its imaginary part. In each row of the result, the real parts
    come before the imaginary ones.

    Args:
        matrices: Shape (settings, qubits, rows, columns).
        qubits_per_factor: How many qubits one matrix product takes at once.
    """

    def __init__(self, matrices: Array, qubits_per_factor: int) -> None:
        self._settings, n, rows, columns = matrices.shape
        groups = np.array_split(np.arange(n)[::-1], math.ceil(n / qubits_per_factor))
        factors = [tensor(matrices[:, qubit] for qubit in group[::-1]) for group in groups]
        self._parts = 2 if matrices.dtype.kind == "c" else 1
        self._factors = factors if self._parts == 1 else list(map(_real_form, factors))
        self._adjoints = [np.ascontiguousarray(dagger(factor)) for factor in self._factors]
        self._peak_entries = max(rows**n, columns**n // factors[0].shape[2] * factors[0].shape[1])

    @cached_property
    def single(self) -> "SettingProducts":
        """The same products in single precision."""
        products = copy.copy(self)
        products._factors = [as_single(factor) for factor in self._factors]
        products._adjoints = [as_single(adjoint) for adjoint in self._adjoints]
        return products

    def forward(self, operand: Array, chunk: slice) -> Array:
        """P_s @ operand for each setting of a chunk. The operand is shared, or one a setting."""
        width, factors = operand.shape[-1], [factor[chunk] for factor in self._factors]
        count, done = len(factors[0]), 1
        if operand.ndim == 2:  # One large product serves the whole chunk.
            first = factors.pop(0)
            done, columns = first.shape[1] // self._parts, first.shape[2]
            operand = first.reshape(-1, columns) @ operand.reshape(columns, -1)
        for factor in factors:
            operand = _apply(factor, operand.reshape(count, done, factor.shape[2], -1))
            done *= factor.shape[1] // self._parts
        return operand.reshape(count, done, self._parts * width)

    def backward(self, operands: Array, chunk: slice, *, summed: bool = False) -> Array:
        """P_s* @ operands[s] for each setting of a chunk, or the sum of them."""
        count, pending, width = *operands.shape[:2], operands.shape[2] // self._parts
        first, *others = (adjoint[chunk] for adjoint in self._adjoints)
        for adjoint in reversed(others if summed else [first, *others]):
            pending //= adjoint.shape[2] // self._parts
            operands = _apply(adjoint, operands.reshape(count, pending, adjoint.shape[2], -1))
        if not summed:
            return operands.reshape(count, -1, width)
        side_by_side = first.swapaxes(0, 1).reshape(first.shape[1], -1)
        return (side_by_side @ operands.reshape(side_by_side.shape[1], -1)).reshape(-1, width)

    def collect(self, operand: Array, condense: Callable[[Array], Array]) -> Array:
        """`condense(P_s @ operand)` for all settings, in one array."""
        chunks = self._chunks(operand.shape[1])
        images = run_tasks(lambda k: condense(self.forward(operand, chunks[k])), len(chunks))
        return np.concatenate(images)

    def sum_back(self, operands_of: Callable[[slice], Array], width: int) -> Array:
        """The sum over all settings of P_s* @ operands[s], supplied chunk by chunk."""
        chunks = self._chunks(width)
        tasks = min(len(chunks), _MOST_TASKS)

        def partial_sum(task: int) -> Array:
            terms = (self.backward(operands_of(c), c, summed=True) for c in chunks[task::tasks])
            total = next(terms)
            for term in terms:
                total += term
            return total

        return reduce(operator.iadd, run_tasks(partial_sum, tasks))

    def _chunks(self, width: int) -> list[slice]:
        # Several settings share each reading of the operand, even where they overflow the cache.
        size = max(_CHUNK_ENTRIES // (self._peak_entries * width), _LEAST_CHUNK)
        return [slice(start, start + size) for start in range(0, self._settings, size)]


def _real_form(factors: Array) -> Array:
    """Real matrices from (part, column) to (row, part): the part moves on to the next factor."""
    blocks = np.array([[factors.real, -factors.imag], [factors.imag, factors.real]])
    return blocks.transpose(2, 3, 0, 1, 4).reshape(len(factors), 2 * factors.shape[1], -1)


def _apply(factors: Array, operands: Array) -> Array:
    """Multiply axis 2 of (settings, before, columns, after) by each setting's factor."""
    if operands.shape[3] == 1:
        return operands[..., 0] @ factors.swapaxes(1, 2)
    return factors[:, None] @ operands
