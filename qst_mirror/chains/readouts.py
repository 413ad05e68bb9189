"""The readout of each qubit in each run, as calibrated or as it might have been."""

from collections.abc import Sequence

import numpy as np

from ..data.local_shots import LocalShots
from ..errors import TomographyError
from ..measurements.calibration_noise import chances
from ..measurements.readout import Block, symmetrised
from ..support.arrays import Array


def readouts_of(shots: LocalShots, estimates: Sequence[Block]) -> Array:
    """Shape (runs, qubits, 2, 2), with these in place of the blocks that came from counts."""
    found = np.tile(np.eye(2), (len(shots.runs), shots.num_qubits, 1, 1))
    for number, (run, model) in enumerate(zip(shots.runs, shots.models)):
        if model is None:
            continue
        if model.joint:
            raise TomographyError(
                f"a chain needs a readout for each qubit, but that of {[*model.joint[0].qubits]} "
                "is joint or analogue: give each a 2x2 matrix with data.with_readout"
            )
        places = shots.calibration.places(number)
        blocks = (estimates[places[x.qubits]] if x.qubits in places else x for x in model.blocks())
        local = model.with_blocks(blocks).in_force().local
        found[number] = symmetrised(local) if run.twirled else local
    return found


def opposite_readouts(shots: LocalShots, rng: np.random.Generator) -> Array:
    """Two that err as much as the calibration may have, in opposite directions."""
    sides: tuple[list[Block], list[Block]] = [], []
    for block in shots.calibration.estimates:
        errors = chances(block)[0] * chances(block)[1] / block.shots
        change = np.outer([1, -1], rng.normal(0, np.sqrt(errors)))
        for side, matrix in zip(sides, (block.matrix + change, block.matrix - change)):
            side.append(block._replace(matrix=matrix.clip(0, 1)))
    return np.array([readouts_of(shots, side) for side in sides])
