"""A pass over shots whose probabilities are products of small real matrices, one for each block.

A row's vector begins as `start`, and after each block it is divided by its first entry, which is
that block's *chance*. The row's probability is the product of its chances, so nothing overflows.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from .chain_code import LEAST_CHANCE, TILE, chain_text

# Larger matrices take long to compile, and are as fast in BLAS.
_LARGEST_COMPILED = 64
# NumPy's pass holds about so many numbers for the rows that it has in hand.
_ENTRIES_AT_ONCE = 2**22


class Tiles(NamedTuple):
    """Rows of shots, filled up to whole tiles with rows of no weight.

    Attributes:
        codes: Shape (tiles, blocks, TILE): which of each block's effects a row saw.
        weights: Shape (tiles, TILE).
        effects: Shape (blocks, kinds, Paulis): the coefficients of those effects.
    """

    codes: Array
    weights: Array
    effects: Array

    @classmethod
    def of(cls, codes: Array, weights: Array, effects: Array) -> "Tiles":
        """From (blocks, rows) codes."""
        spare = -len(weights) % TILE
        filled = np.pad(codes.astype(np.uint16), [(0, 0), (0, spare)], mode="edge")
        tiled = np.ascontiguousarray(filled.reshape(len(codes), -1, TILE).swapaxes(0, 1))
        weights = np.pad(weights, (0, spare)).reshape(-1, TILE).astype(np.float32)
        return cls(tiled, weights, effects.astype(np.float32))


def visit(tiles: Tiles, matrices: Array, start: Array) -> tuple[Array, Array]:
    """The logarithms of the chances, shaped as the codes, and the gradient of their weighted sum.

    `matrices` has the shape (blocks, Paulis, side, side).
    """
    compiled = _compiled(len(start))
    if compiled is None:
        return visit_in_numpy(tiles, matrices, start)
    (count, blocks, _), kinds = tiles.codes.shape, tiles.effects.shape[1]
    side, width = len(start), _width(len(start))
    padded = _aligned((2, *matrices.shape[:3], width))
    padded[0, ..., :side], padded[1, ..., :side] = matrices, matrices.mT
    tables = _aligned((3, blocks, kinds, side * width))
    np.matmul(tiles.effects, padded.reshape(2, blocks, -1, side * width), out=tables[:2])
    vectors = _aligned(((blocks + 2) * TILE + 1, width))
    vectors[:TILE, :side], vectors[-1, 0] = start, 1
    scales = np.empty(tiles.codes.shape, np.float32)
    compiled(*tables, vectors, tiles.weights, scales, tiles.codes, count, blocks, kinds)
    tables[2][np.isinf(tables[2])] = np.nan  # A shot that is all but forbidden overflows.
    slopes = (tiles.effects.mT @ tables[2]).reshape(padded.shape[1:])[..., :side]
    return np.negative(np.log(scales, out=scales), out=scales), slopes.astype(float)


def visit_in_numpy(tiles: Tiles, matrices: Array, start: Array) -> tuple[Array, Array]:
    """The same in double precision, where nothing can be compiled."""
    (blocks, paulis, side, _), logs = matrices.shape, np.empty(tiles.codes.shape)
    stacked = matrices.reshape(blocks, -1, side)
    slopes = np.zeros_like(stacked)
    step = max(_ENTRIES_AT_ONCE // (TILE * blocks * paulis * side), 1)
    for first in range(0, len(logs), step):
        chunk = slice(first, first + step)
        effects = [
            x[codes.ravel()] for x, codes in zip(tiles.effects, tiles.codes[chunk].swapaxes(0, 1))
        ]
        vector, spread, chances = start[None], [], []
        for block, effect in enumerate(effects):
            spread.append((effect[:, :, None] * vector[:, None]).reshape(len(effect), -1))
            vector = spread[-1] @ stacked[block]
            chances.append(np.maximum(vector[:, :1], LEAST_CHANCE))
            vector /= chances[-1]
            logs[chunk, block] = np.log(chances[-1]).reshape(-1, TILE)
        back = tiles.weights[chunk].reshape(-1, 1) * np.eye(side)[0]
        for block in reversed(range(blocks)):
            back /= chances[block]
            slopes[block] += spread[block].T @ back
            by_pauli = (back @ stacked[block].T).reshape(-1, paulis, side)
            back = np.einsum("rp,rpi->ri", effects[block], by_pauli)
    return logs, slopes.reshape(matrices.shape)


def _width(side: int) -> int:
    return 4 if side <= 4 else side + -side % 8


@cache
def _compiled(side: int) -> Callable[..., None] | None:
    if side > _LARGEST_COMPILED:
        return None
    try:
        from .machine_code import machine_code

        return machine_code(chain_text(side, _width(side)))["visit"]
    except (
        Exception
    ):  # llvmlite is optional, and some systems forbid code that is made at run time.
        return None


def _aligned(shape: tuple[int, ...]) -> Array:
    """Zeros that start at a cache line."""
    size = int(np.prod(shape))
    memory = np.zeros(size + 16, np.float32)
    return memory[-memory.ctypes.data % 64 // 4 :][:size].reshape(shape)
