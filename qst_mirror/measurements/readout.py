"""What the two kinds of product measurement share about their readout."""

from collections.abc import Sequence

import numpy as np

from ..support.arrays import Array
from .base import Measurement


def symmetrised(readout: Array) -> Array:
    """The assignment matrices in force when each outcome is flipped at random and flipped back."""
    return (readout + readout[..., ::-1, ::-1]) / 2


def sum_over_other_qubits(table: Array, base: int, num_qubits: int, kept: Sequence[int]) -> Array:
    """Sum over the column index's other digits, and put the kept ones in the given order."""
    by_digit = table.reshape(len(table), *(base,) * num_qubits)
    axes, kept_axes = [num_qubits, *range(num_qubits)[::-1]], [num_qubits, *kept[::-1]]
    return np.einsum(by_digit, axes, kept_axes, dtype=float).reshape(len(table), -1)


def readout_parameters(measurement: Measurement, readout: Array) -> dict[str, Array]:
    """The entries of `Measurement.parameters` that describe the readout."""
    parameters = {"readout": readout, "twirled": np.array(measurement.is_twirled)}
    if measurement.calibration_shots is not None:
        parameters["calibration_shots"] = measurement.calibration_shots
    return parameters
