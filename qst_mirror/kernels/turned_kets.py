"""The columns of a factor under the local unitaries of each setting, there and back."""

import operator
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, reduce

import numpy as np

from ..support.arrays import Array
from ..support.threads import run_tasks
from .setting_products import SettingProducts
from .simd import WIDTH

#: Takes a chunk of settings and their outcomes' probabilities to a number for each outcome.
Scales = Callable[[slice, Array], Array]

# From here on, what the compiled code saves in one fit exceeds the time that it takes to load.
_COMPILED_FROM_QUBITS = 7
# The amplitudes of a chunk stay in the cache, and each task keeps a sum of its own.
_CHUNK_BYTES, _MOST_TASKS = 2**22, 8


class TurnedKets:
    """In NumPy, for sites of any dimension.

    Args:
        unitaries: Shape (settings, sites, d, d).
    """

    #: For a factor wider than this share of the dimension, the whole matrix is faster.
    widest_share = 1 / 16

    def __init__(self, unitaries: Array, real: np.dtype) -> None:
        self._unitaries, self._real = unitaries.astype(complex), real

    @cached_property
    def _products(self) -> SettingProducts:
        products = SettingProducts(self._unitaries, {2: 3, 3: 2}.get(self._unitaries.shape[2], 1))
        return products.single if self._real == np.float32 else products

    def squares(self, factor: Array) -> Array:
        """The probabilities of every setting's outcomes."""
        return self._products.collect(_stacked(factor), _row_norms)

    def pull(self, factor: Array, scales_of: Scales) -> Array:
        """The sum of U* diag(scales) U factor over the settings."""
        stacked = _stacked(factor)

        def scaled(chunk: slice) -> Array:
            amplitudes = self._products.forward(stacked, chunk)
            amplitudes *= scales_of(chunk, _row_norms(amplitudes)).astype(stacked.dtype)[..., None]
            return amplitudes

        real, imaginary = np.split(self._products.sum_back(scaled, factor.shape[1]), 2)
        return real + 1j * imaginary


class _Compiled(TurnedKets):
    """For qubits."""

    widest_share = 1 / 3

    def __init__(self, unitaries: Array, real: np.dtype) -> None:
        from .machine_code import machine_code
        from .turn_code import turn_text

        super().__init__(unitaries, real)
        self._code, n = machine_code(turn_text(real)), unitaries.shape[1]
        # The row with the larger first entry goes first, which keeps each ratio within 1.
        is_swapped = abs(self._unitaries[..., 1, 0]) > abs(self._unitaries[..., 0, 0])
        rows = np.where(is_swapped[..., None], self._unitaries[:, :, 1], self._unitaries[:, :, 0])
        self._flips = (is_swapped @ 2 ** np.arange(n)).astype(np.int64)
        self._norms = np.prod(abs(rows[..., 0]) ** 2, axis=1, keepdims=True).astype(real)
        lowest = np.minimum(np.arange(0, n, 2), n - 2)
        pairs = (rows[..., 1] / rows[..., 0])[:, lowest[:, None] + np.arange(2)]
        pairs[:, -1, 0] *= n % 2 == 0  # Otherwise the last sweep finds its lower qubit done.
        self._there = np.zeros((*pairs.shape[:2], WIDTH), real)
        self._there[..., :4] = np.ascontiguousarray(pairs).view(float)
        self._back = -self._there
        self._steps = (2**lowest).astype(np.int64)

    def pull(self, factor: Array, scales_of: Scales) -> Array:
        from .machine_code import aligned_empty

        (d, width), real, settings = factor.shape, self._real, len(self._there)
        blocks = -(-width // WIDTH)
        padded = np.pad(factor, [(0, 0), (0, -width % WIDTH)]).reshape(d, blocks, WIDTH)
        kets = aligned_empty(2 * d * blocks, real).reshape(blocks, d, 2, WIDTH)
        kets[:, :, 0], kets[:, :, 1] = padded.real.swapaxes(0, 1), padded.imag.swapaxes(0, 1)
        step = min(max(_CHUNK_BYTES // kets.nbytes, 1), settings)
        tasks, ones = min(-(-settings // step), _MOST_TASKS), np.ones(WIDTH, real)

        sizes = (len(self._steps), d, 4 * int(self._steps[-2]))

        def partial_sum(task: int) -> Array:
            total, amplitudes, squares = (
                aligned_empty(d * each, real) for each in (2 * blocks, 2 * blocks * step, step)
            )
            total.fill(0)
            for first in range(task * step, settings, tasks * step):
                chunk, count = slice(first, first + step), min(step, settings - first)
                rest = (self._flips[chunk], self._steps, count, blocks, *sizes)
                squares.fill(0)
                self._code["forward"](kets, amplitudes, squares, self._there[chunk], *rest)
                chances = self._norms[chunk] * (squares[: count * d] @ ones).reshape(count, d)
                scales = np.ascontiguousarray(self._norms[chunk] * scales_of(chunk, chances), real)
                self._code["backward"](total, amplitudes, scales, self._back[chunk], *rest)
            return total

        total = (
            reduce(operator.iadd, run_tasks(partial_sum, tasks)).reshape(kets.shape).swapaxes(0, 1)
        )
        return (total[:, :, 0] + 1j * total[:, :, 1]).reshape(d, -1)[:, :width]


def turned_kets(unitaries: Array, real: np.dtype) -> TurnedKets:
    """The fastest that this machine has for these settings."""
    is_exact = abs(unitaries @ unitaries.conj().mT - np.eye(unitaries.shape[2])).max() < (
        100 * np.finfo(real).eps
    )
    if is_exact and unitaries.shape[2] == 2 and unitaries.shape[1] >= _COMPILED_FROM_QUBITS:
        with suppress(Exception):  # llvmlite is optional, and may not be allowed to write code.
            return _Compiled(unitaries, real)
    return TurnedKets(unitaries, real)


def _stacked(matrix: Array) -> Array:
    return np.vstack([matrix.real, matrix.imag])


def _row_norms(amplitudes: Array) -> Array:
    return np.einsum("...k,...k->...", amplitudes, amplitudes)
