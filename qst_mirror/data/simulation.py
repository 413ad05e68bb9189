"""Counts drawn from a known state, without circuits."""

import numpy as np

from ..errors import TomographyError
from ..measurements import Measurement, ProductGrid
from ..support.arrays import Array, Seed
from ..support.checks import whole_number
from ..support.memory import require_memory
from .container import TomographyData
from .readout import Readout, assignment_matrices
from .states import as_state


def simulate(
    state: object, *, shots: int = 1000, readout: Readout = None, seed: Seed = None
) -> TomographyData:
    """Sample every Pauli setting of a state exactly.

    Args:
        state: A circuit, `Statevector`, `DensityMatrix`, ket or matrix.
        shots: The shots of each setting.
        readout: Readout errors to apply, which the data then also carry as their calibration.
        seed: Makes the counts repeatable.

    Example:
        >>> qm.simulate([1, 0, 0, 0], shots=100, seed=1)
        <TomographyData: 2 qubits, 9 settings, 900 shots>
    """
    shots = whole_number(shots, "shots")
    matrix = as_state(state, "state")
    n = len(matrix).bit_length() - 1
    if len(matrix) != 2**n:
        raise TomographyError(
            f"simulate measures qubits, but the state has dimension {len(matrix)}: draw the counts "
            "yourself and use from_povm"
        )
    require_memory(18 * 6**n, f"sampling every setting of {n} qubits")
    grid = ProductGrid.pauli(n, None if readout is None else assignment_matrices(readout, n))
    totals = np.full(3**n, shots)
    return TomographyData(grid, draw(grid, totals, grid.probabilities(matrix), seed))


def draw(measurement: Measurement, shots: Array, probabilities: Array, seed: Seed) -> Array:
    """New counts: each setting keeps its shots, except under an unknown intensity."""
    rng = np.random.default_rng(seed)
    if measurement.poisson:
        return rng.poisson(measurement.spread(shots) * probabilities)
    whole = np.rint(shots).astype(np.int64)
    if probabilities.ndim == 2:
        return rng.multinomial(whole, probabilities)
    counts = np.zeros(measurement.shape, dtype=np.int64)
    for settings, outcomes in measurement.settings_by_size():
        counts[outcomes] = rng.multinomial(whole[settings], probabilities[outcomes])
    return counts
