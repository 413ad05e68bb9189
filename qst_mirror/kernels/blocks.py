"""A product grid cut into blocks that fit the processor's cache."""

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from ..support.arrays import Array
from ..support.threads import run_tasks
from .kronecker import interleaving, paired, transform, transform_leading

T = TypeVar("T")

# As floats, those of six qubits fit a core's own cache.
_BLOCK_OUTCOMES = 6**6


class Blocks:
    """The linear map from Pauli coefficients to a grid's outcomes, one block at a time.

    A site is a qubit, or a group of them. A block fixes the setting and outcome of each leading
    (high-numbered) site. Within it, outcomes are ordered site by site, and not by setting and then
    outcome as a table is.

    Args:
        rows: For each site, its effects as `effect_rows` of shape (bases, outcomes, coefficients).
        inner_sites: The sites within a block; by default, as many as the cache holds.
    """

    def __init__(self, rows: Iterable[Array], inner_sites: int | None = None) -> None:
        sites = list(rows)[::-1]
        bases, outcomes = (tuple(site.shape[axis] for site in sites) for axis in (0, 1))
        factors = [site.reshape(-1, site.shape[2]) for site in sites]
        if inner_sites is None:
            sizes = np.cumprod([max(factor.shape) for factor in factors[::-1]], dtype=float)
            inner_sites = max(int(np.count_nonzero(sizes <= _BLOCK_OUTCOMES)), 1)
        cut = len(sites) - inner_sites
        self.count = math.prod(len(factor) for factor in factors[:cut])
        self._coefficients = math.prod(factor.shape[1] for factor in factors[cut:])
        self._leading, self._inner = paired(factors[:cut]), paired(factors[cut:])
        self._leading_back = [factor.T for factor in self._leading]
        self._inner_back = [factor.T for factor in self._inner]
        self._shape = (math.prod(bases), math.prod(outcomes))
        self._table_shape = (*map(math.prod, (bases[:cut], bases[cut:], outcomes[:cut])), -1)
        self._corners = np.divmod(interleaving(bases[:cut], outcomes[:cut]), self._table_shape[2])
        self._order = interleaving(bases[cut:], outcomes[cut:])

    def each(self, task: Callable[[int], T]) -> list[T]:
        """Run a task for every block, on all cores."""
        return run_tasks(task, self.count)

    def split(self, coefficients: Array) -> Array:
        """For each block, the coefficients that remain once the leading sites are measured."""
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

    def table(self, coefficients: Array) -> Array:
        """The whole map: a row of outcomes for each setting."""
        table, by_block = np.empty(self._shape), self.split(coefficients)
        self.each(lambda block: self.write(table, block, self.expand(by_block[block])))
        return table

    def gather(self, outcomes_of: Callable[[int], Array]) -> Array:
        """The adjoint of the whole map, on outcomes that are supplied block by block."""
        by_block = np.empty((self.count, self._coefficients))

        def contract(block: int) -> None:
            by_block[block] = self.contract(outcomes_of(block))

        self.each(contract)
        return self.join(by_block)

    def read(self, table: Array, block: int | Array) -> Array:
        """One block of a (settings, outcomes) table, or a row for each of several."""
        view = self._view(table, block)
        return view.reshape(*view.shape[:-2], -1).take(self._order, axis=-1)

    def write(self, table: Array, block: int, outcomes: Array) -> None:
        """Put one block into a (settings, outcomes) table."""
        view, reordered = self._view(table, block), np.empty_like(outcomes)
        reordered[self._order] = outcomes
        view[...] = reordered.reshape(view.shape)

    def _view(self, table: Array, block: int | Array) -> Array:
        settings, outcomes = self._corners
        return table.reshape(self._table_shape)[settings[block], :, outcomes[block]]
