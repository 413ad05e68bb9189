"""One Kronecker product for each setting, applied to chunks of settings on all cores."""

import math
from collections.abc import Callable

import numpy as np

from ..support.arrays import Array, dagger, tensor
from ..support.threads import run_tasks

_CHUNK_ENTRIES = 2**17
_MOST_TASKS = 8


class SettingProducts:
    """The matrices P_s = tensor(matrices[s]), which are applied without being built.

    Args:
        matrices: Shape (settings, qubits, rows, columns).
        qubits_per_factor: How many qubits one matrix product takes at once.
    """

    def __init__(self, matrices: Array, qubits_per_factor: int) -> None:
        self._settings, n, rows, columns = matrices.shape
        groups = np.array_split(np.arange(n)[::-1], math.ceil(n / qubits_per_factor))
        self._factors = [tensor(matrices[:, qubit] for qubit in group[::-1]) for group in groups]
        self._adjoints = [np.ascontiguousarray(dagger(factor)) for factor in self._factors]
        first = self._factors[0]
        self._peak_entries = max(rows**n, columns**n // first.shape[2] * first.shape[1])

    def forward(self, operand: Array, chunk: slice) -> Array:
        """P_s @ operand for each setting of a chunk. The operand is shared, or one a setting."""
        width, factors = operand.shape[-1], [factor[chunk] for factor in self._factors]
        count, done = len(factors[0]), 1
        if operand.ndim == 2:  # One large product serves the whole chunk.
            first = factors.pop(0)
            done, columns = first.shape[1:]
            operand = first.reshape(-1, columns) @ operand.reshape(columns, -1)
        for factor in factors:
            operand = _apply(factor, operand.reshape(count, done, factor.shape[2], -1))
            done *= factor.shape[1]
        return operand.reshape(count, done, width)

    def backward(self, operands: Array, chunk: slice, *, summed: bool = False) -> Array:
        """P_s* @ operands[s] for each setting of a chunk, or the sum of them."""
        count, pending, width = operands.shape
        first, *others = (adjoint[chunk] for adjoint in self._adjoints)
        for adjoint in reversed(others if summed else [first, *others]):
            pending //= adjoint.shape[2]
            operands = _apply(adjoint, operands.reshape(count, pending, adjoint.shape[2], -1))
        if not summed:
            return operands.reshape(count, -1, width)
        side_by_side = first.swapaxes(0, 1).reshape(first.shape[1], -1)
        return (side_by_side @ operands.reshape(count * pending, -1)).reshape(-1, width)

    def collect(self, operand: Array, reduce: Callable[[Array], Array]) -> Array:
        """`reduce(P_s @ operand)` for all settings, in one array."""
        chunks = self._chunks(operand.shape[1])
        images = run_tasks(lambda k: reduce(self.forward(operand, chunks[k])), len(chunks))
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

        return np.sum(run_tasks(partial_sum, tasks), axis=0)

    def _chunks(self, width: int) -> list[slice]:
        # Several settings share each reading of the operand, even where they overflow the cache.
        size = max(_CHUNK_ENTRIES // (self._peak_entries * width), 4)
        return [slice(start, start + size) for start in range(0, self._settings, size)]


def _apply(factors: Array, operands: Array) -> Array:
    """Multiply axis 2 of (settings, before, columns, after) by each setting's factor."""
    if operands.shape[3] == 1:
        return operands[..., 0] @ factors.swapaxes(1, 2)
    return factors[:, None] @ operands
