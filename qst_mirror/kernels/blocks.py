"""A product grid cut into blocks that fit the processor's cache."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ..support.arrays import Array
from ..support.threads import run_tasks
from .kronecker import interleaving, paired, transform, transform_leading

T = TypeVar("T")

_BLOCK_OUTCOMES = 6**6


class Blocks:
    """The linear map from Pauli coefficients to a grid's outcomes, one block at a time.

    A block fixes the setting and outcome of each leading (high-numbered) qubit. Within it,
    outcomes are ordered qubit by qubit, and not by setting and then outcome as a table is.

    Args:
        rows: Shape (qubits, bases, outcomes, 4): each qubit's effects as `effect_rows`.
        inner_qubits: The qubits within a block; by default, as many as the cache holds.
    """

    def __init__(self, rows: Array, inner_qubits: int | None = None) -> None:
        n, bases, outcomes, _ = rows.shape
        width = bases * outcomes
        if inner_qubits is None:
            inner_qubits = max(k for k in range(1, n + 1) if k == 1 or width**k <= _BLOCK_OUTCOMES)
        leading = n - inner_qubits
        factors = list(rows[::-1].reshape(n, width, 4))
        self.count = width**leading
        self.inner_factors = factors[leading:]
        self._leading, self._inner = paired(factors[:leading]), paired(self.inner_factors)
        self._leading_back = [factor.T for factor in self._leading]
        self._inner_back = [factor.T for factor in self._inner]
        self._table_shape = (bases**leading, bases**inner_qubits, outcomes**leading, -1)
        self._corners = np.divmod(interleaving(bases, outcomes, leading), outcomes**leading)
        self._order = interleaving(bases, outcomes, inner_qubits)

    def each(self, task: Callable[[int], T]) -> list[T]:
        """Run a task for every block, on all cores."""
        return run_tasks(task, self.count)

    def split(self, coefficients: Array) -> Array:
        """For each block, the coefficients that remain once the leading qubits are measured."""
        return transform_leading(self._leading, coefficients)

    def join(self, by_block: Array) -> Array:
        """The adjoint of `split`."""
        return transform_leading(self._leading_back, by_block).ravel()

    def expand(self, coefficients: Array) -> Array:
        """One block's outcomes from its coefficients."""
        return transform(self._inner, coefficients)

    def contract(self, outcomes: Array) -> Array:
        """The adjoint of `expand`."""
        return transform(self._inner_back, outcomes)

    def gather(self, outcomes_of: Callable[[int], Array]) -> Array:
        """The adjoint of the whole map, on outcomes that are supplied block by block."""
        by_block = np.empty((self.count, 4 ** len(self.inner_factors)))

        def contract(block: int) -> None:
            by_block[block] = self.contract(outcomes_of(block))

        self.each(contract)
        return self.join(by_block)

    def read(self, table: Array, block: int) -> Array:
        """One block of a (settings, outcomes) table."""
        return self._view(table, block).ravel().take(self._order)

    def write(self, table: Array, block: int, outcomes: Array) -> None:
        """Put one block into a (settings, outcomes) table."""
        view, reordered = self._view(table, block), np.empty_like(outcomes)
        reordered[self._order] = outcomes
        view[...] = reordered.reshape(view.shape)

    def _view(self, table: Array, block: int) -> Array:
        settings, outcomes = self._corners
        return table.reshape(self._table_shape)[settings[block], :, outcomes[block]]
