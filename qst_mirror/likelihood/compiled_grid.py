"""The likelihood of a large grid of qubits, with f and R from compiled code."""

import copy
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from ..kernels.blocks import Blocks
from ..measurements.grid import Grid
from ..support.arrays import Array
from ..support.caching import cached_property
from .objective import Evaluation, Likelihood
from .of_grid import GridLikelihood

if TYPE_CHECKING:
    from ..kernels.compiled_pass import Kernel

# From here on, what the compiled kernel saves in one fit exceeds the time that it takes to load.
_COMPILED_FROM_QUBITS = 7
_SINGLE: np.dtype = np.dtype(np.float32)
_DOUBLE: np.dtype = np.dtype(float)


def grid_likelihood(grid: Grid, counts: Array) -> Likelihood:
    """The fastest likelihood for a grid of this size."""
    if len(grid.rows) >= _COMPILED_FROM_QUBITS and all(map(_is_three_pairs, grid.rows)):
        return CompiledGridLikelihood(grid.rows, grid.blocks, counts)
    return GridLikelihood(grid.rows, grid.blocks, counts, grid.basis)


def _is_three_pairs(site: Array) -> bool:
    """Whether a qubit has three pairs of effects, all with the same sum."""
    if (site[..., 0].size, site.shape[2]) != (6, 4):
        return False
    sums = site.reshape(3, 2, 4).sum(axis=1)
    return bool(abs(sums - sums[0]).max() < 1e-14)


def _axes(site: Array) -> Array:
    """What takes a qubit's coefficients to the sum of each pair, and to the three differences."""
    plus, minus = site.reshape(3, 2, 4).swapaxes(0, 1)
    return np.vstack([plus[0] + minus[0], plus - minus])


class _Kernels:
    """The compiled pass in each precision, or `None` where there can be none.

    llvmlite may be absent, not know this processor, or be forbidden to write machine code.
    """

    def __init__(self, rows: Sequence[Array], counts: Array) -> None:
        self._rows, self._counts = rows, counts
        self._waits: dict[np.dtype, Callable[[], object]] = {}
        self._ready: dict[np.dtype, Kernel | None] = {}

    def compile_ahead(self, real: np.dtype) -> None:
        with suppress(Exception):
            from ..kernels.compiled_pass import compile_ahead

            self._waits[real] = compile_ahead(real, self._counts.dtype)

    def __getitem__(self, real: np.dtype) -> "Kernel | None":
        if real not in self._ready:
            self._ready[real] = self._build(real)
            if real == _SINGLE:  # The certificate will need the other.
                self.compile_ahead(_DOUBLE)
        return self._ready[real]

    def _build(self, real: np.dtype) -> "Kernel | None":
        if real not in self._waits:
            self.compile_ahead(real)
        try:
            self._waits[real]()
        except Exception:
            return None
        from ..kernels.compiled_pass import Kernel

        return Kernel([_axes(site) for site in self._rows[::-1]], self._in_lanes, real)

    @cached_property
    def _in_lanes(self) -> Array:
        from ..kernels.compiled_pass import in_lanes

        return in_lanes(self._counts, self._rows)


class CompiledGridLikelihood(GridLikelihood):
    """The pass runs straight from counts stored as small integers, or else falls back to NumPy."""

    def __init__(self, rows: Sequence[Array], blocks: Blocks, counts: Array) -> None:
        super().__init__(rows, blocks, counts)
        self._kernels, self._real = _Kernels(rows, counts), _DOUBLE

    def in_single_precision(self) -> Likelihood:
        self._kernels.compile_ahead(_SINGLE)
        rough = copy.copy(self)
        rough._real = _SINGLE
        return rough

    def probe(self, state: Array) -> Evaluation:
        return self.evaluate(state)

    def on_coefficients(self, coefficients: Array) -> tuple[float, Array]:
        if (kernel := self._kernels[self._real]) is None:
            value, ascent = super().on_coefficients(coefficients)
        else:
            log_likelihood, ascent = kernel(coefficients)
            value = math.log(self.dimension) - log_likelihood / self.shots
            ascent /= self.shots
        if self._real == _SINGLE:  # Rounding has left the trace a little off 1.
            value += math.log(coefficients[0])
        return value, ascent.astype(self._real, copy=False)
