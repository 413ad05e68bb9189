"""Counts drawn from a known state or channel, without circuits."""

import numpy as np

from ..errors import TomographyError
from ..measurements import Measurement, ProductGrid
from ..measurements.process import process_measurement
from ..support.arrays import Array, Seed
from ..support.checks import whole_number
from ..support.memory import require_memory
from .channels import as_channel
from .container import ProcessData, TomographyData
from .inputs import usual_inputs
from .readout import Readout, readout_model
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
    grid = _pauli_grid(n, readout)
    totals = np.full(3**n, shots)
    return TomographyData(grid, draw(grid, totals, grid.probabilities(matrix), seed))


def simulate_process(
    channel: object,
    *,
    shots: int = 1000,
    inputs: int = 4,
    readout: Readout = None,
    seed: Seed = None,
) -> ProcessData:
    """Sample every Pauli setting of a channel's output exactly, for every product input.

    Args:
        channel: A gate, circuit or unitary matrix, or one of Qiskit's channels, such as `Kraus`.
        shots: The shots of each setting after each input.
        inputs: The inputs of each qubit: 4 for ``0 1 + r``, or 6 to add ``- l``.
        readout: Readout errors to apply, which the data then also carry as their calibration.
        seed: Makes the counts repeatable.

    Example:
        >>> qm.simulate_process(np.diag([1, 1, 1, -1]), shots=100, seed=1)
        <ProcessData: a process on 2 qubits, 144 settings, 14,400 shots>
    """
    shots, choi = whole_number(shots, "shots"), as_channel(channel, "channel")
    if any(size.bit_count() != 1 or size == 1 for size in choi.dim):
        raise TomographyError(
            f"simulate_process prepares and measures qubits, but the channel takes dimension "
            f"{choi.dim[0]} to {choi.dim[1]}: draw the counts yourself and use from_inputs"
        )
    prepared, n = (size.bit_length() - 1 for size in choi.dim)
    states = usual_inputs(inputs, prepared)
    require_memory(18 * len(states) * 6**n, f"sampling every setting of a process on {n} qubits")
    output = _pauli_grid(n, readout)
    grid = process_measurement(states, output)
    probabilities = grid.probabilities(choi.data / choi.dim[0])
    return ProcessData(grid, draw(grid, np.full(grid.shape[0], shots), probabilities, seed))


def _pauli_grid(num_qubits: int, readout: Readout) -> Measurement:
    grid = ProductGrid.pauli(num_qubits)
    return grid if readout is None else grid.with_readout(readout_model(readout, grid.dims))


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
