"""Undoing one run's readout errors, by the inverse of each block's matrix."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...data.local_shots import LocalShots
from ...errors import TomographyError
from ...measurements.readout import SINGULAR_ABOVE, Block, symmetrised
from ...support.arrays import Array


class Blocks(NamedTuple):
    """Blocks of one size, as a stack.

    Attributes:
        qubits: Shape (blocks, size).
        inverses: Each one's matrix, by prepared and measured outcome; NaN if it has none.
        slopes: How a sum would fall with each entry of the readout's matrices. Terms add to it.
    """

    qubits: Array
    inverses: Array
    slopes: Array

    def meeting(self, is_used: Array) -> Array:
        """The positions of those that hold any of the marked qubits."""
        chosen = np.flatnonzero(is_used[self.qubits].any(axis=1))
        if (is_dead := np.isnan(self.inverses[chosen, 0, 0])).any():
            raise TomographyError(
                f"the readout of qubits {self.qubits[chosen[is_dead]].ravel().tolist()} gives the "
                "same outcomes for different states, so it cannot be undone: check its "
                "calibration, or leave those qubits out"
            )
        return chosen


class Undoing:
    """The readout of one run.

    Attributes:
        is_counted: Whether the calibration has noise, so that slopes are wanted.
        stacks: All its blocks, by size.
    """

    def __init__(self, shots: LocalShots, run: int) -> None:
        self.calibration, self.num_qubits = shots.calibration, shots.num_qubits
        self._places, self._is_twirled = shots.calibration.places(run), shots.runs[run].twirled
        self.is_counted, model = bool(self._places), shots.models[run]
        exact = [Block((q,), np.eye(2), np.zeros(2)) for q in range(self.num_qubits)]
        blocks = exact if model is None else model.in_force().blocks()
        sizes = sorted({len(block.qubits) for block in blocks})
        self.stacks = [_stacked([b for b in blocks if len(b.qubits) == size]) for size in sizes]

    @cached_property
    def changes_nothing(self) -> bool:
        """Whether the bits that were read are the true ones."""
        are_exact = ((s.inverses == np.eye(s.inverses.shape[1])).all() for s in self.stacks)
        return not self.is_counted and all(are_exact)

    def slopes(self) -> Iterator[tuple[int, Array]]:
        """Those of the counted blocks, with their places among the calibration's estimates."""
        for stack in self.stacks:
            for qubits, slope in zip(stack.qubits.tolist(), stack.slopes):
                if (place := self._places.get(tuple(qubits))) is not None:
                    yield place, symmetrised(slope) if self._is_twirled else slope


def _stacked(blocks: list[Block]) -> Blocks:
    matrices = np.array([block.matrix for block in blocks])
    spectra = np.linalg.svd(matrices, compute_uv=False)
    inverses = np.full(matrices.shape, np.nan)
    is_regular = spectra[:, 0] < SINGULAR_ABOVE * spectra[:, -1]
    inverses[is_regular] = np.linalg.inv(matrices[is_regular])
    return Blocks(np.array([block.qubits for block in blocks]), inverses, np.zeros(matrices.shape))
