"""Readout errors from the arrays of a saved file, which are checked."""

import numpy as np

from ..support.arrays import Array
from ..support.checks import qubit_list
from ..support.stored_arrays import Stored, expect
from .readout import Block


def read_local_readout(stored: Stored) -> tuple[Array, Array | None, Array | None]:
    """Each site's matrix, the shots behind them, and the excited populations."""
    readout, shots = checked_readout(stored["readout"]), stored.optional("calibration_shots")
    expect(shots is None or (shots.shape == readout.shape[-3:-1] and shots.min() >= 0))
    return readout, shots, checked_populations(stored.optional("excited"), readout.shape[-3:-2])


def checked_populations(excited: Array | None, shape: tuple[int, ...]) -> Array | None:
    """Populations after a reset, which must lie below one half."""
    expect(
        excited is None or (excited.shape == shape and 0 <= excited.min() <= excited.max() < 0.5)
    )
    return excited


def read_blocks(stored: Stored, dims: tuple[int, ...]) -> tuple[Block, ...]:
    """The joint blocks of a readout."""
    blocks = []
    for k, name in enumerate(stored.numbered("joint/{}/matrix")):
        qubits, shots = (
            qubit_list(stored[f"joint/{k}/qubits"], len(dims)),
            stored[f"joint/{k}/shots"],
        )
        blocks.append(Block(tuple(qubits), checked_readout(stored[name]), shots))
        expect(blocks[-1].matrix.shape[1:] == (dims[0] ** len(qubits),) == shots.shape)
    return tuple(blocks)


def checked_readout(readout: Array) -> Array:
    """Matrices whose columns must be distributions."""
    expect(readout.min() >= 0 and np.allclose(readout.sum(axis=-2), 1))
    return readout
