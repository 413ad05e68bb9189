"""The machine code of a pass over shots whose probabilities are products of small matrices.

Each row of shots has a code for each block of sites, which picks that block's matrix from a table.
A row's vector fills the lanes. Rows go through the blocks a tile at a time, so that a block's
matrices stay in the cache, and so that the processor can work on several rows at once.
"""

import operator
from functools import cache, reduce

import numpy as np

from .simd import Buffer, Integer, Lanes, Program, ShortIndices, loop

TILE = 128
#: Rounding can take a chance of zero below it.
LEAST_CHANCE = 1e-9
_SINGLE = np.dtype(np.float32)


@cache
def chain_text(side: int, width: int) -> str:
    """The pass for matrices of this side, whose rows are padded to a width."""
    program = Program(width)

    def times(vector: Buffer, matrix: Buffer) -> Lanes:
        return reduce(operator.add, (vector.number(i) * matrix[i] for i in range(side)))

    @program.function(*[_SINGLE] * 6, ShortIndices, Integer, Integer, Integer)
    def visit(
        table: Buffer,
        turned: Buffer,
        slopes: Buffer,
        vectors: Buffer,
        weights: Buffer,
        scales: Buffer,
        codes: ShortIndices,
        tiles: Integer,
        blocks: Integer,
        kinds: Integer,
    ) -> None:
        """Leave each block's inverse chance in `scales`, and add the gradient to `slopes`.

        `vectors` has a tile for each block, the first of them given, then one for the way back, and
        last the first unit vector.
        """
        rows, backs = tiles.like(TILE), vectors + (blocks + 1) * TILE
        for tile in loop(tiles):
            for block in loop(blocks):
                first, here = (tile * blocks + block) * TILE, vectors + block * TILE
                for row in loop(rows):
                    found = times(here + row, table + (block * kinds + codes[first + row]) * side)
                    chance = found.first()
                    scale = chance.like(1) / (chance - LEAST_CHANCE).choose(chance, LEAST_CHANCE)
                    here[row + TILE] = found * scale
                    scales.set_number(first + row, scale)
            for row in loop(rows):
                backs[row] = weights.number(tile * TILE + row) * backs[TILE]
            for undone in loop(blocks):
                block = blocks - undone - 1
                first, here = (tile * blocks + block) * TILE, vectors + block * TILE
                for row in loop(rows):
                    place = (block * kinds + codes[first + row]) * side
                    scale, before, slope = scales.number(first + row), here + row, slopes + place
                    back = backs[row] * scale
                    backs[row] = times(backs + row, turned + place) * scale
                    for i in range(side):
                        slope[i] = slope[i] + before.number(i) * back

    return program.text()
