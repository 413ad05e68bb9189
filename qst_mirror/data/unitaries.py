"""Data of local unitaries, as in randomised measurements, on qubits or qudits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import TomographyError
from ..measurements.grid import ProductGrid
from ..measurements.listed import ListedSettings, require_unitary, with_more_levels
from ..support.arrays import Array, distinct_matrices, reversed_digits
from ..support.checks import numeric_array, require_switches, whole_number
from ..support.memory import require_memory
from .container import TomographyData
from .counts import count_row
from .given_readout import Readout, fitted_detectors
from .pandas_tables import counts_by_outcome, is_pandas
from .pauli_tables import grid_is_faster
from .repeats import pool_repeats
from .wide import is_wide, shot_rows, wide_of_unitaries

# As many as one character can name.
_MOST_LEVELS = 36


def from_unitaries(
    unitaries: ArrayLike,
    counts: Any,
    *,
    readout: Readout = None,
    reverse_labels: bool = False,
    reverse_bits: bool = False,
    levels: int | None = None,
) -> TomographyData:
    """Data from local unitaries applied before the readout, on qubits or on qudits.

    Args:
        unitaries: Shape (settings, sites, d, d), site 0 first.
        counts: Shape (settings, d**sites), or for each setting a dictionary of counts, with
            outcomes such as ``"02"`` and site 0 rightmost. Only these serve a wide register.
        readout: As in `TomographyData.with_readout`.
        reverse_labels: The unitaries list qubit 0 last.
        reverse_bits: The outcomes have qubit 0 leftmost.
        levels: Those that the readout tells apart, if the unitaries turn only the lowest.

    Example:
        >>> hadamard = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
        >>> qm.from_unitaries([[np.eye(2)], [hadamard]], [[90, 10], [45, 55]])
        <TomographyData: 1 qubit, 2 settings, 200 shots>
    """
    require_switches(reverse_labels=reverse_labels, reverse_bits=reverse_bits)
    matrices = numeric_array(unitaries, "unitaries").astype(complex)
    if matrices.ndim != 4 or not 2 <= matrices.shape[2] == matrices.shape[3] or not matrices.size:
        raise TomographyError(
            f"unitaries has shape {matrices.shape}, not (settings, sites, d, d). For entangling "
            "measurements use from_povm"
        )
    require_unitary(matrices)
    # A grid has no names for its settings, and forgets the phases that a detector can see.
    may_be_grid = levels is None and not fitted_detectors(readout)
    if levels is not None:
        levels = whole_number(levels, "levels", least=matrices.shape[2], most=_MOST_LEVELS)
        matrices = with_more_levels(matrices, levels)
    matrices, (_, n, d) = matrices[:, ::-1] if reverse_labels else matrices, matrices.shape[:3]
    is_by_key = isinstance(counts, Sequence) and bool(counts) and hasattr(counts[0], "items")
    data: TomographyData
    if is_by_key and d == 2 and is_wide(n, len(matrices), sum(map(len, counts))):
        data = wide_of_unitaries(
            matrices, shot_rows(counts, _places(counts, matrices), n, reverse_bits)
        )
    else:
        require_memory(16 * d ** (2 * n), f"a density matrix of {n} sites")
        if is_by_key:
            counts = [
                count_row(row, n, place, d) for row, place in zip(counts, _places(counts, matrices))
            ]
        elif is_pandas(counts, "DataFrame"):
            counts = counts_by_outcome(counts, n) if d == 2 else _by_digits(counts, n, d)
        data = TomographyData(ListedSettings(matrices), counts)
        if reverse_bits:
            data = TomographyData(data.measurement, data.compact_counts[:, reversed_digits(d, n)])
        data = _as_grid(matrices, data) if d > 2 and may_be_grid else data
    return data if readout is None else data.with_readout(readout)


def _places(counts: Sequence[Any], unitaries: Array) -> list[str]:
    if len(counts) != len(unitaries):
        raise TomographyError(
            f"there are {len(counts)} sets of counts for {len(unitaries)} settings: give one for "
            "each"
        )
    return [f"setting {k}" for k in range(len(counts))]


def _by_digits(frame: Any, n: int, levels: int) -> list[Array]:
    return [count_row(row, n, f"row {name}", levels) for name, row in frame.fillna(0).iterrows()]


def _as_grid(unitaries: Array, listed: TomographyData) -> TomographyData:
    """The same data on the grid of each site's distinct unitaries, where that is faster."""
    _, n, d = unitaries.shape[:3]
    by_site = [distinct_matrices(unitaries[:, site]) for site in range(n)]
    most = max(len(matrices) for matrices, _ in by_site)
    is_even = all(len(matrices) == most for matrices, _ in by_site)
    if not (is_even and grid_is_faster(n, len(unitaries), 8, most, d)) or most**n > 4 * len(
        unitaries
    ):
        return listed
    settings = np.column_stack([numbers for _, numbers in by_site])
    settings, rows, provenance = pool_repeats(
        settings, listed.compact_counts, lambda row: f"bases {row.tolist()}"
    )
    table = np.zeros((most**n, d**n), dtype=rows.dtype)
    table[settings @ most ** np.arange(n)] = rows
    bras = np.array([matrices for matrices, _ in by_site])
    grid = ProductGrid(np.einsum("qbki,qbkj->qbkij", bras.conj(), bras))
    return TomographyData(grid, table, provenance)
