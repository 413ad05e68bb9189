"""Linear algebra on bits, where 1 + 1 = 0."""

import numpy as np

from ..support.arrays import Array


def bit_product(a: Array, b: Array) -> Array:
    """The matrix product. It goes through floats, which BLAS multiplies far faster."""
    return (a.astype(np.float32) @ b.astype(np.float32)).astype(np.int32) & 1 == 1


def echelon(rows: Array, columns: int) -> tuple[Array, list[int]]:
    """The rows in reduced echelon form over their first so many columns, and the pivots."""
    packed = np.packbits(rows, axis=1)
    pivots: list[int] = []
    for column in np.flatnonzero(rows[:, :columns].any(axis=0)).tolist():
        have = np.flatnonzero(packed[:, column >> 3] & 128 >> (column & 7))
        if len(have) and (source := have[-1]) >= len(pivots):
            packed[have[:-1]] ^= packed[source]
            packed[[len(pivots), source]] = packed[[source, len(pivots)]]
            pivots.append(column)
    return np.unpackbits(packed, axis=1, count=rows.shape[1]).astype(bool), pivots


def combinations_of(rows: Array) -> tuple[Array, Array]:
    """The sums of rows that give their reduced echelon form, and a basis of those that vanish."""
    width = rows.shape[1]
    reduced, pivots = echelon(np.hstack([rows, np.eye(len(rows), dtype=bool)]), width)
    return reduced[: len(pivots), width:], reduced[len(pivots) :, width:]


def all_bit_strings(width: int) -> Array:
    """A row for each, in order, with the lowest bit first."""
    return np.arange(2**width)[:, None] >> np.arange(width) & 1 == 1
