"""Rows of counts by Pauli setting, held as a grid or as a list."""

import numpy as np

from ..kernels.pauli import ROTATIONS
from ..measurements.grid import ProductGrid
from ..measurements.listed import ListedSettings
from ..support.arrays import Array, reversed_digits
from ..support.memory import fits_in_memory
from .container import TomographyData
from .pauli_labels import setting_label
from .repeats import DEFAULT_ADVICE, Advice, pool_repeats

# A pass over a grid of this many outcomes is over before a list has paid its overhead.
_SMALL_GRID = 6**6
# A listed setting takes 4^n steps, each this much cheaper than one outcome of the grid.
_LISTED_SPEED = 10
_COPIES_OF_COUNTS = 4


def pauli_data(
    settings: Array,
    table: Array,
    *,
    reverse_labels: bool = False,
    reverse_bits: bool = False,
    twirled: bool = False,
    advice: Advice = DEFAULT_ADVICE,
) -> TomographyData:
    """Data from rows of counts and their (rows, qubits) settings, 0 to 2 for X, Y and Z."""
    n = settings.shape[1]
    settings = settings[:, ::-1] if reverse_labels else settings
    table = table[:, reversed_digits(2, n)] if reverse_bits else table
    settings, rows, provenance = pool_repeats(settings, table, setting_label, advice)
    if not grid_is_faster(n, len(settings), rows.itemsize):
        listed = ListedSettings(ROTATIONS[settings], twirled=twirled)
        return TomographyData(listed, rows, provenance)
    grid = np.zeros((3**n, 2**n), dtype=rows.dtype)
    grid[settings @ 3 ** np.arange(n)] = rows
    return TomographyData(ProductGrid.pauli(n, twirled=twirled), grid, provenance)


def grid_is_faster(n: int, settings: int, count_size: int, bases: int = 3, levels: int = 2) -> bool:
    """Whether to hold these many settings as a whole grid, and not as a list."""
    outcomes = (levels * bases) ** n
    is_cheaper = outcomes <= _SMALL_GRID or _LISTED_SPEED * outcomes <= settings * levels ** (2 * n)
    return is_cheaper and fits_in_memory(_COPIES_OF_COUNTS * count_size * outcomes)
