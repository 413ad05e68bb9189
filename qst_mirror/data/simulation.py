"""Counts drawn from a known state or channel, without circuits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import TomographyError
from ..measurements import Measurement, ProductGrid
from ..measurements.process import process_measurement
from ..noise import Noise
from ..spaces.given_channels import as_channel
from ..spaces.given_states import as_state
from ..support.arrays import Array, Seed
from ..support.checks import MOST_SHOTS, random_numbers, whole_number
from ..support.memory import require_memory
from .container import ProcessData, TomographyData
from .excitation import with_inputs_as_calibrated
from .given_inputs import usual_inputs
from .given_readout import Readout, readout_model
from .given_settings import USUAL_SHOTS, parse_settings, shots_for
from .plans import Plan
from .sources import source_of
from .wide import wide_data

# Drawing takes a probability, a count and its copy for each outcome; so many are drawn at a time.
_BYTES_AT_ONCE, _MOST_AT_ONCE = 18, 2**24
_REMEDY = "Simulate fewer qubits, such as a partial_trace of the state"


def simulate(
    state: object,
    *,
    shots: int = USUAL_SHOTS,
    settings: Sequence[str] | ArrayLike | Plan | None = None,
    readout: Readout = None,
    seed: Seed = None,
) -> TomographyData:
    """Sample the settings of a state exactly.

    Args:
        state: A circuit, `Statevector`, `DensityMatrix`, ket or matrix. With Pauli `settings`, a
            Clifford circuit or ``"ghz"`` may have any width.
        shots: The shots of each setting.
        settings: As in `measure`. By default every Pauli setting.
        readout: Readout errors to apply, which the data then also carry as their calibration.
        seed: Makes the counts repeatable.

    Example:
        >>> qm.simulate([1, 0, 0, 0], shots=100, seed=1)
        <TomographyData: 2 qubits, 9 settings, 900 shots>
        >>> qm.simulate("ghz", settings=["X" * 50, "Z" * 50], seed=1)
        <WideData: 50 qubits, 2 settings, 2,000 shots>
    """
    if settings is not None:
        return _in_settings(state, settings, shots_for(settings, shots), readout, seed)
    shots = whole_number(shots, "shots", most=MOST_SHOTS)
    matrix = as_state(state, "state")
    n = len(matrix).bit_length() - 1
    if len(matrix) != 2**n:
        raise TomographyError(
            f"simulate measures qubits, but the state has dimension {len(matrix)}: draw the counts "
            "yourself and use from_povm"
        )
    grid = _pauli_grid(n, readout)
    return TomographyData(grid, _sample(grid, matrix, shots, seed))


def _in_settings(
    state: object, given: Any, shots: list[int], readout: Readout, seed: Seed
) -> TomographyData:
    settings, rng = parse_settings(given), random_numbers(seed)
    count, n = settings.bases.shape
    source = source_of(state, "state", n, in_paulis=settings.unitaries is None)
    model = None if readout is None else readout_model(readout, (2,) * n)
    if model is not None:
        model.require_diagonal("simulate with settings=")
    rows = source.draw(settings, np.broadcast_to(shots, count), rng, model)
    data = wide_data(settings.bases, rows, settings.unitaries).compacted()
    data = data if model is None else data.with_readout(model)
    return given.data(data) if isinstance(given, Plan) else data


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
    shots, choi = whole_number(shots, "shots", most=MOST_SHOTS), as_channel(channel, "channel")
    if any(size.bit_count() != 1 or size == 1 for size in choi.dim):
        raise TomographyError(
            f"simulate_process prepares and measures qubits, but the channel takes dimension "
            f"{choi.dim[0]} to {choi.dim[1]}: draw the counts yourself and use from_inputs"
        )
    prepared, n = (size.bit_length() - 1 for size in choi.dim)
    states = usual_inputs(inputs, prepared)
    require_memory(
        _BYTES_AT_ONCE * len(states) * 6**n,
        f"sampling every setting of a process on {n} qubits",
        _REMEDY,
    )
    output = _pauli_grid(n, readout)
    grid = with_inputs_as_calibrated(process_measurement(states, output), None)
    probabilities = grid.probabilities(choi.data / choi.dim[0])
    return ProcessData(
        grid, Noise(grid).draw(np.full(grid.shape[0], shots), probabilities, random_numbers(seed))
    )


def _sample(measurement: Measurement, state: Array, shots: int, seed: Seed) -> Array:
    """Counts for every setting. They are drawn part by part, straight into small integers."""
    purpose = f"sampling every setting of {len(measurement.dims)} qubits"
    outcomes = math.prod(measurement.shape)
    count_type, rng = np.min_scalar_type(shots), random_numbers(seed)
    at_once = _BYTES_AT_ONCE * measurement.largest_part(_MOST_AT_ONCE) + 4 * state.nbytes
    require_memory(2 * count_type.itemsize * outcomes + at_once, purpose, _REMEDY)
    counts, done = np.empty(measurement.shape, dtype=count_type), 0
    for part in measurement.born_in_parts(state, _MOST_AT_ONCE):
        np.maximum(part, 0, out=part)
        part /= part.sum(axis=1, keepdims=True)
        counts[done : done + len(part)] = rng.multinomial(shots, part)
        done += len(part)
    return counts


def _pauli_grid(num_qubits: int, readout: Readout) -> Measurement:
    grid = ProductGrid.pauli(num_qubits)
    return grid if readout is None else grid.with_readout(readout_model(readout, grid.dims))
